"""The directives of `display`, which the macro function of that name shares."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pystatml.errors import StataError
from pystatml.output.formats import formatted, general
from pystatml.output.smcl import column_after, plain_text
from pystatml.runtime.expressions import evaluate, evaluate_number
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.expressions import expression_end
from pystatml.syntax.macros import LONGEST_LINE

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

MOST_REPEATS = 100_000

_STYLE = re.compile(r"(as|in)\s+(\w+)")
_STYLES = "Text TXt Result Error Input Blue Green Red White Yellow smcl"
_DIRECTIVE = re.compile(r"(_[a-z]+)\b(?:(\s*)\(((?:[^()]|\([^()]*\))*)\))?")
_DIRECTIVES = "_Newline _Continue _COLumn _Skip _Dup _char _asis _tab _Request _quote"
_WITH_ARGUMENT = ("_column", "_dup", "_char", "_skip")
_FORMAT = re.compile(r"%-?[td]\S*|%[-~]?[\d.,]*[a-z]c?")
_STRING_OPERATOR = re.compile(r":\w|\s*(?:[+*<>]|[=!~]=)")


@dataclass
class Shown:
    text: str = ""
    end: str = "\n"
    is_error: bool = False


def displayed(session: Session, text: str, column: int = 0, markup: bool = True) -> Shown:
    return _Line(session, text, column, markup).render()


class _Line:
    def __init__(self, session: Session, text: str, column: int, markup: bool) -> None:
        self.session = session
        self.rest = text.strip()
        self.start_column = column
        self.shown = Shown()
        self.format = ""
        self.repeats = 1
        self.markup = markup

    @property
    def column(self) -> int:
        return column_after(self.shown.text, self.start_column)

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
            is_red = style[1] == "in" and style[2] in ("r", "re")
            kind = abbreviations.choose(
                "red" if is_red else style[2], _STYLES, f"display {style[1]}"
            )
            self.shown.is_error |= kind in ("error", "red")
            return style.end()
        if format := _FORMAT.match(rest):
            self.format = format[0]
            return format.end()
        found = _DIRECTIVE.match(rest)
        if found and (directive := abbreviations.expand(found[1], _DIRECTIVES)):
            if directive == "_request":
                self._answer_nothing(found[3] or "")
                return found.end()
            if found[2] and directive not in _WITH_ARGUMENT:  # as in _newline (a + b)
                self._obey(directive, 1)
                return found.end(1)
            self._obey(directive, self._count(found[3] or "1"))
            return found.end()
        if rest.count('"') == 1 and rest.startswith('"'):  # the end of the line closes the string
            self._show(rest[1:])
            return len(rest)
        end = scan.quote_end(rest, 0) if scan.starts_quote(rest) else 0
        if not end or _STRING_OPERATOR.match(rest, end):
            end = expression_end(rest)
            self._show(evaluate(self.session, rest[:end]))
        else:
            self._show(scan.unquote(rest[:end]))
        return end

    def _answer_nothing(self, name: str) -> None:
        holder = self.session.locals if name.startswith("_") else self.session.globals
        holder[name.strip().removeprefix("_")] = ""
        self.shown.text += " (pystata-ml waits for no answer, and takes an empty one)"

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
            case "_quote":
                self._show('"')
            case "_char":
                self._show(chr(count % 0xD800))
            case _:
                self.shown.text += {"_newline": "\n", "_tab": "\t", "_skip": " "}[directive] * count

    def _show(self, value: float | str) -> None:
        if isinstance(value, str) and self.markup:
            self.shown.is_error |= "{err" in value
            value = plain_text(value, self.column, self.session.out.linesize)
        if self.format:
            value = formatted(value, self.format)
        text = value if isinstance(value, str) else general(value, 10)
        if len(text) * self.repeats > LONGEST_LINE:
            raise StataError(198, "_dup() asks for too long a line")
        self.shown.text += text * self.repeats
        self.format, self.repeats = "", 1
