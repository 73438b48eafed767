"""drop and keep."""

from __future__ import annotations

from pystatml.data.dataset import Dataset
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_GRAMMAR = Grammar("main if in")


@declares(_GRAMMAR)
def drop(session: Session, call: Call) -> None:
    """Remove variables or observations.

    Syntax:
        drop varlist
        drop [if] [in]
    Example:
        drop if missing(lwage)
    """
    _subset(session, call, keep=False)


@declares(_GRAMMAR)
def keep(session: Session, call: Call) -> None:
    """Remove all but some variables or observations.

    Syntax:
        keep varlist
        keep [if] [in]
    Example:
        keep nr year lwage
    """
    _subset(session, call, keep=True)


def _subset(session: Session, call: Call, keep: bool) -> None:
    parsed = _GRAMMAR.parse(call.text)
    if not (parsed.condition or parsed.range):
        if call.by:
            raise StataError(190, f"{call.word} varlist may not be combined with by")
        _subset_variables(session, variables.distinct_varlist(session, parsed.main), keep)
    elif parsed.main:
        raise invalid_syntax("Give variables or a condition on the rows, not both.")
    else:
        kept = selected_rows(session, parsed, call.by) == keep
        deleted = session.data.rows - int(kept.sum())
        if deleted:
            session.data.keep_rows(kept)
        session.out.line(f"({plural(deleted, 'observation')} deleted)")


def _subset_variables(session: Session, names: list[str], keep: bool) -> None:
    data = session.data
    (data.keep if keep else data.drop)(names)
    if not data.variables and not all(name.startswith("__") for name in names or ["_all"]):
        session.data = Dataset()
        session.data.value_labels = data.value_labels
