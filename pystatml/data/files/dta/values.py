"""The two ways to a file's values: through pyreadstat, and straight from the records."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pystatml.data import missing
from pystatml.data.files.dta.cells import rows_per_block
from pystatml.data.files.dta.layout import Layout
from pystatml.data.storage import NUMERIC_TYPES
from pystatml.numerics.arrays import Column, Floats
from pystatml.numerics.memory import require_memory

# pyreadstat makes a Python object of each cell, which is felt from about here on.
_MOST_LIBRARY_CELLS = 100_000
_MOST_LIBRARY_VARIABLES = 2_000
_MISSING_BY_TAG = {None: missing.MISSING} | {
    name[1]: value for name, value in missing.BY_NAME.items() if name != "."
}


def suits_library(layout: Layout) -> bool:
    """pyreadstat refuses formats 102, 103, 120 and 121, and misreads missing in 104 and 105."""
    return (
        108 <= layout.release.number <= 119
        and 0 < layout.rows * layout.count <= _MOST_LIBRARY_CELLS
        and layout.count <= _MOST_LIBRARY_VARIABLES
        and any(kind in NUMERIC_TYPES for kind in layout.kinds)
        and layout.has_true_map
        and len(set(layout.names)) == layout.count
    )


def library_numbers(layout: Layout) -> dict[int, Floats]:
    """The numeric columns by position, or none where pyreadstat refuses the file.

    Strings are not taken from it, since it knows one encoding for a whole file.
    """
    import pyreadstat

    numeric = [index for index, kind in enumerate(layout.kinds) if kind in NUMERIC_TYPES]
    layout.cursor.file.seek(0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cells, _ = pyreadstat.read_dta(
                layout.cursor.file,
                output_format="dict",
                user_missing=True,
                disable_datetime_conversion=True,
            )
        return {index: _numbers(cells[layout.names[index].decode()]) for index in numeric}
    except Exception:  # a stray byte in a label can surface as almost any error
        return {}


def _numbers(cells: Sequence[Any]) -> Floats:
    values = np.array([_MISSING_BY_TAG.get(cell, cell) for cell in cells], dtype=np.float64)
    # NaN and infinity, which other programs may write, mean plain missing.
    suspects = np.flatnonzero(~np.isfinite(values)).tolist()
    values[[row for row in suspects if isinstance(cells[row], float)]] = missing.MISSING
    return values


def packed_columns(layout: Layout, wanted: Sequence[int]) -> dict[int, Column]:
    """Columns by position, each in the narrow type of its file but in this machine's byte order."""
    record, cursor = layout.record, layout.cursor
    if not wanted:
        return {}
    require_memory(layout.rows * record.itemsize, cursor.name, "Use a machine with more memory.")
    columns = {index: np.empty(layout.rows, record[index].newbyteorder("=")) for index in wanted}
    cursor.file.seek(layout.first_record)
    step = rows_per_block(record)
    for start in range(0, layout.rows, step):
        rows = min(step, layout.rows - start)
        block = np.frombuffer(cursor.take(rows * record.itemsize), record)
        for index, column in columns.items():
            column[start : start + rows] = block[f"f{index}"]
    return columns
