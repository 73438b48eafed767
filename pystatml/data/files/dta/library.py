"""Values through pyreadstat, the usual reader, and the reasons for which it is passed over."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pystatml.data.files.bundled import BUNDLED
from pystatml.data.files.dta.layout import Layout
from pystatml.data.files.dta.records import Rows, packed_columns
from pystatml.data.storage import is_string_type
from pystatml.errors import StataError

_CHOICE = "PYSTATML_DTA_READER"
# pyreadstat makes a Python object of each cell, and compares each name with all before it.
_MOST_CELLS = 1_000_000
_MOST_VARIABLES = 5_000
# It gives each byte a character of its own, so that the text can be decoded as we see fit.
_TRANSPARENT = "iso-8859-1"


class _Unfit(Exception):
    """pyreadstat refuses the file, or would misread it."""


def library_columns(layout: Layout, wanted: Sequence[int], rows: Rows) -> dict[int, list[Any]]:
    """The cells of these columns by position, with strings as bytes.

    There are none where the file is to be read directly.
    """
    choice = os.environ.get(_CHOICE, "")
    if choice not in ("", "pyreadstat", "direct"):
        raise StataError(198, f"{_CHOICE} is {choice}", "Set it to pyreadstat or direct.")
    if choice == "direct" or not (wanted and layout.rows):
        return {}
    is_whole = rows is None and len(wanted) == layout.count
    is_small = layout.rows * layout.count <= _MOST_CELLS and layout.count <= _MOST_VARIABLES
    # Importing pyreadstat would be a tenth of the time that an example takes.
    is_bundled = Path(layout.cursor.name).parent == BUNDLED
    if not choice and (is_bundled or not (is_whole and is_small)):
        return {}
    try:
        _check_fit(layout)
        columns = _read(layout)
    except _Unfit as reason:
        if not choice:
            return {}
        hint = f"{reason}. Unset {_CHOICE} to have it read directly."
        raise StataError(610, f"pyreadstat cannot read {layout.cursor.name}", hint) from None
    return {index: _cells(layout, index, columns[index], rows) for index in wanted}


def _check_fit(layout: Layout) -> None:
    number = layout.release.number
    if not 108 <= number <= 119:  # it refuses 102, 103, 120 and 121, and misreads missing values
        raise _Unfit(f"It is in format {number}")
    if not layout.has_true_map:
        raise _Unfit("Its map of sections is wrong")
    if len(set(layout.names)) < layout.count or not all(layout.names):
        raise _Unfit("A variable's name is empty or repeated")
    if layout.binary_strings:
        raise _Unfit("It has binary strings")
    long = [index for index, kind in enumerate(layout.kinds) if kind == "strL"]
    for pointers in packed_columns(layout, long).values():
        if not layout.long_strings.keys() >= set(pointers.tolist()):
            raise _Unfit("A long string is not in the file")
    # It looks for long strings by bisection.
    if not layout.has_ordered_strings:
        raise _Unfit("Its long strings are out of order")


def _read(layout: Layout) -> list[list[Any]]:
    import pyreadstat

    layout.cursor.file.seek(0)
    try:
        columns, _ = pyreadstat.read_dta(
            io.BytesIO(layout.cursor.file.read()),
            output_format="dict",
            user_missing=True,
            disable_datetime_conversion=True,
            encoding=None if layout.release.is_unicode else _TRANSPARENT,
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise _Unfit(error) from None
    if len(columns) != layout.count:
        raise _Unfit("Two variables' names come out alike")
    return list(columns.values())


def _cells(layout: Layout, index: int, cells: list[Any], rows: Rows) -> list[Any]:
    kind = layout.kinds[index]
    if rows is not None:
        cells = [cells[row] for row in rows.tolist()]
    if not is_string_type(kind):
        return cells
    # Long strings are taken as UTF-8, whatever encoding is named.
    encoding = "utf-8" if layout.release.is_unicode or kind == "strL" else _TRANSPARENT
    raw = {text: text.encode(encoding) for text in set(cells)}
    return [raw[text] for text in cells]
