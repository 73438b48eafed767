"""Commands that order the rows."""

from __future__ import annotations

from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar

_SORT = Grammar("main", "stable")


def sort(session: Session, call: Call) -> None:
    """Sort the rows in ascending order. Ties always keep their order.

    Syntax:
        sort varlist [, stable]
    Example:
        sort id year
    """
    session.data.sort(variables.varlist(session, _SORT.parse(call.text).main))
