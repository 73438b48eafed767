"""The directives of `display`, which the macro function of that name shares."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pystatml.errors import StataError
from pystatml.output.formats import format_width, formatted, general
from pystatml.output.smcl import column_after, plain_text
from pystatml.runtime.expressions import evaluate, evaluate_number
from pystatml.runtime.expressions.scalars import compile_value
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.expressions import expression_end, parse_expression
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
    return _Line(session, column, markup).render(text)


class _Item(NamedTuple):
    #: A directive's full name, or "comma", "style", "format", "string" or "expression".
    kind: str
    text: str = ""


def check_directives(text: str) -> None:
    """Fail as `displayed` would on any data."""
    for kind, argument in _items(text):
        if kind == "format":
            format_width(argument)
        elif kind == "expression" or (kind.startswith("_") and kind != "_request"):
            compile_value(parse_expression(argument.removeprefix("=")))


def _items(text: str) -> Iterator[_Item]:
    while text := text.strip():
        item, length = _first_item(text)
        yield item
        text = text[length:]


def _first_item(rest: str) -> tuple[_Item, int]:
    """The item that opens the text, and its length."""
    if rest.startswith(","):
        return (_Item("comma"), 2) if rest.startswith(",,") else (_Item("comma", " "), 1)
    if rest.startswith("="):  # it may announce an expression
        return _Item("comma"), 1
    if style := _STYLE.match(rest):
        word = "red" if style[1] == "in" and style[2] in ("r", "re") else style[2]
        return _Item(
            "style", abbreviations.choose(word, _STYLES, f"display {style[1]}")
        ), style.end()
    if format := _FORMAT.match(rest):
        return _Item("format", format[0]), format.end()
    found = _DIRECTIVE.match(rest)
    if found and (directive := abbreviations.expand(found[1], _DIRECTIVES)):
        if directive == "_request":
            return _Item(directive, found[3] or ""), found.end()
        if found[2] and directive not in _WITH_ARGUMENT:  # as in _newline (a + b)
            return _Item(directive, "1"), found.end(1)
        return _Item(directive, found[3] or "1"), found.end()
    if rest.count('"') == 1 and rest.startswith('"'):  # the end of the line closes the string
        return _Item("string", rest[1:]), len(rest)
    end = scan.quote_end(rest, 0) if scan.starts_quote(rest) else 0
    if end and not _STRING_OPERATOR.match(rest, end):
        return _Item("string", scan.unquote(rest[:end])), end
    end = expression_end(rest)
    return _Item("expression", rest[:end]), end


class _Line:
    def __init__(self, session: Session, column: int, markup: bool) -> None:
        self.session = session
        self.start_column = column
        self.shown = Shown()
        self.format = ""
        self.repeats = 1
        self.markup = markup

    @property
    def column(self) -> int:
        return column_after(self.shown.text, self.start_column)

    def render(self, line: str) -> Shown:
        for kind, text in _items(line):
            match kind:
                case "comma":
                    self.shown.text += text
                case "style":
                    self.shown.is_error |= text in ("error", "red")
                case "format":
                    self.format = text
                case "string":
                    self._show(text)
                case "expression":
                    self._show(evaluate(self.session, text))
                case "_request":
                    self._answer_nothing(text)
                case _:
                    self._obey(kind, self._count(text))
        return self.shown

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
