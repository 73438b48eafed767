"""Holds one command's text against its declared syntax, allowing for macros that are not known."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress

from pystatml.commands.check.macros import UNKNOWN
from pystatml.errors import StataError
from pystatml.syntax import scan
from pystatml.syntax.declarations import Syntax

# Such a refusal names its cause, so a macro elsewhere in the line cannot be to blame.
_NAMES_ITS_CAUSE = re.compile(r"(?!varlist ).* not (allowed|supported)\b")
# An unknown macro in place of these could make the line another form of its command.
_OPEN_FORM = re.compile(rf"[^\s,]*{UNKNOWN}")


def refusal_of(check: Callable[[str], object], text: str, has_forms: bool) -> StataError | None:
    """The error that the text would meet, whatever its macros hold.

    `has_forms` says that the first word may choose among grammars.
    """
    if UNKNOWN not in text:
        return _error(check, text)
    if has_forms and _OPEN_FORM.match(text):
        return None
    error = _error(check, text)
    if error and not _is_certain(error):
        error = _error(check, without_unknown_options(text))
    # A rule that needs another option may be met by one that a macro holds.
    return error if error and _is_certain(error) and not _may_be_met(error, text) else None


def _error(check: Callable[[str], object], text: str) -> StataError | None:
    try:
        check(text)
    except StataError as error:
        return error
    return None


def _is_certain(error: StataError) -> bool:
    return UNKNOWN not in error.message and bool(_NAMES_ITS_CAUSE.match(error.message))


def _may_be_met(error: StataError, text: str) -> bool:
    is_conditional = error.hint.startswith(("It needs", "It goes", "It belongs", "It is for"))
    return is_conditional and without_unknown_options(text) != text


def without_unknown_options(text: str) -> str:
    """The text less those of its options that hold a macro."""
    with suppress(StataError):
        shape = scan.outline(text)
        start = shape.find(",") + 1 or len(text)
        options = list(re.compile(r"[^\s,:()]+(\s*\(\0*\))?").finditer(shape, start))
        for option in reversed(options):
            if UNKNOWN in text[option.start() : option.end()]:
                text = text[: option.start()] + text[option.end() :]
    return text


def inner_command(syntax: Syntax, text: str) -> str:
    """The command that a prefix runs, even where the prefix's own part cannot be parsed."""
    if not (inner := getattr(syntax, "inner", None)):
        return ""
    with suppress(StataError):
        return inner(text)
    with suppress(StataError):
        return inner(without_unknown_options(text))
    with suppress(StataError):
        head, command = scan.partition(text, ":")
        if command and "||" not in head:  # as in || id: x, a colon may open a model's level
            return command
    return ""
