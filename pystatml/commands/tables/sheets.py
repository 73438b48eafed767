"""The names of a workbook's cells and sheets, as commands take them."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.data.files.workbooks import MOST_COLUMNS, MOST_ROWS, check_sheet_name
from pystatml.errors import StataError
from pystatml.syntax import scan

_CELL = re.compile(r"([A-Za-z]{1,3})([1-9]\d*)")


class CellRange(NamedTuple):
    """Rows and columns count from 1."""

    row: int
    column: int
    last_row: int
    last_column: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.last_row - self.row + 1, self.last_column - self.column + 1


def check_fits(row: int, column: int) -> None:
    if row > MOST_ROWS or column > MOST_COLUMNS:
        raise StataError(198, "the cells reach beyond the edge of the sheet")


def cell_range(text: str) -> CellRange:
    """From B2, B2:D5 or (B2:D5)."""
    first, _, last = text.strip("() ").partition(":")
    rows, columns = zip(_cell(first, text), _cell(last or first, text), strict=True)
    return CellRange(min(rows), min(columns), max(rows), max(columns))


def _cell(text: str, whole: str) -> tuple[int, int]:
    found, column = _CELL.fullmatch(text.strip()), 0
    for letter in found[1].upper() if found else "":
        column = 26 * column + ord(letter) - ord("A") + 1
    if not found or int(found[2]) > MOST_ROWS or column > MOST_COLUMNS:
        raise StataError(198, f"{whole}: invalid cell name", "Write B2, or B2:D5 for a range.")
    return int(found[2]), column


def sheet_option(text: str) -> tuple[str, bool]:
    """From sheet(name [, replace]): the name, and whether the sheet is emptied first."""
    name, options = text_and_options(text, "replace")
    if name := scan.unquote(name):
        check_sheet_name(name)
    return name, "replace" in options


def chosen_sheet(book: Any, text: str) -> Any:
    """The sheet that the option names, made if need be; by default the first."""
    name, is_replaced = sheet_option(text)
    # Excel does not tell names apart by their case.
    found = next((s for s in book.worksheets if name.lower() in ("", s.title.lower())), None)
    if found is None:
        return book.create_sheet(name or "Sheet1")
    if not is_replaced:
        return found
    place = book.index(found)
    book.remove(found)
    return book.create_sheet(found.title, place)
