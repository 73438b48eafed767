"""From columns of cells to a worksheet."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pystatml.data.files import workbooks
from pystatml.data.files.excel.areas import position_of
from pystatml.data.files.opening import FilePath
from pystatml.errors import StataError


class SheetColumn(NamedTuple):
    cells: Sequence[str | float]
    number_format: str = ""


def write_sheet(
    columns: Sequence[SheetColumn],
    path: FilePath,
    *,
    replace: bool = False,
    sheet: str = "",
    existing: str = "",
    cell: str = "A1",
    keep_formats: bool = False,
) -> None:
    """A named `sheet` is added to a workbook that exists, unless that is to be replaced.

    `existing` says what to do with a sheet of the same name: "modify" or "replace" it.
    """
    top, left = position_of(cell)
    _check_size(top + len(columns[0].cells), left + len(columns))
    workbooks.check_sheet_name(name := sheet or "Sheet1")
    modify = bool(sheet or existing) and not replace and os.path.exists(path)
    with workbooks.writing_workbook(
        path, replace=replace, modify=modify, streamed=not modify
    ) as book:
        target = _sheet(book, name, existing)
        if modify:
            _overwrite(target, columns, top, left, keep_formats)
        else:
            _stream(target, columns, top, left)


def _check_size(rows: int, columns: int) -> None:
    if rows > workbooks.MOST_ROWS or columns > workbooks.MOST_COLUMNS:
        hint = (
            f"A sheet has {workbooks.MOST_ROWS:,} rows and {workbooks.MOST_COLUMNS:,} columns, and "
            f"these data need {rows:,} and {columns:,}. See export delimited."
        )
        raise StataError(198, "too many or no observations specified", hint)


def _sheet(book: Any, name: str, existing: str) -> Any:
    old = next((each for each in book.worksheets if each.title.lower() == name.lower()), None)
    if old is None:
        return book.create_sheet(name)
    if not existing:
        hint = f'Write sheet("{name}", modify) or sheet("{name}", replace).'
        raise StataError(602, f"worksheet {name} already exists", hint)
    if existing == "modify":
        return old
    place = book.index(old)
    book.remove(old)
    return book.create_sheet(old.title, place)


def _overwrite(
    sheet: Any, columns: Sequence[SheetColumn], top: int, left: int, keep_formats: bool
) -> None:
    for number, (values, number_format) in enumerate(columns, left + 1):
        for row, value in enumerate(values, top + 1):
            cell = sheet.cell(row, number)
            if type(cell).__name__ == "MergedCell":
                hint = "Unmerge it, or start elsewhere with cell()."
                raise StataError(198, f"cell {cell.coordinate} is part of a merged cell", hint)
            if not keep_formats:
                cell.style = "Normal"
            is_kept = keep_formats and cell.number_format != "General"
            workbooks.set_cell(cell, value, "" if is_kept else number_format)


def _stream(sheet: Any, columns: Sequence[SheetColumn], top: int, left: int) -> None:
    # A text that is refused halfway would leave openpyxl's stream open, so that is found first.
    for column in columns:
        for text in {cell for cell in column.cells if isinstance(cell, str)}:
            workbooks.escaped(text)
    for _ in range(top):
        sheet.append([])
    for row in zip(*(_streamed_cells(sheet, column) for column in columns), strict=True):
        sheet.append((None,) * left + row)


def _streamed_cells(sheet: Any, column: SheetColumn) -> Iterator[Any]:
    from openpyxl.cell import WriteOnlyCell

    for value in column.cells:
        if value == "" or value != value:
            yield None
        elif not column.number_format and workbooks.is_plain_number(value):
            yield value
        else:
            cell = WriteOnlyCell(sheet)
            workbooks.set_cell(cell, value, "" if isinstance(value, str) else column.number_format)
            yield cell
