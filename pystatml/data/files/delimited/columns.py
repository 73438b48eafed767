"""Makes a variable of a column of cells, and says why if that is not the numeric one expected."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pystatml.data import missing
from pystatml.data.files.cures import conversion
from pystatml.data.files.delimited.options import PADDING
from pystatml.data.files.imported import (
    LARGEST_EXACT_INTEGER,
    Notation,
    numeric_variable,
    resembles_numbers,
    shown,
    stopped_by,
    string_variable,
)
from pystatml.data.variable import Variable

_CURES = {
    Notation(".", ","): 'groupseparator(",")',
    Notation(","): 'decimalseparator(",")',
    Notation("."): 'decimalseparator(".")',
    Notation(",", "."): 'groupseparator(".")',
    Notation(".", " "): 'groupseparator(" ")',
    Notation(",", " "): 'decimalseparator(",") groupseparator(" ")',
}
_CELLS_JUDGED = 2000
_WIDE_DIGIT = re.compile("[\uff10-\uff19]")
# The World Bank's, Eurostat's and the IMF's.
_MARKS_OF_MISSING = ("..", ":", "...")
_LEADING_ZERO = re.compile(r"\s*0\d+\s*")


class ColumnReader:
    """`position` is the column's number in the file, as stringcols() and numericcols() take it."""

    def __init__(self, notation: Notation, fractions: str, notes: list[str]) -> None:
        self.notation = notation
        self.fractions = fractions
        self.notes = notes

    def inferred(self, cells: Sequence[str], name: str, position: int) -> Variable:
        numbers: dict[str, float] = {}
        if cells and self.notation.number(cells[0]) is None:
            return self._text(cells, cells[0], name, position)
        for cell in dict.fromkeys(cells):
            value = self.notation.number(cell)
            if value is None:
                return self._text(cells, cell, name, position)
            if abs(value) >= LARGEST_EXACT_INTEGER and _is_inexact_integer(cell, value):
                self.notes.append(
                    f"{name} was read as text: {shown(cell)} has more digits than a number can "
                    f"hold; numericcols({position}) rounds it"
                )
                return string_variable(cells)
            numbers[cell] = value
        return self._numeric(cells, numbers)

    def forced(self, cells: Sequence[str], name: str) -> Variable:
        read = {cell: self.notation.number(cell) for cell in dict.fromkeys(cells)}
        numbers = {cell: np.nan if value is None else value for cell, value in read.items()}
        if lost := [cell for cell in cells if read[cell] is None]:
            self.notes.append(
                f"{len(lost):,} of the values of {name} became missing, the first being "
                f"{shown(lost[0])} in observation {cells.index(lost[0]) + 1:,}"
            )
        return self._numeric(cells, numbers)

    def note_leading_zeros(self, cells: Sequence[str], name: str, position: int) -> None:
        if code := next(filter(_LEADING_ZERO.fullmatch, cells), None):
            self.notes.append(
                f"{name} lost the leading zeros of {shown(code)}; stringcols({position}) keeps them"
            )

    def _numeric(self, cells: Sequence[str], numbers: dict[str, float]) -> Variable:
        values = np.fromiter(map(numbers.__getitem__, cells), np.float64, len(cells))
        return numeric_variable(values, self.fractions)

    def _text(self, cells: Sequence[str], obstacle: str, name: str, position: int) -> Variable:
        # A long column is judged by cells from all over it.
        filled = list(filter(None, cells))
        distinct = {obstacle, *filled[:_CELLS_JUDGED], *filled[:: len(filled) // _CELLS_JUDGED + 1]}
        if resembles_numbers(distinct) or not distinct.isdisjoint(missing.BY_NAME):
            cure = self._cure(cells, obstacle, name, position)
            self.notes.append(f"{stopped_by(name, obstacle, cells.index(obstacle))}; {cure}")
        self._note_blanks(cells, name)
        return string_variable(cells)

    def _cure(self, cells: Sequence[str], obstacle: str, name: str, position: int) -> str:
        options = [cure for notation, cure in _CURES.items() if notation.is_number(obstacle)]
        if options := [cure for cure in options if '" "' not in cure] or options[:1]:
            return f"see {' or '.join(options[:2])}"
        if commands := conversion(obstacle, name):
            return f"to convert it, {commands}"
        if _WIDE_DIGIT.search(obstacle):
            return "retype its full-width digits as plain ones"
        cure = f"see numericcols({position})"
        if obstacle.strip() in _MARKS_OF_MISSING:
            return f"numericcols({position}) reads it as missing"
        if cells[0] == obstacle:
            return f"{cure}, varnames(#) if that row holds the names, or rowrange() if units"
        if cells.index(obstacle) == len(cells) - 1:
            return f"{cure}, or rowrange() if that last row is a total or a footnote"
        return cure

    def _note_blanks(self, cells: Sequence[str], name: str) -> None:
        """They make two categories of one. The first rows tell whether a file has them."""
        for row, cell in enumerate(cells[:_CELLS_JUDGED], 1):
            if cell.strip(PADDING) not in (cell, ""):
                self.notes.append(
                    f"{name} keeps the blanks around {shown(cell)} in observation {row:,}; "
                    f"replace {name} = strtrim({name}) removes them"
                )
                return


def _is_inexact_integer(cell: str, value: float) -> bool:
    digits = cell.strip().lstrip("+-").lstrip("0")
    return digits.isdecimal() and int(digits) != abs(value)
