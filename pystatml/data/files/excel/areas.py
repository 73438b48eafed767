"""Rectangles of cells, and their names such as A3:F100."""

from __future__ import annotations

import re
from functools import reduce
from typing import NamedTuple

from pystatml.errors import invalid_option

_CELL = r"([A-Z]{1,3})([1-9]\d{0,6})"
_CELL_RANGE = re.compile(f"(?:{_CELL})?(?::(?:{_CELL})?)?")
_NO_END = 2**31


class Area(NamedTuple):
    """Rows and columns are counted from 0."""

    rows: range = range(0)
    columns: range = range(0)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    @property
    def name(self) -> str:
        if not self.size:
            return ""
        return ":".join(f"{letters_of(self.columns[end])}{self.rows[end] + 1}" for end in (0, -1))

    def joined(self, other: Area) -> Area:
        """The smallest area that covers both."""
        if not (self.size and other.size):
            return self if self.size else other
        pairs = zip(self, other, strict=True)
        return Area(*(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs))


def letters_of(column: int) -> str:
    before, last = divmod(column, 26)
    return (letters_of(before - 1) if before else "") + chr(ord("A") + last)


def column_of(letters: str) -> int:
    return reduce(lambda count, letter: 26 * count + ord(letter) - ord("A") + 1, letters, 0) - 1


def position_of(cell: str) -> tuple[int, int]:
    """The row and the column that the option cell() names."""
    found = re.fullmatch(_CELL, cell.strip().upper())
    if not found:
        raise invalid_option("cell", "It takes a cell such as B3.")
    return int(found[2]) - 1, column_of(found[1])


def chosen_area(cellrange: str, used: Area) -> Area:
    """What cellrange() asks for, as far as the sheet goes. An open end is that of the sheet."""
    found = _CELL_RANGE.fullmatch(cellrange.strip().upper())
    left, top, right, bottom = found.groups() if found else ("",) * 4
    rows = range(int(top or 1) - 1, int(bottom or _NO_END))
    columns = range(column_of(left or "A"), column_of(right) + 1 if right else _NO_END)
    if not (found and rows and columns):
        raise invalid_option("cellrange", "It takes a range such as A3:F100, A3 or :F100.")
    first_row, first_column = (rows[0], columns[0]) if top else (axis.start for axis in used)
    return Area(
        range(first_row, min(rows.stop, used.rows.stop)),
        range(first_column, min(columns.stop, used.columns.stop)),
    )
