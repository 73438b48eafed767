"""Commands that order the rows or the variables."""

from __future__ import annotations

import re
from itertools import takewhile

import numpy as np

from pystatml.data.groups import Groups, level_codes, sort_order
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.numerics.arrays import Column
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_SORT = Grammar("main in", "stable")
_GSORT = Grammar("main", "Generate() Mfirst")
_ORDER = Grammar(
    "main",
    "FIRST LAST Before() After() ALPHAbetic SEQuential "
    "[first|last|before|after] [alphabetic|sequential]",
)
_NAMES = Grammar("main")


@declares(_SORT)
def sort(session: Session, call: Call) -> None:
    """Sort the rows in ascending order. Ties always keep their order.

    Syntax:
        sort varlist [in] [, stable]
    Example:
        sort nr year
    """
    parsed, data = _SORT.parse(call.text), session.data
    names = variables.varlist(session, parsed.main)
    if not parsed.range:
        data.sort(names)
        return
    order, rows = np.arange(data.rows), np.flatnonzero(selected_rows(session, parsed))
    order[rows] = rows[sort_order([key[rows] for key in data.columns(names)])]
    data.take_rows(order)


@declares(_GSORT)
def gsort(session: Session, call: Call) -> None:
    """Sort the rows, in descending order of variables with a minus. Missing values come last.

    Syntax:
        gsort [+|-]varname ... [, generate(newvar) mfirst]
    Example:
        gsort nr -lwage
    """
    parsed, data = _GSORT.parse(call.text), session.data
    signed = [
        (name, sign == "-")
        for sign, pattern in re.findall(r"([-+]?)\s*([^-+\s]+)", parsed.main) or [("", "")]
        for name in variables.varlist(session, pattern)
    ]
    keys = [
        _reversed(data[name].values, "mfirst" in parsed.options) if down else data[name].values
        for name, down in signed
    ]
    order, changed = sort_order(keys), data.changed
    data.take_rows(order)
    data.sorted_by = tuple(name for name, _ in takewhile(lambda key: not key[1], signed))
    data.changed = changed
    if "generate" in parsed.options:
        name, groups = parsed.options.required("generate"), Groups.of_runs([k[order] for k in keys])
        data.add(name, Variable.of(groups.index + 1))
        data.sorted_by = (name,)


def _reversed(values: Column, missing_first: bool) -> Column:
    if values.dtype != object and not missing_first:
        return np.where(is_missing(values), values, -values)
    return -level_codes(values)[1]


@declares(_ORDER)
def order(session: Session, call: Call) -> None:
    """Move variables to the front, or to another place.

    Syntax:
        order varlist [, first last before(varname) after(varname) alphabetic sequential]
    Example:
        order lwage union
    """
    parsed, data = _ORDER.parse(call.text), session.data
    names = variables.distinct_varlist(session, parsed.main)
    if rule := parsed.options.one_of("alphabetic sequential"):
        names.sort(key=natural_order if rule == "sequential" else str)
    place = parsed.options.one_of("first last before after", "first")
    if place in ("first", "last"):
        moved = set(names)
        others = [name for name in data.variables if name not in moved]
        data.reorder(names + others if place == "first" else others + names)
        return
    neighbour = variables.varname(session, parsed.options.text(place))
    if neighbour in names:
        raise StataError(198, f"{neighbour} may not be in both the varlist and {place}()")
    data.place(names, neighbour, after=place == "after")


def natural_order(name: str) -> list[str]:
    """A key by which x2 comes before x10."""
    return [part.zfill(32) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


@declares(_NAMES)
def move(session: Session, call: Call) -> None:
    """Put a variable just before another: the older form of order, before().

    Syntax:
        move varname1 varname2
    Example:
        move lwage exper
    """
    names = variables.distinct_varlist(session, _NAMES.parse(call.text).main)
    if len(names) != 2:
        raise invalid_syntax("move takes two different variables.")
    session.data.place(names[:1], names[1], after=False)


@declares(_NAMES)
def aorder(session: Session, call: Call) -> None:
    """Move variables to the front, sorted by name: the older form of order, sequential.

    Syntax:
        aorder [varlist]
    Example:
        aorder
    """
    execute(session, f"order {_NAMES.parse(call.text).main or '_all'}, sequential")
