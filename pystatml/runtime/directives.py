"""The directives of `display`, which the macro function of that name shares."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pystatml.errors import StataError
from pystatml.output.formats import formatted, general
from pystatml.output.smcl import plain_text
from pystatml.runtime.expressions import evaluate, evaluate_number
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.expressions import expression_end

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

MOST_REPEATS = 100_000

_STYLE = re.compile(r"(as|in)\s+(\w+)")
_DIRECTIVE = re.compile(r"(_[a-z]+)\b(?:\s*\(((?:[^()]|\([^()]*\))*)\))?")
_DIRECTIVES = "_Newline _Continue _COLumn _Skip _Dup _char _asis"
_FORMAT = re.compile(r"%-?[td]\S*|%[-~]?[\d.,]*[a-z]c?")
_STRING_OPERATOR = re.compile(r"\s*(?:[+*<>]|[=!~]=)")


@dataclass
class Shown:
    text: str = ""
    end: str = "\n"
    is_error: bool = False


def displayed(session: Session, text: str, column: int = 0) -> Shown:
    return _Line(session, text, column).render()


class _Line:
    def __init__(self, session: Session, text: str, column: int) -> None:
        self.session = session
        self.rest = text.strip()
        self.start_column = column
        self.shown = Shown()
        self.format = ""
        self.repeats = 1
        self.markup = True

    @property
    def column(self) -> int:
        _, newline, last = self.shown.text.rpartition("\n")
        return len(last) + (0 if newline else self.start_column)

    def render(self) -> Shown:
        while self.rest:
            self.rest = self.rest[self._next_item() :].lstrip()
        return self.shown

    def _next_item(self) -> int:
        """Act on the item that opens the rest, and return its length."""
        rest = self.rest
        if rest.startswith(","):
            self.shown.text += "" if rest.startswith(",,") else " "
            return 2 if rest.startswith(",,") else 1
        if style := _STYLE.match(rest):
            self.shown.is_error |= style[2] in ("err", "erro", "error", "r", "re", "red")
            return style.end()
        if format := _FORMAT.match(rest):
            self.format = format[0]
            return format.end()
        found = _DIRECTIVE.match(rest)
        if found and (directive := abbreviations.expand(found[1], _DIRECTIVES)):
            self._obey(directive, self._count(found[2] or "1"))
            return found.end()
        end = scan.quote_end(rest, 0) if scan.starts_quote(rest) else 0
        if not end or _STRING_OPERATOR.match(rest, end):
            end = expression_end(rest)
        self._show(evaluate(self.session, rest[:end]))
        return end

    def _count(self, text: str) -> int:
        number = evaluate_number(self.session, text.removeprefix("="))
        if not number <= MOST_REPEATS:
            raise StataError(198, f"{text} is out of range for a display directive")
        return max(0, int(number))

    def _obey(self, directive: str, count: int) -> None:
        match directive:
            case "_continue":
                self.shown.end = ""
            case "_dup":
                self.repeats = count
            case "_asis":
                self.markup = False
            case "_column":
                self.shown.text += " " * (count - 1 - self.column)
            case "_char":
                self._show(chr(count % 0xD800))
            case _:
                self.shown.text += ("\n" if directive == "_newline" else " ") * count

    def _show(self, value: float | str) -> None:
        if isinstance(value, str) and self.markup:
            self.shown.is_error |= "{err" in value
            value = plain_text(value, self.column, self.session.out.linesize)
        if self.format:
            value = formatted(value, self.format)
        self.shown.text += (value if isinstance(value, str) else general(value, 10)) * self.repeats
        self.format, self.repeats = "", 1
