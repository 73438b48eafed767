"""Variables that mark the rows a program uses."""

from __future__ import annotations

import numpy as np

from pystatml.data import missing
from pystatml.data.variable import Variable
from pystatml.errors import invalid_syntax
from pystatml.numerics.arrays import Mask
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_PARTS = "main if in aweight fweight pweight iweight"
_MARK = Grammar(_PARTS, "ZEROweight noby")
_MARKSAMPLE = Grammar("main", "noVarlist Strok ZEROweight noby")
_MARKOUT = Grammar("main", "Strok SYSMISSok")


@declares(_MARKSAMPLE)
def marksample(session: Session, call: Call) -> None:
    """In a program, after `syntax`, make a temporary variable that is 1 in the rows to use.

    It is 0 where if, in or a weight of zero rules a row out, or a variable of the varlist is
    missing.

    Syntax:
        marksample name [, novarlist strok zeroweight noby]
    Example:
        program rows
            syntax varlist [if] [in]
            marksample touse
            count if `touse'
        end
        rows lwage if union
    """
    parsed, macros = _MARKSAMPLE.parse(call.text), session.locals
    if not parsed.main.isidentifier():
        raise invalid_syntax("Write marksample NAME.")
    typed = [
        f"{word} {macros[word].removeprefix(f'{word} ')}" for word in ("if", "in") if macros[word]
    ]
    if macros["weight"]:
        typed.append(f"[{macros['weight']} = {macros['exp'].lstrip('= ')}]")
    passed = " ".join(option for option in ("zeroweight", "noby") if option in parsed.options)
    rows = _selected(session, _MARK.parse(f"{' '.join(typed)}, {passed}"))
    if "novarlist" not in parsed.options:
        rows &= _complete(session, macros["varlist"], "strok" in parsed.options)
    name = session.temporary_name()
    session.data.add(name, _marker(rows))
    macros[parsed.main] = name


@declares(_MARK)
def mark(session: Session, call: Call) -> None:
    """Make a variable that is 1 in the selected rows and 0 elsewhere.

    Syntax:
        mark newvar [if] [in] [weight] [, zeroweight noby]
    Example:
        mark touse if exper < 10
    """
    parsed = _MARK.parse(call.text)
    if not parsed.main:
        raise invalid_syntax("Write mark NEWVAR.")
    session.data.add(parsed.main, _marker(_selected(session, parsed)))


@declares(_MARKOUT)
def markout(session: Session, call: Call) -> None:
    """Set a marker to 0 where any of the variables is missing.

    Syntax:
        markout marker [varlist] [, strok sysmissok]
    Example:
        mark touse
        markout touse lwage hours
    """
    parsed, data = _MARKOUT.parse(call.text), session.data
    name, _, listed = parsed.main.partition(" ")
    name = variables.varname(session, name)
    rows = _complete(session, listed, "strok" in parsed.options, "sysmissok" in parsed.options)
    data.put(name, data[name].with_values(np.where(rows, data.numbers(name), 0.0)))


def _marker(rows: Mask) -> Variable:
    return Variable(rows.astype(np.float64), "byte")


def _selected(session: Session, parsed: Parsed) -> Mask:
    by = session.frame.by
    is_recalled = by is not None and by.current is not None and "noby" not in parsed.options
    rows = selected_rows(session, parsed, by if is_recalled else None)
    weighted = rows.copy()
    weights = weights_of(session, parsed.weight, weighted)
    return rows & ~np.isnan(weights) if "zeroweight" in parsed.options else weighted


def _complete(session: Session, text: str, strings_ok: bool, dots_ok: bool = False) -> Mask:
    """As in Stata, a string variable rules out every row unless strings are allowed."""
    data = session.data
    rows = np.ones(data.rows, dtype=bool)
    for factor in (factor for term in variables.terms(session, text) for factor in term):
        if data[factor.variable].is_string:
            rows &= ~missing.is_missing(data[factor.variable].values) & strings_ok
        else:
            values = design.values_of(data, factor)
            rows &= ~np.isnan(values) | (dots_ok & (missing.codes_of(values) == 0))
    return rows
