"""Sorting rows, and runs of rows that share their keys."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pystatml.data import missing
from pystatml.numerics.arrays import Column, Floats, Integers, Mask


class Groups:
    """Consecutive runs of rows: group g is rows bounds[g] to bounds[g + 1], exclusive."""

    def __init__(self, bounds: Integers) -> None:
        self.bounds = bounds
        self.starts = bounds[:-1]
        self.count = len(bounds) - 1

    @staticmethod
    def whole(rows: int) -> Groups:
        return Groups(np.array([0, rows] if rows else [0], dtype=np.int64))

    @staticmethod
    def of_runs(keys: Sequence[Column]) -> Groups:
        """A new group wherever any key differs from the row above."""
        rows = len(keys[0])
        is_edge = np.zeros(rows + 1, dtype=bool)
        is_edge[[0, rows]] = True
        for key in map(missing.sort_key, keys):
            is_edge[1:rows] |= key[1:] != key[:-1]
        return Groups(np.flatnonzero(is_edge).astype(np.int64, copy=False))

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.bounds)

    @cached_property
    def index(self) -> Integers:
        """Each row's group."""
        return np.repeat(np.arange(self.count), self.sizes)

    @cached_property
    def row_numbers(self) -> Floats:
        """Stata's _n."""
        return np.arange(1.0, self.bounds[-1] + 1) - self.spread(self.starts)

    @cached_property
    def row_counts(self) -> Floats:
        """Stata's _N."""
        return self.spread(self.sizes.astype(np.float64))

    def spread(self, per_group: Column) -> Column:
        return np.repeat(per_group, self.sizes, axis=0)

    def sum(self, values: Column) -> Floats:
        """Sums over each group's rows, of a column or of each column of a matrix."""
        return np.add.reduceat(values, self.starts, axis=0, dtype=np.float64)

    def varies(self, values: Column) -> Mask:
        """Which groups hold more than one value."""
        key = missing.sort_key(values)
        return self.sum(key != self.spread(key[self.starts])) > 0


def level_codes(values: Column) -> tuple[Column, Integers]:
    """The distinct values in Stata's order, and each row's place among them."""
    if values.dtype == object:
        texts = values.tolist()
        place = {text: index for index, text in enumerate(sorted(set(texts)))}
        codes = np.fromiter(map(place.__getitem__, texts), np.int64, len(texts))
        return np.array(list(place), dtype=object), codes
    if (offsets := _small_offsets(values)) is not None:
        present = np.bincount(offsets) > 0
        return np.flatnonzero(present) + values.min(), (np.cumsum(present) - 1)[offsets]
    keys, codes = np.unique(missing.sort_key(values), return_inverse=True)
    levels = np.empty(len(keys))
    levels[codes] = values
    return levels, codes


def _small_offsets(values: Floats) -> Integers | None:
    """Whole numbers in a modest range, counted from the least: these need no sorting."""
    if not len(values) or not values.max() - values.min() <= 4 * len(values):
        return None
    least = values.min()
    offsets = (values - least).astype(np.int64)
    return offsets if np.array_equal(offsets + least, values) else None


def group_codes(keys: Sequence[Column]) -> tuple[Integers, int]:
    """A number for each row's combination of keys, in sorted order, and how many there are."""
    levels, codes = level_codes(keys[0])
    for key in keys[1:]:
        inner_levels, inner = level_codes(key)
        levels, codes = level_codes((codes * len(inner_levels) + inner).astype(np.float64))
    return codes, len(levels)


def sort_order(keys: Sequence[Column]) -> Integers:
    """The stable order of the rows by the keys, the first key leading."""
    rows = len(keys[0])
    if is_sorted(keys):
        return np.arange(rows)
    # With the row number in the low digits all keys differ, so the fast unstable sort will do.
    codes, _ = group_codes(keys)
    return np.sort(codes * rows + np.arange(rows)) % rows


def is_sorted(keys: Sequence[Column]) -> bool:
    tied: Mask | bool = True
    for key in map(missing.sort_key, keys):
        if np.any(tied & (key[1:] < key[:-1])):
            return False
        tied = tied & (key[1:] == key[:-1])
    return True
