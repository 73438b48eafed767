"""A table of several models' results, before it is written in any format."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pystatml.output.formats import formatted, parse_format


@dataclass(frozen=True)
class Stars:
    """Marks of significance, each with its level as the user typed it. False if there are none."""

    levels: tuple[tuple[str, str], ...] = ()

    @staticmethod
    def of(marks: Sequence[str], levels: Sequence[str]) -> Stars:
        """No stars unless each mark has a level, and these fall from 1 towards 0."""
        try:
            numbers = [float(level) for level in levels]
        except ValueError:
            return Stars()
        is_falling = numbers == sorted(set(numbers), reverse=True)
        if len(marks) != len(levels) or not is_falling or not all(0 < x <= 1 for x in numbers):
            return Stars()
        return Stars(tuple(zip(marks, levels, strict=True)))

    def __bool__(self) -> bool:
        return bool(self.levels)

    @property
    def width(self) -> int:
        return max((len(mark) for mark, _ in self.levels), default=0)

    def at(self, p: float) -> str:
        return next((mark for mark, level in reversed(self.levels) if p < float(level)), "")

    def legend(self) -> list[str]:
        return [f"{mark} p<{level}" for mark, level in self.levels]


class Markup(NamedTuple):
    """What the user wrote in the table's format, to stand around a cell or row unescaped."""

    before: str = ""
    after: str = ""

    def around(self, text: str) -> str:
        return self.before + text + self.after


class Cell(NamedTuple):
    text: str = ""
    stars: str = ""
    #: Made of our own digits and brackets, and not of anything that a user wrote.
    is_number: bool = False
    #: How many columns it heads. The cells after it that it covers have a span of 0.
    span: int = 1
    markup: Markup = Markup()


class Row(NamedTuple):
    label: str = ""
    cells: Sequence[Cell] = ()
    #: The label of a row of markup is a line that the user wrote in the table's format.
    kind: Literal["head", "body", "rule", "gap", "markup"] = "body"
    markup: Markup = Markup()


RULE, GAP = Row(kind="rule"), Row(kind="gap")


class Latex(NamedTuple):
    """The choices that only LaTeX has."""

    #: What `tabular` is told about each column after the labels.
    alignment: str = "c"
    width: str = ""
    is_float: bool = False
    is_long: bool = False
    #: The packages of a document around the table; None for no document.
    packages: Sequence[str] | None = None
    star_command: str = "sym"
    is_escaped: bool = True


@dataclass
class ResultsTable:
    rows: list[Row]
    #: For each column after the labels, whether it leaves room for stars.
    starred: list[bool]
    stars: Stars
    title: str = ""
    notes: list[str] = field(default_factory=list)
    #: Notes below the legend of the stars.
    last_notes: list[str] = field(default_factory=list)
    has_legend: bool = True
    has_rules: bool = True
    label_width: int = 12
    cell_width: int = 12
    #: The rows alone, to be placed in a table of the user's own.
    is_fragment: bool = False
    #: Numbers are written so that a spreadsheet reads them as numbers.
    is_plain: bool = False
    #: What becomes of a label that is wider than its column of fixed width.
    overflow: Literal["abbreviate", "wrap", "keep"] = "abbreviate"
    #: The user's own lines, in place of those that the format puts above and below the rows.
    opening: list[str] | None = None
    closing: list[str] | None = None
    latex: Latex = field(default_factory=Latex)

    @property
    def star_rooms(self) -> list[int]:
        return [self.stars.width * is_starred for is_starred in self.starred]

    @property
    def width(self) -> int:
        return self.label_width + sum(1 + self.cell_width + room for room in self.star_rooms)

    @property
    def text_rows(self) -> list[Row]:
        return [row for row in self.rows if row.kind in ("head", "body")]

    def all_notes(self) -> list[str]:
        legend = [", ".join(self.stars.legend())] if self.stars and self.has_legend else []
        return [*self.notes, *legend, *self.last_notes]


def number_text(value: float, format: str) -> str:
    """In a %format, with # decimals, or with at least # significant digits for a#."""
    if format.isdecimal() and len(format) < 3:
        format = f"%12.{format}f"
    elif format[:1] == "a" and format[1:] in tuple("123456789"):
        format = _adaptive_format(abs(value), int(format[1:]))
    parse_format(format)
    return formatted(value, format).strip()


def _adaptive_format(size: float, digits: int) -> str:
    if not math.isfinite(size) or size == int(size):
        return "%12.0f"
    exponent = math.floor(math.log10(size))
    decimals = max(digits - exponent, 1) if size >= 1 else digits - exponent - 1
    return f"%12.{digits - 1}e" if decimals > 9 or exponent >= 9 else f"%12.{decimals}f"
