"""quadchk: how far a fit moves when its integrals are computed with other numbers of points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.estimator import estimator_of
from pystatml.estimation.fitted_sample import require_unchanged_data
from pystatml.estimation.refit import refitted
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, formatted
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import parse_integers

_GRAMMAR = Grammar("main", "NOOUTput NOFROM")
# Up to this many points are taken to be a quadrature rule's, and more to be draws.
_MOST_QUADRATURE_POINTS = 30


@declares(_GRAMMAR)
def quadchk(session: Session, call: Call) -> None:
    """Fit the last model again with other numbers of quadrature points or draws, and compare.

    If the coefficients move in digits that matter to you, fit the model with more points. #1 and #2
    are the numbers to try; by default they are chosen near that of the fit.

    Syntax:
        quadchk [#1 #2] [, nooutput nofrom]
    Options:
        nooutput -- Show only the comparison, and not the two fits.
        nofrom -- Start those fits afresh. By default they start from the current estimates.
    Example:
        xtlogit union educ
        quadchk, nooutput
    """
    parsed, e = _GRAMMAR.parse(call.text), session.e
    if "b" not in e:
        raise StataError(301, "last estimates not found")
    estimator = estimator_of(session, e)
    if not estimator or not e.details.points:
        raise StataError(321, f"quadchk is not valid after this {e.command}", "It has no integral.")
    require_unchanged_data(e, session.data)
    option, fitted = estimator.points_option, e.details.points
    counts = parse_integers(parsed.main) or _default_counts(fitted)
    if len(counts) != 2:
        raise invalid_syntax("Give two numbers of points, or none.")
    fits = [e]
    for points in counts:
        session.out.lines(["", f"Refitting model {option}() = {points:2}"])
        with session.out.muted("nooutput" in parsed.options):
            fits.append(
                refitted(session, estimator, {option: str(points)}, "nofrom" not in parsed.options)
            )
    shown = [i for i, name in enumerate(e.names) if is_estimated(name.name)]
    values = np.array([[fit.scalar("ll"), *fit.b[shown]] for fit in fits]).T
    stubs = [("Log", "likelihood"), *((f"{e.names[i].eq}:", f"  {e.names[i].name}") for i in shown)]
    session.out.lines(_comparison([fitted, *counts], stubs, values))
    for points, fit in zip(counts, fits[1:], strict=True):
        if not fit.scalar("converged"):
            session.out.line(f"Warning: The fit with {points} points did not converge.")
    rows = [Name("", "ll"), *(e.names[i] for i in shown)]
    session.r = {"table": Matrix.of(values, rows, [f"p{n}" for n in (fitted, *counts)])}


def _default_counts(points: int) -> list[int]:
    if points > _MOST_QUADRATURE_POINTS:
        return [points // 2, points * 2]
    step = max(round(points / 3), 4)
    return [points - step, points + step] if points > 8 else [points + step, points + 2 * step]


def _comparison(
    counts: Sequence[int], stubs: Sequence[tuple[str, str]], values: Floats
) -> list[str]:
    def line(stub: str, cells: Sequence[str], remark: str = "") -> str:
        entries = "".join(f"{cell:<15}" for cell in cells)
        return f"{abbreviated(stub, 12):<13}{entries.rstrip():<43}{remark}".rstrip()

    def numbers(row: Floats) -> list[str]:
        return [formatted(value, "%10.0g") for value in row]

    rule = "-" * 53
    lines = [
        "",
        " " * 25 + "Quadrature check",
        "",
        line("", ["  Fitted", "Comparison", "Comparison"]),
    ]
    lines += [line("", ["quadrature"] * 3), line("", [f"{n} points" for n in counts]), rule]
    for (first, second), row in zip(stubs, values, strict=True):
        difference = row[1:] - row[0]
        lines += [
            line(first, numbers(row)),
            line(second, ["", *numbers(difference)], "Difference"),
            line("", ["", *numbers(difference / row[0])], "Relative difference"),
            rule,
        ]
    return lines
