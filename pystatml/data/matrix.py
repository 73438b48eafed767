"""Matrices with named rows and columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory


class Name(NamedTuple):
    """A row's, column's or coefficient's name within its equation.

    A free parameter is either Name("/", "var(u1)") or, in the older style, Name("lnsig", "_cons").
    """

    eq: str
    name: str

    @staticmethod
    def parse(text: str) -> Name:
        eq, colon, name = text.rpartition(":")
        if not colon and text.startswith("/"):
            return Name("/", text[1:])
        return Name("" if eq == "_" else eq, name)

    def __str__(self) -> str:
        return f"{self.eq}:{self.name}" if self.eq else self.name


@dataclass(frozen=True, eq=False)
class Matrix:
    """An immutable matrix: nobody writes into `values`."""

    values: Floats
    rows: tuple[Name, ...]
    cols: tuple[Name, ...]

    @staticmethod
    def of(
        values: ArrayLike,
        rows: Iterable[Name | str] | None = None,
        cols: Iterable[Name | str] | None = None,
    ) -> Matrix:
        """A vector becomes one row; names default to r1, r2, ... and c1, c2, ..."""
        array = np.array(values, dtype=np.float64, ndmin=2)
        return Matrix(
            array,
            numbered("r", array.shape[0]) if rows is None else _names(rows),
            numbered("c", array.shape[1]) if cols is None else _names(cols),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    @property
    def is_symmetric(self) -> bool:
        square = len(self.rows) == len(self.cols)
        return square and np.array_equal(self.values, self.values.T, equal_nan=True)

    def with_values(self, values: Floats) -> Matrix:
        return Matrix(values, self.rows, self.cols)

    def transposed(self) -> Matrix:
        return Matrix(self.values.T, self.cols, self.rows)

    def select(self, rows: Sequence[int], cols: Sequence[int]) -> Matrix:
        return Matrix(
            self.values[np.ix_(rows, cols)],
            tuple(self.rows[i] for i in rows),
            tuple(self.cols[j] for j in cols),
        )


@lru_cache(maxsize=256)
def numbered(prefix: str, count: int) -> tuple[Name, ...]:
    return tuple(Name("", f"{prefix}{i}") for i in range(1, count + 1))


def equations(names: Iterable[Name]) -> list[str]:
    """The distinct equation names, in order."""
    return list(dict.fromkeys(name.eq for name in names))


def _names(names: Iterable[Name | str]) -> tuple[Name, ...]:
    return tuple(name if isinstance(name, Name) else Name.parse(name) for name in names)


def require_room(rows: float, columns: float) -> None:
    """For a matrix that is about to be made, with its names."""
    what = f"A matrix of {rows:,.0f} rows and {columns:,.0f} columns"
    require_memory(8.0 * rows * columns + 200 * (rows + columns), what, "Use a smaller matrix.")
