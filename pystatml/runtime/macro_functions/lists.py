"""The macro function `list`: operations on the words of macros that are given by name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from pystatml.runtime.macro_functions.arguments import MacroFunction, macros_of, matched
from pystatml.syntax import scan

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

Words = list[str]

_MACRO = r"(?:(local|global)\(\s*(\w+)\s*\)|(\w+))"
_UNARY = re.compile(rf"(uniq|dups|sort|rsort|retok(?:enize)?|clean|sizeof)\s+{_MACRO}")
_POSITION = re.compile(rf"posof\s*(`?\".*\"'?)\s*in\s+{_MACRO}", re.DOTALL)
_BINARY = rf"{_MACRO}(?:\s*([|&-]|===?)\s*|\s+(in)\s+){_MACRO}"


def _list(session: Session, text: str) -> str:
    def words(scope: str | None, scoped_name: str | None, name: str) -> Words:
        return scan.list_words(macros_of(session, scope)[scoped_name or name])

    if found := _UNARY.fullmatch(text):
        return _unary(found[1], words(*found.groups()[1:]))
    if found := _POSITION.fullmatch(text):
        items, wanted = _items(words(*found.groups()[1:])), scan.unquote(found[1])
        return str(items.index(wanted) + 1 if wanted in items else 0)
    parts = matched(_BINARY, text, "list with the names of macros, as in list uniq a or list a - b")
    result = _OPERATORS[parts[4] or parts[5]](
        words(*parts.groups()[:3]), words(*parts.groups()[5:])
    )
    return str(int(result)) if isinstance(result, bool) else " ".join(result)


def _unary(operation: str, words: Words) -> str:
    match operation:
        case "sizeof":
            return str(len(words))
        case "uniq":
            words = _unique(words)
        case "dups":
            words = _divided(words, _unique(words))[1]
        case "sort" | "rsort":
            words = sorted(words, key=scan.unquote, reverse=operation == "rsort")
        case "clean":
            words = [scan.quoted_if_needed(item) for item in _items(words)]
    return " ".join(words)


def _items(words: Words) -> Words:
    """Words are compared without their quotes."""
    return list(map(scan.unquote, words))


def _unique(words: Words) -> Words:
    first: dict[str, str] = {}
    for word in words:
        first.setdefault(scan.unquote(word), word)
    return list(first.values())


def _divided(words: Words, others: Words) -> tuple[Words, Words]:
    """The words that are among the others and those that are not; each other counts once."""
    unused = Counter(_items(others))
    among: Words = []
    rest: Words = []
    for word, item in zip(words, _items(words), strict=True):
        (among if unused[item] > 0 else rest).append(word)
        unused[item] -= 1
    return among, rest


_OPERATORS: dict[str, Callable[[Words, Words], Words | bool]] = {
    "|": lambda left, right: left + _divided(right, left)[1],
    "&": lambda left, right: _divided(left, right)[0],
    "-": lambda left, right: _divided(left, right)[1],
    "==": lambda left, right: _items(left) == _items(right),
    "===": lambda left, right: sorted(_items(left)) == sorted(_items(right)),
    "in": lambda left, right: not _divided(left, right)[1],
}

FUNCTIONS: dict[str, MacroFunction] = {"list": _list}
