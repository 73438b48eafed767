"""Numbers as a .dta file holds them, where the largest values of each type stand for missing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pystatml.data import missing
from pystatml.data.files.dta.releases import ALIAS, Release
from pystatml.data.storage import INTEGER_RANGES
from pystatml.numerics.arrays import Column, Floats

_CELL_TYPES = {"byte": "i1", "int": "i2", "long": "i4", "float": "f4", "double": "f8", "strL": "u8"}
# The value of `.`, and the step from each missing value to the next.
_MISSING = {kind: (high + 1.0, 1.0) for kind, (_, high) in INTEGER_RANGES.items()} | {
    "float": (2.0**127, 2.0**115),
    "double": (2.0**1023, 2.0**1011),
}
_EARLIEST_MISSING_DOUBLE = 2.0**333
_BLOCK_BYTES = 2**20


class Binary(str):
    """A binary strL: text to every command, but `save` writes the bytes that it came from."""

    raw: bytes


def record_type(kinds: Sequence[str], order: str) -> np.dtype[Any]:
    """One observation; the fields are named f0, f1 and so on."""
    return np.dtype([("", _cell_type(kind, order)) for kind in kinds])


def rows_per_block(record: np.dtype[Any]) -> int:
    """Few enough to stay in the cache as rows turn to columns, enough to be worth a NumPy call."""
    return max(_BLOCK_BYTES // max(record.itemsize, 1), 256)


def _cell_type(kind: str, order: str) -> str:
    if kind in _CELL_TYPES:
        return order + _CELL_TYPES[kind]
    return "V0" if kind == ALIAS else f"S{kind[3:]}"


def unpack_numbers(cells: Column, kind: str, release: Release) -> Floats:
    first, step = _MISSING[kind]
    if not release.has_missing_codes and kind in INTEGER_RANGES:
        first = float(np.iinfo(cells.dtype).max)
    with np.errstate(invalid="ignore", over="ignore"):  # other programs write NaN and infinity
        values = cells.astype(np.float64, copy=False)
        absent = ~((values < first) & (values > -np.inf))
        if release.number <= 105 and kind == "double":
            absent |= values == _EARLIEST_MISSING_DOUBLE
        if not absent.any():
            return values
        codes = (values[absent] - first) / step
    known = (codes >= 0) & (codes < len(missing.VALUES)) & release.has_missing_codes
    values = values.copy() if values is cells else values
    values[absent] = missing.VALUES[np.where(known, codes, 0).astype(np.intp)]
    return values


def pack_numbers(values: Floats, kind: str) -> Floats:
    """The values with Stata's codes for missing, ready to be cast to the type's cell."""
    first, step = _MISSING[kind]
    absent = np.isnan(values)
    return np.where(absent, first + step * missing.codes_of(values), values)
