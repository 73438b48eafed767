"""Subscripts of matrices, by number or by name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import type_mismatch
from pystatml.runtime.values import Value, is_text, normalized


def position_of(names: Sequence[Name], text: str) -> float:
    """Counted from 1; missing where there is no such name."""
    return next((position + 1.0 for position in positions_named(names, text)), np.nan)


def element(matrix: Matrix, row: Value, column: Value) -> Value:
    """A[row, column] in an ordinary expression, where an element outside A is missing."""
    row, column = _numbered(matrix.rows, row), _numbered(matrix.cols, column)
    height, width = matrix.shape
    inside = (row >= 1) & (row < height + 1) & (column >= 1) & (column < width + 1)
    if inside is True:
        return matrix.values.item(int(row) - 1, int(column) - 1)
    rows, columns = (np.where(inside, index, 1).astype(np.int64) - 1 for index in (row, column))
    return normalized(np.where(inside, matrix.values[rows, columns], np.nan))


def positions_named(names: Sequence[Name], text: str) -> list[int]:
    """Where "name", "eq:name" or "eq:" stands among the names."""
    eq, name = Name.parse(text.strip())
    wanted = terms.identity(name)
    return [
        position
        for position, known in enumerate(names)
        if eq in ("", known.eq) and (not name or terms.identity(known.name) == wanted)
    ]


def _numbered(names: Sequence[Name], index: Value) -> Value:
    if isinstance(index, str):
        return position_of(names, index)
    if is_text(index):
        raise type_mismatch()
    return index
