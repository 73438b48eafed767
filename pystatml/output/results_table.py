"""A table of results, before it is written in any format. Every table command builds one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pystatml.output.formats import formatted, parse_format

_FIGURES = re.compile(r"[-(\[]*[\d.][-+\d.,e()\[\] ]*|-")
#: The characters in one step of indentation.
INDENT = 2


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


class Look(NamedTuple):
    #: "left", "center" or "right"; "" leaves it to the format.
    align: str = ""
    is_bold: bool = False
    is_italic: bool = False
    #: How many steps a label stands in from its edge.
    indent: int = 0


class Cell(NamedTuple):
    text: str = ""
    stars: str = ""
    #: Made of our own digits and brackets, and not of anything that a user wrote.
    is_number: bool = False
    #: How many columns it heads. The cells after it that it covers have a span of 0.
    span: int = 1
    markup: Markup = Markup()
    look: Look = Look()
    #: The unrounded number behind the text, for a spreadsheet.
    value: float | None = None


def is_figures(text: str) -> bool:
    """Whether it holds only digits, signs and brackets, which no format needs to escape."""
    return _FIGURES.fullmatch(text) is not None


class Row(NamedTuple):
    label: str = ""
    cells: Sequence[Cell] = ()
    #: The label of a row of markup is a line that the user wrote in the table's format.
    kind: Literal["head", "body", "rule", "gap", "markup"] = "body"
    markup: Markup = Markup()
    #: That of the label.
    look: Look = Look()

    @property
    def all_cells(self) -> list[Cell]:
        return [Cell(self.label, look=self.look), *self.cells]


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
    #: A label that ends in R-squared is set as a formula.
    raises_squares: bool = True


@dataclass
class ResultsTable:
    rows: list[Row]
    #: For each column after the labels, whether it leaves room for stars.
    starred: list[bool]
    stars: Stars = Stars()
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
    #: How many columns hold the labels of rows, and whether a line follows them in plain text.
    label_columns: int = 1
    has_bar: bool = False
    #: Further blanks on each side of a column whose width is fitted to its cells.
    padding: int = 0

    @property
    def star_rooms(self) -> list[int]:
        return [self.stars.width * is_starred for is_starred in self.starred]

    @property
    def width(self) -> int:
        return self.label_width + sum(1 + self.cell_width + room for room in self.star_rooms)

    @property
    def text_rows(self) -> list[Row]:
        return [row for row in self.rows if row.kind in ("head", "body")]

    def bordered_rows(self) -> Iterator[tuple[Row, bool, bool]]:
        """For formats whose rules are borders: each row, and whether one is above and below it."""
        shown = [place for place, row in enumerate(self.rows) if row.kind not in ("rule", "markup")]
        for place in shown:
            yield (
                self.rows[place],
                self.is_ruled_above(place),
                self.has_rules and place == shown[-1],
            )

    def is_ruled_above(self, place: int) -> bool:
        return self.rows[place - 1].kind == "rule" if place else self.has_rules

    def column_widths(self, gap: int = 1) -> list[int]:
        """In characters, the labels first. A heading that spans columns widens them evenly."""
        widths = [0] * (len(self.starred) + 1)
        placed = [pair for row in self.text_rows for pair in enumerate(row.all_cells)]
        for start, cell in sorted(placed, key=lambda pair: pair[1].span):
            needed = shown_width(cell.text + cell.stars) + INDENT * cell.look.indent
            lacking = needed - sum(widths[start : start + cell.span]) - gap * (cell.span - 1)
            for step in range(lacking if cell.span else 0):
                widths[start + step % cell.span] += 1
        return widths

    def all_notes(self) -> list[str]:
        legend = [", ".join(self.stars.legend())] if self.stars and self.has_legend else []
        return [*self.notes, *legend, *self.last_notes]


def shown_width(text: str) -> int:
    """East Asian characters fill two places, and combining marks none."""
    if text.isascii():
        return len(text)
    from unicodedata import combining, east_asian_width

    return sum(2 if east_asian_width(c) in "WF" else 1 for c in text if not combining(c))


def number_text(value: float, format: str) -> str:
    """In a %format, with # decimals, or with at least # significant digits for a#."""
    if format.isdecimal() and len(format) < 3:
        format = f"%12.{format}f"
    elif format[:1] == "a" and format[1:] in ("", *"123456789"):
        format = _adaptive_format(abs(value), int(format[1:] or 3))
    parse_format(format)
    return formatted(value, format).strip()


def _adaptive_format(size: float, digits: int) -> str:
    if not math.isfinite(size) or size == int(size):
        return "%12.0f"
    exponent = math.floor(math.log10(size))
    decimals = max(digits - exponent, 1) if size >= 1 else digits - exponent - 1
    return f"%12.{digits - 1}e" if decimals > 9 or exponent >= 9 else f"%12.{decimals}f"
