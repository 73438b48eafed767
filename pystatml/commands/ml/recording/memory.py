"""Finds an evaluator that acts on how often it has been called. A replay would not count."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pystatml.autodiff.graph import CannotFollow
from pystatml.syntax.statements import Statement

_PREFIX = r"(?:(?:qui|noi|n\b|cap|else|if|by)\w*\b(?:.*?[\s:])?)?"
_TYPE = r"def\w*|double|float|long|int|byte"
_SETS = r"(gl|sca|mat|loc|replace|gen|egen)\w*"
# A name that a macro completes is passed over.
_NAME = r"([A-Za-z_]\w*)\b(?![`$])"
_ASSIGNMENT = re.compile(rf"{_PREFIX}{_SETS}\s+(?:(?:{_TYPE})\s+)?{_NAME}(.*)", re.DOTALL)
_DISPLAY = re.compile(rf"{_PREFIX}di(?:s|sp|spl|spla|splay)?\b")


class _Assignment(NamedTuple):
    #: A global's name has its $. A local's has its opening quote.
    name: str
    rest: str


def require_no_memory(statements: Iterable[Statement]) -> None:
    """The statements of one call, in the order in which each first ran.

    A global, scalar, matrix or variable is carried from call to call if it goes into an assignment
    before the call has set it. That is harmless if nothing else uses it, except to display it.
    """
    lines = [(each, _assignment(each.text)) for each in statements]
    for name in _carried([assignment for _, assignment in lines if assignment]):
        for statement, assignment in lines:
            is_update = assignment and assignment.name == name
            if _uses(statement.text, name) and not (is_update or _DISPLAY.match(statement.text)):
                obstacle = CannotFollow(f"it depends on {name}, which each call changes")
                obstacle.line = statement.quoted
                raise obstacle


def _assignment(text: str) -> _Assignment | None:
    found = _ASSIGNMENT.match(text)
    return found and _Assignment({"gl": "$", "loc": "`"}.get(found[1], "") + found[2], found[3])


def _carried(assignments: list[_Assignment]) -> Iterator[str]:
    seen, read = set(), ""
    for name, rest in assignments:
        read += f"{rest}\n"
        if name not in seen and not name.startswith("`") and _uses(read, name):
            yield name
        seen.add(name)


def _uses(text: str, name: str) -> bool:
    """Not as a function or in r(), nor in another row, as in a recursion that starts afresh."""
    if name.startswith("$"):
        return bool(re.search(rf"\$\{{?{name[1:]}\b", text))
    return bool(re.search(rf"(?<![\w`$.])(?<!\b[rces]\(){name}\b(?!\(|\[\s*_n)", text))
