"""A checksum of some variables over some rows, to notice that they changed after a fit."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.numerics.arrays import Column, Integers, Mask

_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Rows at a time, which stay in the cache while all the variables are mixed in.
_BLOCK = 16384


def data_signature(data: Dataset, names: Sequence[str], rows: Integers | Mask) -> str:
    """It does not depend on the order of the rows."""
    columns = [_as_numbers(values) for values in data.columns(names)]
    mixed = np.zeros(data.rows, dtype=np.uint64)
    for start in range(0, data.rows, _BLOCK):
        block = mixed[start : start + _BLOCK]
        for values in columns:
            block ^= missing.sort_key(values[start : start + _BLOCK]).view(np.uint64)
            block ^= block >> np.uint64(32)
            block *= _MIXER
        block ^= block >> np.uint64(29)
    selected = mixed[rows]
    return f"{len(selected)}:{len(names)}:{int(selected.sum())}"


def _as_numbers(values: Column) -> Column:
    if values.dtype != object:
        return values
    return np.array([float(zlib.crc32(text.encode(errors="replace"))) for text in values])
