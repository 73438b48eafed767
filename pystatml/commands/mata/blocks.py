"""The lines of a Mata block as they were typed, since Mata has comments and braces of its own."""

from __future__ import annotations

import re
from itertools import dropwhile

from pystatml.mata import lexer
from pystatml.syntax.statements import Statement


def is_in_braces(statement: Statement) -> bool:
    return not re.match(r"\s*end\b", statement.source[-1])


def first_inner_line(statement: Statement) -> int:
    lines = lexer.code_lines(statement.source)
    mark = "{" if is_in_braces(statement) else "mata"  # the brace may have a line of its own
    heads = dropwhile(lambda line: "mata" not in line.text, lines)
    return next((line.offset + len(line.source) for line in heads if mark in line.text), 1)


def inner_lines(statement: Statement) -> list[str]:
    """Without the `end` of a block, but with its braces."""
    lines = list(statement.source[first_inner_line(statement) :])
    if is_in_braces(statement):
        return ["{", *lines]
    if re.match(r"\s*end\s*;", lines[-1]):  # under #delimit ; only semicolons end statements
        return ["; ".join(inner.text for inner in statement.body or ())]
    return lines[:-1]
