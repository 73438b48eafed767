"""How a do-file's statements are shown as they run."""

from __future__ import annotations

import re

from pystatml.syntax.statements import Statement

_LOOP = re.compile(r"(foreach|forv\w*|while)\b")
_HIDES_BODY = re.compile(r"qui\w*[\s:]*$")
_MATA = re.compile(r"\bmata\s*:?$")
_LISTS_FROM_ONE = re.compile(r"(pr|inp)\w*\b")


def echo_lines(statement: Statement) -> list[str]:
    first, *rest = statement.source or (statement.text,)
    if statement.body is None:
        return [f". {first}", *(f"> {line}" for line in rest)]
    if _HIDES_BODY.match(statement.text) or (
        _MATA.search(statement.text) and rest[-1:] and rest[-1].lstrip().startswith("end")
    ):
        return [f". {first}"]
    if _LOOP.match(statement.text) or _LISTS_FROM_ONE.match(statement.text):
        start = 2 if _LOOP.match(statement.text) else 1
        return [f". {first}", *(f"{number:3}. {line}" for number, line in enumerate(rest, start))]
    return [f". {line}" for line in (first, *rest)]
