"""mkspline, for linear splines."""

from __future__ import annotations

import numpy as np

from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import invalid_syntax, no_observations, unsupported
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number

_SYNTAX = "Write mkspline x1 KNOT x2 ... = x with rising knots, or mkspline STUB COUNT = x."


def _require_linear(parsed: Parsed) -> None:
    if {"cubic", "nknots", "knots"} & set(parsed.options):
        raise unsupported("a cubic spline")


_MKSPLINE = Grammar("main = if in", "Marginal Pctile cubic NKnots() Knots()", _require_linear)


@declares(_MKSPLINE)
def mkspline(session: Session, call: Call) -> None:
    """Create the pieces of a linear spline, at given knots or at evenly spaced ones.

    Syntax:
        mkspline newvar # [newvar # ...] newvar = varname [if] [in] [, marginal]
        mkspline stub # = varname [if] [in] [, marginal pctile]
    Example:
        mkspline early 4 middle 8 late = exper
    """
    parsed, data = _MKSPLINE.parse(call.text), session.data
    source, words = variables.varname(session, parsed.expression), parsed.main.split()
    values = np.where(selected_rows(session, parsed), data.numbers(source), np.nan)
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


def _even_knots(values: Floats, pieces: int, by_percentile: bool) -> Floats:
    sample, shares = GroupStatistics.of_all(values), np.arange(1, pieces) / pieces
    if not len(sample.values):
        raise no_observations()
    if by_percentile:
        return np.concatenate([sample.percentile(100 * share) for share in shares])
    return sample.min + shares * (sample.max - sample.min)
