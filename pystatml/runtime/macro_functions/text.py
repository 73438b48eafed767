"""Macro functions on text."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from pystatml.errors import invalid_syntax
from pystatml.runtime.directives import displayed
from pystatml.runtime.macro_functions.arguments import SCOPE, MacroFunction, macros_of, matched
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions, declares

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_SUBINSTR = TextAndOptions("All Word Count()")
_NAMED_MACRO = rf"{SCOPE}\s+(\w+)"


def _word(session: Session, text: str) -> str:
    usage = "word count TEXT, or word # of TEXT with # at least 1"
    found = matched(r"(?:count|0*([1-9]\d{0,9})\s+of)\b(.*)", text, usage)
    words = scan.list_items(found[2])
    if not found[1]:
        return str(len(words))
    return words[int(found[1]) - 1] if int(found[1]) <= len(words) else ""


def _piece(session: Session, text: str) -> str:
    from textwrap import wrap

    number = r"([1-9]\d{0,5})\s+"
    found = matched(rf"{number}{number}of\s*(.*?)(,\s*nobreak)?", text, 'piece # # of "TEXT"')
    pieces = wrap(
        scan.unquote(found[3]), int(found[2]), break_long_words=not found[4], break_on_hyphens=False
    )
    return pieces[int(found[1]) - 1] if int(found[1]) <= len(pieces) else ""


def _copy(session: Session, text: str) -> str:
    found = matched(_NAMED_MACRO, text, "local NAME or global NAME after the function")
    return macros_of(session, found[1])[found[2]]


@declares(_SUBINSTR)
def _subinstr(session: Session, text: str) -> str:
    usage = 'subinstr local NAME "FROM" "TO" [, all word count(local NAME)]'
    main, options = _SUBINSTR.parse(text)
    found = matched(rf"{_NAMED_MACRO}(.*)", main, usage)
    if len(pair := scan.list_items(found[3])) != 2:
        raise invalid_syntax(f"Write {usage}.")
    old, new = pair
    pattern = rf"(?<!\S){re.escape(old)}(?!\S)" if "word" in options else re.escape(old)
    result, changes = macros_of(session, found[1])[found[2]], 0
    if old:
        result, changes = re.subn(pattern, lambda _: new, result, count="all" not in options)
    if "count" in options:
        counter = matched(_NAMED_MACRO, options.text("count"), usage)
        macros_of(session, counter[1])[counter[2]] = str(changes)
    return result


def _bytes_in(session: Session, text: str) -> str:
    return str(len(_copy(session, text).encode(errors="replace")))


FUNCTIONS: dict[str, MacroFunction] = {
    "word": _word,
    "piece": _piece,
    "copy": _copy,
    "subinstr": _subinstr,
    "LENgth": _bytes_in,
    "strlen": _bytes_in,
    "ustrlen": lambda session, text: str(len(_copy(session, text))),
    "udstrlen": lambda session, text: str(len(_copy(session, text))),
    "DIsplay": lambda session, text: displayed(session, text, markup=False).text,
}
