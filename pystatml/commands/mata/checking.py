"""What --check finds in Mata: what cannot be compiled, and functions that nobody defines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from pystatml.commands.mata import directives
from pystatml.commands.mata.blocks import first_inner_line, inner_lines
from pystatml.errors import StataError
from pystatml.mata import lexer, library, sources
from pystatml.mata.expression_parser import RESERVED
from pystatml.mata.parser import TYPE_WORDS
from pystatml.runtime.session import Session
from pystatml.syntax.statements import Statement


class Fault(NamedTuple):
    #: Counted from the statement's own line.
    offset: int
    #: As in f(), if a definition elsewhere would answer it.
    subject: str
    error: StataError


class Review:
    """`text` follows the word mata. `masked` puts the name `macro` in the place of each macro."""

    def __init__(
        self, statement: Statement, text: str, masked: Callable[[str], str], macro: str
    ) -> None:
        self._macro = macro
        self._lines = [(0, directives.as_mata(text))]
        if statement.body is not None:
            first = first_inner_line(statement)
            lines = lexer.code_lines(inner_lines(statement))
            self._lines += [(first + line.offset, masked(line.text)) for line in lines]
        #: As in f(), each with the offset of its first call.
        self._called: dict[str, int] = {}
        self.defined: set[str] = set()
        for offset, line in self._lines:
            with suppress(StataError):
                self._note_functions(offset, line)

    def _note_functions(self, offset: int, line: str) -> None:
        """From the tokens, since macros may hide the syntax."""
        if line.lstrip().startswith("mata "):
            return
        tokens = [lexer.END_OF_LINE, *lexer.tokens(line)]
        for before, (token, after) in zip(tokens, pairwise(tokens[1:]), strict=False):
            if token.kind != "name" or token.text in RESERVED or self._macro in token.text:
                continue
            is_typed = before.text in TYPE_WORDS or before.text == self._macro
            if before.text == "struct" or (is_typed and after.kind == "("):
                self.defined.add(f"{token.text}()")
            elif after.kind == "(" and before.kind not in (".", "->") and token.text != "args":
                self._called.setdefault(f"{token.text}()", offset)

    def faults(self, session: Session) -> Iterator[Fault]:
        if len(self._lines) > 1:  # the declared syntax judges a line that stands alone
            yield from self._syntax_fault()
        for function, offset in self._called.items():
            name = function[:-2]
            if function in self.defined or library.find(name) or sources.source_of(session, name):
                continue
            error = sources.not_found(session, name)
            error.message = error.message or f"unknown Mata function {function}"
            yield Fault(offset, function, error)

    def _syntax_fault(self) -> Iterator[Fault]:
        """The first only, since what follows it cannot be read with any certainty."""
        waiting = self._lines[::-1]
        try:
            directives.check_units(waiting.pop()[1] for _ in self._lines)
        except StataError as error:
            has_macros = any(self._macro in text for _, text in self._lines)
            if "by pystata-ml" in error.message or not has_macros:
                yield Fault(self._lines[-len(waiting) - 1][0], "mata", error)
