"""Values straight from a file's records: quick, in little memory, and for every format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from pystatml.data.files.dta.cells import rows_per_block
from pystatml.data.files.dta.layout import Layout
from pystatml.numerics.arrays import Column, Integers
from pystatml.numerics.memory import require_memory

#: Row numbers from 0, in rising order, or None for all rows.
Rows: TypeAlias = Integers | None


def count_of(rows: Rows, layout: Layout) -> int:
    return layout.rows if rows is None else len(rows)


def packed_columns(layout: Layout, wanted: Sequence[int], rows: Rows = None) -> dict[int, Column]:
    """Columns by position, each in the narrow type of its file but in this machine's byte order."""
    if not wanted:
        return {}
    record, count, done = layout.record, count_of(rows, layout), 0
    require_memory(
        count * sum(record[index].itemsize for index in wanted),
        layout.cursor.name,
        "Load a part of it: use VARLIST if CONDITION using FILE.",
    )
    columns = {index: np.empty(count, record[index].newbyteorder("=")) for index in wanted}
    for block, chosen in _blocks(layout, rows):
        for index, column in columns.items():
            cells = block[f"f{index}"][chosen]
            column[done : done + len(cells)] = cells
        done += len(cells)
    return columns


def _blocks(layout: Layout, rows: Rows) -> Iterator[tuple[Column, slice | Integers]]:
    """Runs of records that hold wanted rows, each with the places of those rows in it."""
    step = rows_per_block(layout.record)
    if rows is None:
        for start in range(0, layout.rows, step):
            yield _records(layout, start, min(step, layout.rows - start)), slice(None)
    elif len(rows):
        for near in np.split(rows, np.flatnonzero(np.diff(rows // step)) + 1):
            yield _records(layout, int(near[0]), int(near[-1] - near[0]) + 1), near - near[0]


def _records(layout: Layout, start: int, count: int) -> Column:
    width = layout.record.itemsize
    layout.cursor.file.seek(layout.first_record + start * width)
    return np.frombuffer(layout.cursor.take(count * width), layout.record)
