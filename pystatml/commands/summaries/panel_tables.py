"""xttab and xttrans: tables of a categorical variable within panels."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries import frequency_tables
from pystatml.commands.summaries.categories import Categories
from pystatml.commands.summaries.observed import Selection
from pystatml.commands.summaries.panels import declared_panel
from pystatml.commands.summaries.tabulate import layers_of
from pystatml.data import missing
from pystatml.data.groups import group_codes, level_codes, sort_order
from pystatml.data.matrix import Matrix
from pystatml.errors import StataError, no_observations
from pystatml.output.formats import abbreviated, fixed
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

_XTTAB = Grammar("main if", "i()")
_XTTRANS = Grammar("main if", "Freq i() t()")
_MOST_STATES = 300


@declares(_XTTAB)
def xttab(session: Session, call: Call) -> None:
    """For each value of a variable, count the rows that have it, and the panels that ever have it.

    The last column says in what share of their rows those panels have the value, on average.

    Syntax:
        xttab varname [if]
    Example:
        xttab union
    """
    parsed, data = _XTTAB.parse(call.text), session.data
    name, unit = (
        variables.varname(session, parsed.main),
        declared_panel(session, parsed.options).unit,
    )
    rows = Selection(session, parsed, call.by).without_missing(data.columns([name, unit])).rows
    if not rows.any():
        raise no_observations()
    levels, (ids, panels) = Categories.of(data, name, rows), level_codes(data[unit].values[rows])
    pairs = group_codes([panels, levels.codes])[0]
    parts = (np.ones(len(pairs)), 1 / np.bincount(pairs)[pairs], 1 / np.bincount(panels)[panels])
    overall, between, within = (np.append(t, t.sum()) for t in map(levels.totals, parts))
    table = np.column_stack(
        [
            overall,
            100 * overall / len(pairs),
            between.round(),
            100 * between / len(ids),
            100 * within / between,
        ]
    )
    lines = [
        "{:>9} |{:>8}{:>10}{:>10}{:>10}{:>15}".format(
            text[:9], *map(fixed, figures, (0, 2, 0, 2, 2))
        )
        for text, figures in zip([*levels.texts, "Total"], table, strict=True)
    ]
    titles = f"{abbreviated(name, 9):>9} |    Freq.  Percent      Freq.  Percent        Percent"
    rule, above = f"{'-' * 10}+{'-' * 53}", f"{'Overall':>25}{'Between':>20}{'Within':>18}"
    session.out.lines(["", above, titles, rule, *lines[:-1], rule, lines[-1]])
    session.out.line(f"{'':30}(n = {len(ids)})")
    session.r = {"n": float(len(ids))}
    if levels.values.dtype != object:
        session.r["results"] = Matrix.of(np.column_stack([levels.values, table[:-1]]))


@declares(_XTTRANS)
def xttrans(session: Session, call: Call) -> None:
    """Show how often each value of a variable is followed by each other within a panel, in percent.

    Each row is compared with the next one, however much time lies between them. freq adds the
    counts.

    Syntax:
        xttrans varname [if] [, freq]
    Example:
        xttrans union, freq
    """
    parsed, data = _XTTRANS.parse(call.text), session.data
    name, panel = variables.varname(session, parsed.main), declared_panel(session, parsed.options)
    if not panel.time:
        raise StataError(459, "must specify timevar; use xtset")
    keys = data.columns([panel.unit, panel.time])
    order, selected = (
        sort_order(keys),
        Selection(session, parsed, call.by).without_missing(keys).rows,
    )
    usable = (selected & ~missing.is_missing(data[name].values))[order]
    units = keys[0][order]
    starts = np.flatnonzero(usable[:-1] & usable[1:] & (units[:-1] == units[1:]))
    if not len(starts):
        raise no_observations("No panel has two rows in succession.")
    before, after = (Categories.of(data, name, order[starts + step], False) for step in (0, 1))
    if max(len(before.values), len(after.values)) > _MOST_STATES:
        raise StataError(134, "too many values")
    shown = parse_options("row" if "freq" in parsed.options else "row nofreq", "row nofreq")
    layers = layers_of(before.crossed_totals(after, np.ones(len(starts))), shown)
    session.out.lines(
        frequency_tables.two_way(before, after, list(layers.values()), session.out.linesize)
    )
    session.r = {
        "N": float(len(starts)),
        "r": float(len(before.values)),
        "c": float(len(after.values)),
    }
