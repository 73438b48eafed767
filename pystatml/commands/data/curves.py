"""cumul and ipolate, which make a variable from the order of another."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pystatml.commands.data.generate import report_missing
from pystatml.data.groups import group_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_CUMUL = Grammar("main if in aweight fweight", "Generate() Freq EQual BY() !generate")
_IPOLATE = Grammar("main if in", "Generate() Epolate BY() !generate")


def _groups(session: Session, call: Call, options: Options, rows: Mask) -> Iterator[Integers]:
    """The selected rows of each group, under the by prefix or the older option by()."""
    names = list(call.by.names) if call.by else []
    if "by" in options:
        names += variables.varlist(session, options.text("by"))
    keys = session.data.columns(names) or [np.zeros(len(rows))]
    codes = group_codes(keys)[0][rows]
    ordered = np.flatnonzero(rows)[np.argsort(codes, kind="stable")]
    return filter(len, np.split(ordered, np.cumsum(np.bincount(codes))))


@declares(_CUMUL)
def cumul(session: Session, call: Call) -> None:
    """Create the empirical distribution function of a variable. Ties keep their order.

    Syntax:
        cumul varname [if] [in] [weight], generate(newvar) [freq equal]
    Example:
        cumul lwage, generate(share) equal
    """
    parsed, data = _CUMUL.parse(call.text), session.data
    options, name = parsed.options, variables.varname(session, parsed.main)
    values, result = data.numbers(name), np.full(data.rows, np.nan)
    rows = selected_rows(session, parsed, call.by) & ~np.isnan(values)
    weights = weights_of(session, parsed.weight, rows)
    if not rows.any():
        raise no_observations()
    for group in _groups(session, call, options, rows):
        order = group[np.argsort(values[group], kind="stable")]
        reached = np.cumsum(weights[order])
        if "equal" in options:
            reached = reached[np.searchsorted(values[order], values[order], side="right") - 1]
        result[order] = reached if "freq" in options else reached / reached[-1]
    label = f"{'Cumulative frequency' if 'freq' in options else 'ECDF'} of {name}"
    data.add(options.required("generate"), Variable.of(result, session.settings.type, label))


@declares(_IPOLATE)
def ipolate(session: Session, call: Call) -> None:
    """Fill the missing values of y by straight lines in x; with epolate, beyond its range too.

    Syntax:
        ipolate yvar xvar [if] [in], generate(newvar) [epolate]
    Example:
        replace lwage = . if year == 1983
        bysort nr: ipolate lwage year, generate(filled)
    """
    parsed, data = _IPOLATE.parse(call.text), session.data
    options, names = parsed.options, variables.numeric_varlist(session, parsed.main)
    if len(names) != 2:
        raise StataError(102 if len(names) < 2 else 103, "ipolate takes two variables")
    (y, x), result = data.columns(names), np.full(data.rows, np.nan)
    rows = selected_rows(session, parsed, call.by) & ~np.isnan(x)
    for group in _groups(session, call, options, rows):
        result[group] = _interpolated(x[group], y[group], "epolate" in options)
    variable = Variable.of(result, "double", f"Interpolation of {names[0]} on {names[1]}"[:80])
    data.add(options.required("generate"), variable)
    report_missing(session, variable)


def _interpolated(x: Floats, y: Floats, extrapolates: bool) -> Floats:
    """Where x repeats, the line goes through the mean of y, which then stands for each."""
    known = ~np.isnan(y)
    knots, codes = np.unique(x[known], return_inverse=True)
    if not len(knots):
        return np.full(len(x), np.nan)
    means = np.bincount(codes, y[known]) / np.bincount(codes)
    line = np.interp(x, knots, means, left=np.nan, right=np.nan)
    if extrapolates and len(knots) > 1:
        for end, inner, beyond in ((0, 1, x < knots[0]), (-1, -2, x > knots[-1])):
            slope = (means[end] - means[inner]) / (knots[end] - knots[inner])
            line[beyond] = means[end] + slope * (x[beyond] - knots[end])
    return line
