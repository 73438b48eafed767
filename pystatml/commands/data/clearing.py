"""clear, preserve and restore."""

from __future__ import annotations

from pystatml.commands.files import posting
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar

_CLEAR = Grammar("main")
_PRESERVE = Grammar("", "CHanged")
_RESTORE = Grammar("", "Not PREServe [not|preserve]")
_FIRST_VERSION_TO_CLEAR_DATA_ONLY = 10
_EVERYTHING = ("data", "matrix", "scalars", "results", "programs", "states")


def _what_to_clear(text: str) -> str:
    word = _CLEAR.parse(text).main
    choices = "all * MATrix results programs ado mata frames rngstream collect"
    return word and abbreviations.choose(word, choices, "clear")


@declares(ParsedBy(_what_to_clear))
def clear(session: Session, call: Call) -> None:
    """Remove the data and their value labels, or other things, from memory. Macros stay.

    Syntax:
        clear [all | * | matrix | results | programs | mata]
    Example:
        clear all
    """
    word = _what_to_clear(call.text)
    if word in ("all", "*"):
        _clear(session, *_EVERYTHING)
    elif not word and session.frame.version < _FIRST_VERSION_TO_CLEAR_DATA_ONLY:
        _clear(session, "data", "matrix", "scalars")
    elif word == "frames":
        execute(session, "frames reset")
    else:
        _clear(session, word or "data")


def _clear(session: Session, *parts: str) -> None:
    if "data" in parts:
        session.data = Dataset()
    if "matrix" in parts:
        session.matrices.clear()
    if "scalars" in parts:
        session.scalars.clear()
        session.constraints.clear()
    if "results" in parts:
        session.r, session.s, session.e = {}, {}, Estimates()
        session.stored.clear()
    if "programs" in parts:
        session.programs.clear()
    if "collect" in parts:
        from pystatml.output.collections.collection import Collections

        session.state(Collections).clear()
    if "mata" in parts:
        execute(session, "mata clear")
    if "states" in parts:
        posting.close_all(session)
        session.forget_states()


@declares(_PRESERVE)
def preserve(session: Session, call: Call) -> None:
    """Set a copy of the data aside, until `restore` or the end of the program or do-file.

    Syntax:
        preserve
    Example:
        preserve
        collapse lwage, by(year)
        list
        restore
    """
    if "changed" in _PRESERVE.parse(call.text).options:
        return  # it would keep only the flag of unsaved changes, which may as well stay set
    if session.frame.preserved is not None:
        raise StataError(621, "already preserved", "Use restore, or restore, not, first.")
    session.frame.preserved = session.data.copy()


@declares(_RESTORE)
def restore(session: Session, call: Call) -> None:
    """Bring back the data that `preserve` set aside.

    With the option not, the copy is discarded and the data stay as they are. With the option
    preserve, the data come back and the copy is kept for another time.

    Syntax:
        restore [, not preserve]
    Example:
        preserve
        keep if union
        restore
    """
    choice = _RESTORE.parse(call.text).options.one_of("not preserve")
    if session.frame.preserved is None:
        raise StataError(622, "nothing to restore")
    if choice != "not":
        session.data = session.frame.preserved.copy()
    if choice != "preserve":
        session.frame.preserved = None
