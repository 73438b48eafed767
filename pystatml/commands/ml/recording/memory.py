"""Finds an evaluator that acts on how often it has been called. A replay would not count."""

from __future__ import annotations

import re
from collections.abc import Iterable

from pystatml.autodiff.graph import CannotFollow
from pystatml.syntax.statements import Statement

_PREFIXES = re.compile(r"(?:(?:qui\w*|noi\w*|n|cap\w*|else)\b[\s:]*)*")
_ASSIGNMENT = re.compile(r"(gl|sca|loc)\w*\s+(?:def\w*\s+)?([A-Za-z_]\w*)\b(.*)", re.DOTALL)
_DISPLAY = re.compile(r"(?:if\b.*\s)?(?:noi\w*\s+)?di(?:s\w*)?\b")


def require_no_memory(statements: Iterable[Statement]) -> None:
    """The statements of one call, in the order in which each first ran.

    A global or scalar is carried from call to call if it goes into an assignment before the call
    has set it. That is harmless so long as nothing else uses it, except to display it.
    """
    lines = [(each, _PREFIXES.sub("", each.text, count=1)) for each in statements]
    assignments = [found for _, text in lines if (found := _ASSIGNMENT.match(text))]
    seen: set[tuple[str, str]] = set()
    for place, (kind, name, _) in enumerate(found.groups() for found in assignments):
        if kind == "loc" or (kind, name) in seen:
            continue
        seen.add((kind, name))
        use = re.compile(rf"\$\{{?{name}\b" if kind == "gl" else rf"(?<![\w`$]){name}\b")
        if not any(use.search(found[3]) for found in assignments[: place + 1]):
            continue
        for statement, text in lines:
            is_update = (found := _ASSIGNMENT.match(text)) and found.group(1, 2) == (kind, name)
            if use.search(text) and not (is_update or _DISPLAY.match(text)):
                obstacle = CannotFollow(f"it depends on {name}, which each call changes")
                obstacle.line = statement.quoted
                raise obstacle
