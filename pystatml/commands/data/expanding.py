"""Commands that add rows: expand, fillin and tsfill."""

from __future__ import annotations

import math

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.declarations import panel_of
from pystatml.data.groups import Groups, level_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_EXPAND = Grammar("main if in", "Generate()")
_FILLIN = Grammar("main")
_TSFILL = Grammar("", "Full")


@declares(_EXPAND)
def expand(session: Session, call: Call) -> None:
    """Replace each observation with so many copies. The added ones go to the end.

    Syntax:
        expand [=] exp [if] [in] [, generate(newvar)]
    Example:
        expand 3
    """
    parsed, data = _EXPAND.parse(call.text), session.data
    if not (expression := parsed.main.removeprefix("=").strip()):
        raise invalid_syntax("The number of copies must follow.")
    copies = compiled(expression).column(Scope(session))
    if copies.dtype == object:
        raise type_mismatch("The number of copies must be a number.")
    extra = np.where(selected_rows(session, parsed) & (copies > 1), np.floor(copies - 0.5), 0)
    data.require_room(data.rows + extra.sum())
    originals = np.arange(data.rows)
    if extra.any():
        data.take_rows(np.concatenate([originals, np.repeat(originals, extra.astype(np.int64))]))
    if "generate" in parsed.options:
        is_copy = np.arange(data.rows) >= len(originals)
        data.add(parsed.options.required("generate"), Variable.of(is_copy, "byte"))
    session.out.line(f"({plural(data.rows - len(originals), 'observation')} created)")


@declares(_FILLIN)
def fillin(session: Session, call: Call) -> None:
    """Add rows so that every combination of the variables exists; _fillin marks the new ones.

    Syntax:
        fillin varlist
    Example:
        fillin nr year
    """
    data = session.data
    names = variables.distinct_varlist(session, _FILLIN.parse(call.text).main)
    if len(names) < 2:
        raise StataError(102, "too few variables specified")
    rows = data.rows
    fill_in(data, names)
    data.put("_fillin", Variable.of(np.arange(data.rows) >= rows, "byte", "Filled in"))
    data.sort(names)


def fill_in(data: Dataset, names: list[str]) -> None:
    """Add the absent combinations of these variables' values as new rows at the end."""
    levels, codes = zip(*map(level_codes, data.columns(names)), strict=True)
    shape, rows = tuple(map(len, levels)), data.rows
    data.require_room(rows + math.prod(shape))
    is_absent = np.ones(shape, dtype=bool)
    is_absent[codes] = False
    absent = np.nonzero(is_absent)
    data.extend(rows + len(absent[0]))
    for name, values, places in zip(names, levels, absent, strict=True):
        filled = np.concatenate([data[name].values[:rows], values[places]])
        data.put(name, data[name].with_values(filled))


@declares(_TSFILL)
def tsfill(session: Session, call: Call) -> None:
    """Add rows for the gaps within each panel, or with `full`, for all periods in all panels.

    Syntax:
        tsfill [, full]
    Example:
        tsfill, full
    """
    options, data = _TSFILL.parse(call.text).options, session.data
    panel = panel_of(data)
    if not panel.time:
        raise StataError(111, "time variable not set", "Use tsset, or xtset with a time variable.")
    keys = [name for name in (panel.unit, panel.time) if name]
    data.sort(keys)
    known = np.flatnonzero(~np.isnan(data.columns(keys)).any(axis=0))
    if not len(known):
        return
    times = data.numbers(panel.time)[known]
    units = data.numbers(panel.unit)[known] if panel.unit else np.zeros(len(known))
    periods = np.rint((times - times.min()) / panel.delta)
    owners, absent = _absent_periods(data, Groups.of_runs([units]), periods, "full" in options)
    added = {panel.unit: units[owners], panel.time: times.min() + absent * panel.delta}
    rows = data.rows
    data.extend(rows + len(absent))
    for name in keys:
        data.put(name, data[name].fitted(np.concatenate([data.numbers(name)[:rows], added[name]])))
    data.sort(keys)


def _absent_periods(
    data: Dataset, panels: Groups, periods: Floats, is_full: bool
) -> tuple[Integers, Floats]:
    """For each period that a panel lacks: the panel's first row, and the period."""
    firsts, lasts = periods[panels.starts], periods[panels.bounds[1:] - 1]
    if is_full:
        firsts, lasts = np.zeros_like(firsts), np.full_like(lasts, periods.max())
    data.require_room((lasts - firsts + 1).sum())
    sizes = (lasts - firsts + 1).astype(np.int64)
    offsets = np.cumsum(sizes) - sizes - firsts
    is_absent = np.ones(sizes.sum(), dtype=bool)
    is_absent[(offsets[panels.index] + periods).astype(np.int64)] = False
    owners = np.repeat(np.arange(panels.count), sizes)[is_absent]
    return panels.starts[owners], np.flatnonzero(is_absent) - offsets[owners]
