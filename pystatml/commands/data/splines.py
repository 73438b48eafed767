"""mkspline, for linear and restricted cubic splines."""

from __future__ import annotations

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax, no_observations
from pystatml.inference.smoothing import restricted_cubic
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_SYNTAX = "Write mkspline x1 KNOT x2 ... = x with rising knots, or mkspline STUB COUNT = x."


#: Harrell's percentiles, by the number of knots.
_KNOT_PERCENTS = {
    3: (10, 50, 90), 4: (5, 35, 65, 95), 5: (5, 27.5, 50, 72.5, 95), 6: (5, 23, 41, 59, 77, 95),
    7: (2.5, 18.33, 34.17, 50, 65.83, 81.67, 97.5),
}  # fmt: skip


def _check(parsed: Parsed) -> None:
    options = parsed.options
    if "cubic" not in options:
        options.refuse("nknots knots", "It needs cubic.")
    elif "knots" in options:
        knots = options.numlist("knots")
        if len(knots) < 3 or np.any(np.diff(knots) <= 0):
            raise invalid_option("knots", "It takes three or more rising numbers.")
        if options.integer("nknots", len(knots)) != len(knots):
            raise invalid_option("knots", "It must have as many numbers as nknots() says.")
    else:
        options.integer("nknots", 5, high=max(_KNOT_PERCENTS))


_MKSPLINE = Grammar(
    "main = if in",
    "Marginal Pctile cubic NKnots(integer:3..) Knots(numlist) DIsplayknots "
    "[cubic|marginal] [cubic|pctile]",
    _check,
)


@declares(_MKSPLINE)
def mkspline(session: Session, call: Call) -> None:
    """Create the pieces of a linear spline, or of a restricted cubic spline.

    The default knots of a cubic spline are at Harrell's percentiles, which are computed as by
    centile. That rule follows our memory of Stata, not a real log; knots() leaves no doubt.

    Syntax:
        mkspline newvar # [newvar # ...] newvar = varname [if] [in] [, marginal]
        mkspline stub # = varname [if] [in] [, marginal pctile displayknots]
        mkspline stub = varname [if] [in], cubic [nknots(#) knots(numlist) displayknots]
    Example:
        mkspline early 4 middle 8 late = exper
    """
    parsed, data = _MKSPLINE.parse(call.text), session.data
    source = variables.varname(session, parsed.expression)
    values = np.where(selected_rows(session, parsed), data.numbers(source), np.nan)
    if "cubic" in parsed.options:
        knots = _cubic_knots(values[~np.isnan(values)], parsed.options)
        for number, piece in enumerate(restricted_cubic(values, knots), 1):
            data.add(f"{parsed.main}{number}", Variable.of(piece, session.settings.type))
    else:
        knots = _add_linear(session, parsed, source, values)
    matrix = Matrix.of(knots, [source], [f"knot{n + 1}" for n in range(len(knots))])
    session.r = {"N_knots": float(len(knots)), "knots": matrix}
    if "displayknots" in parsed.options:
        titles = "".join(name.rjust(11) for _, name in matrix.cols)
        cells = "".join(general(knot).rjust(11) for knot in knots)
        rule, stub = f"{'-' * 13}+{'-' * len(titles)}", abbreviated(source, 12)
        session.out.lines(["", f"{'':12} |{titles}", rule, f"{stub:>12} |{cells}"])


def _cubic_knots(values: Floats, options: Options) -> Floats:
    if "knots" in options:
        return np.array(options.numlist("knots"))
    if len(values) < 10:
        raise StataError(2001, "insufficient observations", "Give the knots in knots().")
    ordered, percents = np.sort(values), _KNOT_PERCENTS[options.integer("nknots", 5)]
    knots = np.percentile(ordered, percents, method="weibull")
    knots[[0, -1]] = max(knots[0], ordered[4]), min(knots[-1], ordered[-5])
    if np.any(np.diff(knots) <= 0):
        raise StataError(498, "knots coincide", "Ask for fewer, or give them in knots().")
    return knots


def _add_linear(session: Session, parsed: Parsed, source: str, values: Floats) -> Floats:
    """Returns the knots."""
    data, words = session.data, parsed.main.split()
    names, knots = words[::2], np.array([to_number(word) for word in words[1::2]], dtype=float)
    if len(words) == 2 and knots[0] % 1 == 0 and 2 <= knots[0] <= data.rows:
        names = [f"{words[0]}{number}" for number in range(1, int(knots[0]) + 1)]
        knots = _even_knots(values, len(names), "pctile" in parsed.options)
    elif len(words) < 3 or len(words) % 2 == 0 or not np.all(np.diff(knots, prepend=-np.inf) > 0):
        raise invalid_syntax(_SYNTAX)
    else:
        parsed.options.refuse("pctile", "The knots are given.")
    for name, low, high in zip(names, [-np.inf, *knots], [*knots, np.inf], strict=True):
        high = np.inf if "marginal" in parsed.options else high
        piece = np.clip(values, low, high) - (low if low > -np.inf else 0)
        ends = ",".join(f"{end:g}" if np.isfinite(end) else "." for end in (low, high))
        data.add(
            name,
            Variable.of(
                np.where(np.isnan(piece), np.nan, piece),
                session.settings.type,
                f"{source}: ({ends})",
            ),
        )
    return knots


def _even_knots(values: Floats, pieces: int, by_percentile: bool) -> Floats:
    sample, shares = GroupStatistics.of_all(values), np.arange(1, pieces) / pieces
    if not len(sample.values):
        raise no_observations()
    if by_percentile:
        return np.concatenate([sample.percentile(100 * share) for share in shares])
    return sample.min + shares * (sample.max - sample.min)
