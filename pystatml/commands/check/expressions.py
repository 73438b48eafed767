"""Finds a command's expressions, and compiles them as the run would."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from pystatml.commands.check.macros import UNKNOWN
from pystatml.errors import StataError
from pystatml.runtime.expressions.scalars import compile_value
from pystatml.runtime.functions import find_function
from pystatml.runtime.macro_functions import split_function
from pystatml.syntax import scan
from pystatml.syntax.expressions import expression_end, parse_expression
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.trees import Apply, walk

_ASSIGNING = {"scalar", "local", "global", "matrix", "return", "ereturn"}
_TARGET = re.compile(r"[\w\s]+(\[[^=]*\])?\s*=")
#: The = of these is followed by an ordinary expression; that of egen, say, is not.
_OF_ROWS = {"generate", "replace", "xtile", "pctile", "mlsum"}
#: Written as functions, but part of the grammar of expressions.
_NOT_FUNCTIONS = {"scalar", "matrix", "nullmat", "sum"}
_CONDITION = re.compile(r"(?<![\w.])if\b")


def expression_errors(name: str, rest: str, grammar: Grammar | None) -> Iterator[StataError]:
    """`name` is the command's, and `grammar` has accepted the rest of its line."""
    with suppress(StataError):
        for text, is_exact in _expressions(name, rest, grammar):
            unknown = list(_unknown_functions(text))
            yield from unknown
            if is_exact and not unknown and UNKNOWN not in rest:
                yield from _compiling_errors(text)


def computed_macro_errors(body: str) -> Iterator[StataError]:
    """Of `=exp' and `:function'."""
    if body.startswith("="):
        yield from _unknown_functions(body[1:])
    elif body.startswith(":") and UNKNOWN not in scan.first_word(body[1:])[0]:
        try:
            split_function(body[1:])
        except StataError as error:
            yield error


def _expressions(name: str, rest: str, grammar: Grammar | None) -> Iterator[tuple[str, bool]]:
    """Texts that open with an expression, each with whether it is one scalar expression alone."""
    if grammar and UNKNOWN not in rest:
        parsed = grammar.parse(rest)
        own = {"assert": parsed.main, **dict.fromkeys(_OF_ROWS, parsed.expression)}.get(name)
        yield from ((text, True) for text in (own, parsed.condition) if text)
        return
    if name in ("if", "while", "assert"):
        yield rest, False
    elif name == "display" and UNKNOWN in rest:  # its own syntax judges any other
        words = scan.words(rest, brackets=True)
        yield from ((word, False) for word in words if word[0] not in "_%")
    elif name in _ASSIGNING | _OF_ROWS and (target := _TARGET.match(rest)):
        yield rest[target.end() :], name in ("scalar", "local", "global")
    if name not in ("if", "local", "global") and (found := _CONDITION.search(scan.outline(rest))):
        yield rest[found.end() :], False


def _unknown_functions(text: str) -> Iterator[StataError]:
    try:
        tree = parse_expression(text[: expression_end(text)])
    except StataError:
        return
    for name in dict.fromkeys(node.function for node in walk(tree) if isinstance(node, Apply)):
        try:
            if UNKNOWN not in name and name not in _NOT_FUNCTIONS:
                find_function(name)
        except StataError as error:
            yield error


def _compiling_errors(text: str) -> Iterator[StataError]:
    try:
        compile_value(parse_expression(text))
    except StataError as error:
        yield error
