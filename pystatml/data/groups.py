"""Sorting rows, and runs of rows that share their keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pystatml.data import missing
from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats, Integers, Mask

_LARGEST_RANK = 2**62
# Most unsorted data give themselves away within this many rows.
_GLANCE = 4096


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
        for key in map(_comparable, keys):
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

    @cached_property
    def _continues(self) -> Mask:
        """For each row but the first, whether the row above is of the same group."""
        continues = np.ones(self.bounds[-1], dtype=bool)
        continues[self.starts] = False
        return continues[1:]

    def any_varies(self, numbers: Floats) -> bool:
        """Whether any group holds more than one value, of a column without missing values."""
        return bool(np.any((numbers[1:] != numbers[:-1]) & self._continues))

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
    codes, count = group_codes([values])
    levels = np.empty(count)
    levels[codes] = values
    return levels, codes


def group_codes(keys: Sequence[Column]) -> tuple[Integers, int]:
    """A number for each row's combination of keys, in sorted order, and how many there are."""
    return _dense(*_combined_ranks(keys))


def sparse_codes(keys: Sequence[Column]) -> tuple[Integers, int]:
    """As `group_codes`, but quicker where some numbers may go unused."""
    ranks, span = _combined_ranks(keys)
    return (ranks, span) if span <= len(ranks) else _dense(ranks, span)


def first_rows(codes: Integers, count: int) -> Integers:
    """The first row of each group; for a group without rows, the number of rows."""
    rows = np.full(count, len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    return rows


def places_within(codes: Integers) -> Integers:
    """How many rows of its own group come before each row."""
    order, sizes = sort_order([codes]), np.bincount(codes)
    places = np.empty(len(codes), dtype=np.int64)
    places[order] = np.arange(len(codes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def by_level(values: Column, convert: Callable[[Any], object], dtype: type = object) -> Column:
    """A Python function of each value, called once for each distinct one."""
    levels, codes = level_codes(values)
    return np.array([convert(level) for level in levels.tolist()], dtype=dtype)[codes]


def incomplete_rows(keys: Sequence[Column]) -> Mask:
    return reduce(np.logical_or, map(missing.is_missing, keys))


def sort_order(keys: Sequence[Column]) -> Integers:
    """The stable order of the rows by the keys, the first key leading."""
    if is_sorted(keys):
        return np.arange(len(keys[0]))
    if keys[-1].dtype == np.float64 and _whole_offsets(keys[-1]) is None:
        leading = sparse_codes(keys[:-1]) if keys[1:] else None
        return _order_of_integers(_ordered_bits(keys[-1]), leading)
    return _order_of_integers(_combined_ranks(keys)[0])


def is_sorted(keys: Sequence[Column]) -> bool:
    if len(keys[0]) > _GLANCE and not is_sorted([key[:_GLANCE] for key in keys]):
        return False
    tied: Mask | bool = True
    for key in map(_comparable, keys):
        if np.any(tied & (key[1:] < key[:-1])):
            return False
        tied = tied & (key[1:] == key[:-1])
    return True


def _comparable(key: Column) -> Column:
    return missing.sort_key(key) if key.dtype == np.float64 else key


def _combined_ranks(keys: Sequence[Column]) -> tuple[Integers, int]:
    """Whole numbers from 0 that sort as the rows do, and a bound on them."""
    ranks, span = _ranks(keys[0])
    for inner, inner_span in map(_ranks, keys[1:]):
        if span * inner_span > _LARGEST_RANK:
            (ranks, span), (inner, inner_span) = _dense(ranks, span), _dense(inner, inner_span)
        ranks, span = ranks * inner_span + inner, span * inner_span
    return ranks, span


def _ranks(values: Column) -> tuple[Integers, int]:
    if values.dtype == object:
        levels, codes = level_codes(values)
        return codes, len(levels)
    values = np.ascontiguousarray(values, dtype=np.float64)
    return _whole_offsets(values) or _dense(_ordered_bits(values), _LARGEST_RANK)


def _whole_offsets(values: Floats) -> tuple[Integers, int] | None:
    """Whole numbers counted from the least, with the missing values after them."""
    values = np.ascontiguousarray(values)
    least, greatest, is_whole = columns.survey(values)
    if not is_whole or not 0 <= greatest - least < 2**52:
        return None
    span = int(greatest - least) + 1
    if columns.is_complete(values):
        return (values - least).astype(np.int64), span
    offsets = np.where(np.isnan(values), span + missing.codes_of(values), values - least)
    return offsets.astype(np.int64), span + len(missing.NAMES)


def _ordered_bits(values: Floats) -> Integers:
    """Integers that sort as the numbers do. Adding zero turns -0 into 0."""
    bits = (missing.sort_key(values) + 0.0).view(np.int64)
    return bits ^ ((bits >> 63) & np.iinfo(np.int64).max)


def _dense(ranks: Integers, span: int) -> tuple[Integers, int]:
    """The same order, in numbers without gaps."""
    if span <= 4 * len(ranks):
        is_present = np.zeros(span, dtype=bool)
        is_present[ranks] = True
        count = int(np.count_nonzero(is_present))
        return (ranks if count == span else (np.cumsum(is_present) - 1)[ranks]), count
    if not len(ranks):
        return ranks, 0
    order = _order_of_integers(ranks)
    ordered = ranks[order]
    codes = np.zeros(len(ranks), dtype=np.int64)
    codes[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return codes, int(codes[order[-1]]) + 1


def _order_of_integers(keys: Integers, leading: tuple[Integers, int] | None = None) -> Integers:
    """A stable argsort, by way of NumPy's plain sort, which is many times as fast.

    Each key is packed between its `leading` group code and its row number. Where that leaves no
    room for its low bits, the rows that tie on the others are put in order afterwards.
    """
    row_bits, least = len(keys).bit_length(), int(keys.min())
    room = 64 - row_bits - (leading[1].bit_length() if leading else 0)
    lost_bits = max((int(keys.max()) - least).bit_length() - room, 0)
    packed = (keys - least).view(np.uint64)
    packed >>= np.uint64(lost_bits)
    if leading:
        packed |= leading[0].view(np.uint64) << np.uint64(room)
    packed <<= np.uint64(row_bits)
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    order = packed.view(np.int64) & (2**row_bits - 1)
    if lost_bits:
        packed >>= np.uint64(row_bits)
        _break_ties(order, packed, keys)
    return order


def _break_ties(order: Integers, high_bits: Column, keys: Integers) -> None:
    is_tied = np.zeros(len(keys) + 1, dtype=bool)
    is_tied[1:-1] = high_bits[1:] == high_bits[:-1]
    tied = np.flatnonzero(is_tied[1:] | is_tied[:-1])
    runs, whole_keys = high_bits[tied], keys[order[tied]]
    if not is_sorted([runs, whole_keys]):
        order[tied] = order[tied][np.lexsort((whole_keys, runs))]
