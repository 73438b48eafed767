"""Extended macro functions: what follows the colon in `local name : function`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.macro_functions import data, lists, matrices, state, text
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import syntax_of

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

#: Each takes the session and the text after its keyword.
_FUNCTIONS = {
    spelling: function
    for module in (text, lists, data, matrices, state)
    for pattern, function in module.FUNCTIONS.items()
    for spelling in abbreviations.spellings(pattern)
}


def extended_function(session: Session, text: str) -> str:
    word, rest = split_function(text)
    return _FUNCTIONS[word](session, rest)


def check_function(text: str) -> None:
    """Fail as `extended_function` would whatever the macros hold."""
    word, rest = split_function(text)
    if syntax := syntax_of(_FUNCTIONS[word]):
        syntax.check(rest)


def split_function(text: str) -> tuple[str, str]:
    """The keyword, which must be known, and the rest."""
    word, rest = scan.first_word(text)
    if not word:
        raise invalid_syntax("A macro function must follow the colon.")
    if word not in _FUNCTIONS:
        hint = "It is not a macro function that pystata-ml has."
        raise StataError(101, f"{word} not allowed", hint)
    return word, rest
