"""Adds to an error what the line that failed shows: a wrong quote, or an empty macro."""

from __future__ import annotations

import re

from pystatml.errors import StataError
from pystatml.runtime.session import Session

_TEMPORARY = re.compile(r"\b__[0-9A-Z]{6}\b")
_STRING = re.compile(r'"[^"]*"')
_MISQUOTED = re.compile(r"(?<![\w`')\]])['‘’´](\w+)['’´]|`(\w+)[’´`]")
_MACRO = re.compile(r"`(\w+)'|\$\{?([^\W\d]\w*)")
# `syntax` leaves these empty whenever they were not given.
_OFTEN_EMPTY = {"if", "in", "weight", "exp", "using", "options"}
_SYNTAX_ERRORS = {7, 100, 102, 130, 132, 133, 198}


def explain_common_mistakes(session: Session, error: StataError, line: str) -> None:
    """Only the innermost line is looked at, while its macros are still there."""
    if error.is_explained:
        return
    error.is_explained = True
    hints = [error.hint, *_temporary_names(session, error.message)]
    if error.rc in _SYNTAX_ERRORS:
        bare = _STRING.sub("", line)
        hints.append(_misquoted(session, bare) or _empty_macros(session, bare))
    error.hint = "\n".join(filter(None, hints))


def macro_for(session: Session, name: str) -> str:
    """A temporary name is known to the user by its macro."""
    macros = (m for m, text in session.locals.items() if text == name and not m.isdecimal())
    return next((f"`{macro}'" for macro in macros), name) if name.startswith("__") else name


def _temporary_names(session: Session, message: str) -> list[str]:
    shown = {name: macro_for(session, name) for name in _TEMPORARY.findall(message)}
    return [f"{name} is {macro}." for name, macro in shown.items() if macro != name]


def _misquoted(session: Session, line: str) -> str:
    names = (first or second for first, second in _MISQUOTED.findall(line))
    name = next((name for name in names if session.locals[name]), "")
    return name and f"Write the macro as `{name}': a backtick, then a straight apostrophe."


def _empty_macros(session: Session, line: str) -> str:
    empty = dict.fromkeys(
        f"`{local}'" if local else f"${name}"
        for local, name in _MACRO.findall(line)
        if not (session.locals[local] if local else session.globals[name])
        and local not in _OFTEN_EMPTY
    )
    return f"Empty in this line: {', '.join(empty)}." if empty else ""
