"""From a worksheet to a Dataset."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pystatml.data.calendar import LAST_DAY, MILLISECONDS_A_DAY
from pystatml.data.dataset import Dataset
from pystatml.data.files.dates import (
    DAYS_FROM_EXCELS_ORIGIN,
    clock_variable,
    duration_variable,
    is_moment,
    milliseconds_of,
)
from pystatml.data.files.excel.areas import Area, chosen_area, column_of, letters_of
from pystatml.data.files.excel.sheets import Sheet, read_sheet
from pystatml.data.files.imported import (
    MISSING_WORDS,
    Imported,
    numeric_variable,
    resembles_numbers,
    stopped_by,
    string_variable,
    total_notes,
)
from pystatml.data.files.names import LONGEST_LABEL, header_names
from pystatml.data.files.opening import FilePath
from pystatml.data.variable import Variable
from pystatml.errors import StataError

_LAST_SERIAL = LAST_DAY + DAYS_FROM_EXCELS_ORIGIN
_FIRST_OF_MARCH_1900 = 61


def read_excel(
    path: FilePath,
    *,
    sheet: str | None = None,
    cellrange: str = "",
    firstrow: bool = False,
    allstring: bool = False,
    case: str = "preserve",
    wanted: Mapping[str, str] | None = None,
) -> Imported:
    """Without `firstrow`, variables are named by their column's letters.

    `wanted` names the only variables to make, each with its column's letters or "" for the next.
    """
    cells = read_sheet(path, sheet)
    area = chosen_area(cellrange, cells.used)
    if firstrow and not cellrange:  # the names are not in a blank row
        area = area._replace(rows=range(cells.filled.rows.start, area.rows.stop))
    numbers = _column_numbers(area, wanted or {})
    notes = _notes(cells, Area(area.rows, range(min(numbers), max(numbers) + 1))) if numbers else []
    rows = area.rows[int(firstrow) :] if numbers else range(0)
    data = Dataset(len(rows))
    data.require_room(data.rows, len(numbers))
    headers = [
        _text(cells.column(n, area.rows[:1])[0]).strip() if firstrow else "" for n in numbers
    ]
    names = wanted or header_names(headers, list(map(letters_of, numbers)), case)
    for name, header, number in zip(names, headers, numbers, strict=True):
        column = cells.column(number, rows)
        variable = _texts(column) if allstring else _variable(column, name, notes)
        data.add(name, variable.described(label=header[:LONGEST_LABEL]))
    if sheet is None and cells.others and len(data.variables) < 2:
        notes.append(f"the first sheet was read; sheet() chooses among {', '.join(cells.others)}")
    return Imported(data, notes + total_notes(data))


def _column_numbers(area: Area, wanted: Mapping[str, str]) -> Sequence[int]:
    if not wanted:
        return area.columns if area.size else ()
    numbers = [
        column_of(letters) if letters else number
        for number, letters in enumerate(wanted.values(), area.columns.start)
    ]
    for name, number in zip(wanted, numbers, strict=True):
        if number not in area.columns or not area.size:
            hint = f"The cells to read are {area.name or 'none'}."
            raise StataError(198, f"column {letters_of(number)} for {name} out of range", hint)
    return numbers


def _notes(cells: Sheet, area: Area) -> list[str]:
    empty_rows = range(max(cells.filled.rows.stop, area.rows.start), area.rows.stop)
    counts = {
        "formulas with no stored result were read as missing": cells.markup.count_bare_formulas(
            area
        ),
        "errors such as #DIV/0! were read as missing": cells.markup.count_errors(area),
        "empty rows at the end are formatted, and so became observations": len(empty_rows),
    }
    return [f"{remark} ({count:,})" for remark, count in counts.items() if count]


def _variable(cells: list[Any], name: str, notes: list[str]) -> Variable:
    words = {cell for cell in cells if type(cell) is str}
    absent = {word: MISSING_WORDS[word.strip()] for word in words if word.strip() in MISSING_WORDS}
    kinds = set(map(type, cells)) - {str}
    if len(absent) == len(words):
        known = [absent.get(cell, cell) for cell in cells] if absent else cells
        if kinds <= {int, float, bool}:
            return numeric_variable(np.array(known, dtype=np.float64))
        if all(is_moment(cell) or not cell <= _LAST_SERIAL for cell in known):
            return _moments(known, name, notes)
    if kinds:
        obstacles = words - absent.keys() or set(filter(is_moment, cells))
        row = next(row for row, cell in enumerate(cells) if cell in obstacles)
        cure = "; firstrow takes names from the top row, and cellrange() skips a title"
        notes.append(stopped_by(name, _text(cells[row]), row) + (cure if row < 3 else ""))
    elif all(resembles_numbers([word]) for word in words - absent.keys()):
        notes.append(f"{name} was read as text, as the sheet stores it; see destring")
    return _texts(cells)


def _moments(cells: list[Any], name: str, notes: list[str]) -> Variable:
    """A number among the cells is missing, or a day beyond the year 9999 that is a code."""
    origin = DAYS_FROM_EXCELS_ORIGIN * MILLISECONDS_A_DAY
    clock = np.array(
        [
            milliseconds_of(cell) if is_moment(cell) else cell * MILLISECONDS_A_DAY - origin
            for cell in cells
        ]
    )
    is_date = np.array([isinstance(cell, datetime.date) for cell in cells])
    has_times = any(isinstance(cell, datetime.time | datetime.timedelta) for cell in cells)
    elapsed = clock[is_date] + origin
    if not has_times or (np.abs(elapsed) > _FIRST_OF_MARCH_1900 * MILLISECONDS_A_DAY).any():
        return clock_variable(clock)
    # Times of more than a day come as dates early in 1900, which Excel takes for a leap year.
    clock[is_date] = np.where(elapsed > 0, elapsed - MILLISECONDS_A_DAY, elapsed)
    return duration_variable(clock, name, notes)


def _texts(cells: Sequence[Any]) -> Variable:
    return string_variable([cell if type(cell) is str else _text(cell) for cell in cells])


def _text(cell: Any) -> str:
    if isinstance(cell, int | float):
        return f"{cell:.16g}"
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)
