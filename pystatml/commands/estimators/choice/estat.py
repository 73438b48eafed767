"""estat after the choice models: the alternatives, and the covariance of their errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.estimators.choice.error_structures import structure_of
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError
from pystatml.models.error_covariance import FactorCovariance
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, count, fixed, formatted, general
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import OnlyOptions, declares
from pystatml.syntax.options import parse_options

_MATRIX = OnlyOptions("FORmat() left(integer:0..80)")


@declares(OnlyOptions())
def estat_alternatives(session: Session, option_text: str) -> None:
    """How often each alternative is offered and chosen."""
    parse_options(option_text, "")
    e, layout = session.e, "  | {:>5} {:>9} {:>15} | {:>10} {:>11} {:>10} |"
    if "altvar" not in e:
        raise StataError(321, "estat alternatives not valid", "The alternatives have no names.")
    stats, edge = e.matrix("stats"), f"  +{'-' * 69}+"
    lines = [
        layout.format("", "", "Alternative", "Cases", "Frequency", "Percent"),
        layout.format("index", "value", "label", "present", "selected", "selected"),
        f"  |{'-' * 33}+{'-' * 35}|",
    ]
    for index, (value, present, selected, percent) in enumerate(stats.values, 1):
        label = abbreviated(e.macro(f"alt{index}"), 15)
        cells = general(value), label, count(present), count(selected), fixed(percent, 2)
        lines.append(layout.format(index, *cells))
    session.out.lines(["", f"  Alternatives summary for {e.macro('altvar')}", edge, *lines, edge])
    session.r = {"stats": stats}


@declares(_MATRIX)
def estat_covariance(session: Session, option_text: str) -> None:
    """The covariance matrix of the errors."""
    _, covariance, parameters = structure_of(session.e)
    _show(session, option_text, "cov", covariance.shown(parameters), "%9.0g", "Covariances")


@declares(_MATRIX)
def estat_correlation(session: Session, option_text: str) -> None:
    """The correlation matrix of the errors."""
    _, covariance, parameters = structure_of(session.e)
    matrix = covariance.shown(parameters)
    scale = np.sqrt(np.diag(matrix))
    _show(session, option_text, "cor", matrix / np.outer(scale, scale), "%9.4f", "Correlations")


@declares(_MATRIX)
def estat_facweights(session: Session, option_text: str) -> None:
    """After factor(), the matrix C of the covariance."""
    structure, covariance, parameters = structure_of(session.e)
    if not isinstance(covariance, FactorCovariance):
        raise StataError(321, "estat facweights is valid only after a fit with factor()")
    rows = [f"factor{number}" for number in range(1, structure.factors + 1)]
    _show(
        session, option_text, "C", covariance.loadings(parameters), "%9.0g", "Factor weights", rows
    )


def _show(
    session: Session,
    option_text: str,
    result: str,
    values: Floats,
    format: str,
    what: str,
    rows: Sequence[str] = (),
) -> None:
    """Without `rows`, the matrix is symmetric and its lower triangle is shown."""
    options = _MATRIX.parse(option_text)
    structure, covariance, _ = structure_of(session.e)
    names = session.e.macro("alteqs").split()
    columns = [names[j] for j in covariance.shown_alternatives]
    cells = [
        [formatted(x, options.text("format", format)) for x in (row if rows else row[: i + 1])]
        for i, row in enumerate(values)
    ]
    indent = " " * options.integer("left", 2)
    session.out.lines(["", *(indent + line for line in _boxed(rows or columns, columns, cells))])
    if not structure.is_structural:
        session.out.line(
            f"Note: {what} are for alternatives differenced with {names[structure.base]}."
        )
    session.r = {result: Matrix.of(values, rows or columns, columns)}


def _boxed(rows: Sequence[str], columns: Sequence[str], cells: list[list[str]]) -> list[str]:
    width = max(len(cell) for row in cells for cell in row) + 2
    body = width * len(columns)

    def line(title: str, texts: Sequence[str]) -> str:
        entries = "".join(abbreviated(text, width - 1).rjust(width) for text in texts)
        return f"| {abbreviated(title, 12):>12} |{entries:<{body}} |"

    edge, rule = f"+{'-' * (body + 16)}+", f"|{'-' * 14}+{'-' * (body + 1)}|"
    return [edge, line("", columns), rule, *map(line, rows, cells), edge]
