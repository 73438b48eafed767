"""Excel workbooks (.xlsx), through openpyxl."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.files.dates import is_moment, moment_variable
from pystatml.data.files.imported import (
    MISSING_WORDS,
    Imported,
    Notation,
    numeric_variable,
    stopped_by,
    string_variable,
)
from pystatml.data.files.names import LONGEST_LABEL, header_names
from pystatml.data.files.opening import FilePath, cannot_open, reading
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, unsupported

_CELL = r"([A-Z]{1,3})([1-9]\d{0,6})"
_CELL_RANGE = re.compile(f"(?:{_CELL})?(?::(?:{_CELL})?)?")
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"


def read_excel(
    path: FilePath,
    *,
    sheet: str | None = None,
    cellrange: str = "",
    firstrow: bool = False,
    allstring: bool = False,
    case: str = "preserve",
) -> Imported:
    """Without `firstrow`, variables are named by their column's letters."""
    rows = _rows(path, sheet, cellrange, formulas=False)
    notes = _formula_notes(rows, path, sheet, cellrange)
    columns = _used_columns(rows, cellrange)
    letters, start = list(columns), int(firstrow)
    headers = [_text(cells[0]).strip() if firstrow else "" for cells in columns.values()]
    names = header_names(headers, letters, case)
    data = Dataset(len(columns[letters[0]]) - start if columns else 0)
    for name, header, cells in zip(names, headers, columns.values(), strict=True):
        variable = _texts(cells[start:]) if allstring else _variable(cells[start:], name, notes)
        data.add(name, variable.described(label=header[:LONGEST_LABEL]))
    return Imported(data, notes)


def sheet_names(path: FilePath) -> list[str]:
    with _workbook(path, formulas=False) as book:
        return [sheet.title for sheet in book.worksheets]


@contextmanager
def _workbook(path: FilePath, formulas: bool) -> Iterator[Any]:
    try:
        from openpyxl import load_workbook
    except ImportError:
        hint = 'In the folder of the source, run: pip install ".[excel]"'
        raise StataError(199, "import excel needs the package openpyxl", hint) from None
    with reading(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if file.read(4) == _OLD_WORKBOOK_MARK:
            raise unsupported("an .xls or encrypted workbook", "Save it as plain .xlsx or as CSV.")
        try:
            with closing(load_workbook(file, read_only=True, data_only=not formulas)) as book:
                yield book
        except (StataError, MemoryError):
            raise
        except Exception:  # damage surfaces as errors of zipfile, the XML parser and openpyxl
            raise cannot_open(path, "It is not an .xlsx workbook, or it is damaged.") from None


def _rows(path: FilePath, name: str | None, cellrange: str, formulas: bool) -> list[Sequence[Any]]:
    with _workbook(path, formulas) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is not None and name not in sheets:
            hint = f"The workbook has: {', '.join(sheets)}."
            raise StataError(601, f"worksheet {name} not found", hint)
        sheet = book.worksheets[0] if name is None else sheets[name]
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the data
        return list(sheet.iter_rows(**_bounds(cellrange), values_only=True))


def _bounds(cellrange: str) -> dict[str, int]:
    from openpyxl.utils import column_index_from_string

    found = _CELL_RANGE.fullmatch(cellrange.strip().upper())
    bounds = {"min_col": 1, "min_row": 1}
    parts = found.groups() if found else ()
    for key, part in zip(("min_col", "min_row", "max_col", "max_row"), parts, strict=False):
        if part:
            bounds[key] = int(part) if part.isdigit() else column_index_from_string(part)
    is_backwards = any(
        bounds.get(f"max_{axis}", np.inf) < bounds[f"min_{axis}"] for axis in ("col", "row")
    )
    if not found or is_backwards:
        raise invalid_option("cellrange", "It takes a range such as A3:F100, A3 or :F100.")
    return bounds


def _used_columns(rows: list[Sequence[Any]], cellrange: str) -> dict[str, Sequence[Any]]:
    """The columns by letter, without the empty margins of the sheet."""
    from openpyxl.utils import get_column_letter

    columns = list(zip_longest(*rows[_filled_span(rows)]))
    span = _filled_span(columns)
    first = _bounds(cellrange)["min_col"] + span.start
    return {get_column_letter(n): cells for n, cells in enumerate(columns[span], first)}


def _filled_span(lines: Sequence[Sequence[Any]]) -> slice:
    filled = [n for n, line in enumerate(lines) if any(cell is not None for cell in line)]
    return slice(filled[0], filled[-1] + 1) if filled else slice(0, 0)


def _formula_notes(
    rows: list[Sequence[Any]], path: FilePath, sheet: str | None, cellrange: str
) -> list[str]:
    """A workbook that no spreadsheet program has saved holds formulas without their results."""
    if not any(None in row for row in rows):
        return []
    count = sum(
        value is None and formula is not None
        for row, written in zip(rows, _rows(path, sheet, cellrange, formulas=True), strict=True)
        for value, formula in zip(row, written, strict=True)
    )
    return [f"formulas with no stored result were read as missing ({count:,})"] if count else []


def _variable(cells: Sequence[Any], name: str, notes: list[str]) -> Variable:
    known = [None if isinstance(c, str) and c.strip() in MISSING_WORDS else c for c in cells]
    present = [cell for cell in known if cell is not None]
    if present and all(map(is_moment, present)):
        return moment_variable(known)
    others = [cell for cell in present if not isinstance(cell, int | float)]
    if not others:
        numbers = [MISSING_WORDS[c.strip()] if isinstance(c, str) else c for c in cells]
        return numeric_variable(np.array(numbers, dtype=np.float64))
    if len(others) < len(present) or not all(isinstance(cell, str) for cell in others):
        obstacle = next((cell for cell in others if isinstance(cell, str)), others[0])
        row = known.index(obstacle)
        cure = (
            "; firstrow takes names from the top row, and cellrange() skips a title"
            if row < 3
            else ""
        )
        notes.append(stopped_by(name, _text(obstacle), row) + cure)
    elif all(map(Notation().is_number, others)):
        notes.append(f"{name} was read as text, as the sheet stores it; see destring")
    return _texts(cells)


def _texts(cells: Sequence[Any]) -> Variable:
    return string_variable(list(map(_text, cells)))


def _text(cell: Any) -> str:
    if isinstance(cell, int | float):
        return f"{cell:.16g}"
    if is_moment(cell) and hasattr(cell, "year"):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
