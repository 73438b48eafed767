"""The cells of a worksheet, through calamine."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from pystatml.data.files.excel.areas import Area
from pystatml.data.files.excel.markup import Markup
from pystatml.data.files.opening import FilePath, cannot_open, read_bytes
from pystatml.errors import StataError
from pystatml.numerics.memory import require_memory

_BYTES_A_CELL = 48
_MOST_CELLS_UNCHECKED = 2**23
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_FIRST_DAY = (datetime.datetime(100, 1, 1) - _DAY_ZERO).days


class Sheet:
    """An empty cell is an empty string. `used` includes the cells that only have a format."""

    def __init__(self, book: Any, content: bytes, name: str) -> None:
        self.others = [each for each in book.sheet_names if each != name]
        self.markup = Markup(content, name)
        self.used = self.markup.used_area()
        if self.used.size > _MOST_CELLS_UNCHECKED:  # calamine ends the process if memory runs out
            filled = self.markup.filled_area()
            what = f"The cells {filled.name} of {name}"
            require_memory(_BYTES_A_CELL * filled.size, what, "Delete stray cells far out.")
        self._sheet = book.get_sheet_by_name(name)
        self.filled = Area()
        if self._sheet.start:
            ends = zip(self._sheet.start, self._sheet.end, strict=True)
            self.filled = Area(*(range(first, last + 1) for first, last in ends))
        self.used = self.used.joined(self.filled)

    def column(self, number: int, rows: range) -> list[Any]:
        if number not in self.filled.columns:
            return [""] * len(rows)
        cells = [""] * self.filled.rows.start + list(self._columns[number])
        cells = cells[rows.start : rows.stop]
        if datetime.time in set(map(type, cells)):
            self._restore_early_dates(cells, number, rows)
        return cells + [""] * (len(rows) - len(cells))

    @cached_property
    def _columns(self) -> dict[int, tuple[Any, ...]]:
        return dict(enumerate(zip(*self._sheet.to_python(), strict=True), self.filled.columns[0]))

    @cached_property
    def _negatives(self) -> dict[tuple[int, int], float]:
        return self.markup.negative_numbers()

    def _restore_early_dates(self, cells: list[Any], column: int, rows: range) -> None:
        """Days before 1900 are negative numbers."""
        for place, cell in enumerate(cells):
            if type(cell) is datetime.time and (days := self._negatives.get((rows[place], column))):
                cells[place] = _DAY_ZERO + datetime.timedelta(days) if days > _FIRST_DAY else days


def read_sheet(path: FilePath, name: str | None) -> Sheet:
    """The sheet of this name in any case of letters, or the first."""
    with _workbook(path) as (book, content, names):
        fitting = [each for each in names if name is None or each.lower() == name.lower()]
        if not fitting:
            hint = f"The workbook has: {', '.join(names) or 'none'}."
            raise StataError(601, f"worksheet {name or 1} not found", hint)
        return Sheet(book, content, fitting[0])


def sheet_ranges(path: FilePath) -> dict[str, str]:
    """Each sheet's name, with its used range such as A1:F20."""
    with _workbook(path) as (book, content, names):
        return {name: Sheet(book, content, name).used.name for name in names}


@contextmanager
def _workbook(path: FilePath) -> Iterator[tuple[Any, bytes, list[str]]]:
    import python_calamine as calamine

    content = read_bytes(path)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        kind = calamine.SheetTypeEnum.WorkSheet
        yield book, content, [sheet.name for sheet in book.sheets_metadata if sheet.typ == kind]
    except BaseException as error:
        # A panic of the Rust library is of a class that cannot be imported.
        if isinstance(error, calamine.CalamineError) or type(error).__name__ == "PanicException":
            raise cannot_open(path, _obstacle(content)) from None
        raise


def _obstacle(content: bytes) -> str:
    start = content[:512]
    if "EncryptedPackage".encode("utf-16-le") in content:
        return "It is encrypted. Save it without its password."
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "It is a web page or XML under a workbook's name. Save it as .xlsx."
    if start and b"\0" not in start:
        return "It is a text file; see import delimited."
    return "It is not a workbook, or it is damaged or has a password."
