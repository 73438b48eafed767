"""A checksum of some variables over some rows, to notice that they changed after a fit."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.numerics.arrays import Integers, Mask

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def data_signature(data: Dataset, names: Sequence[str], rows: Integers | Mask) -> str:
    """It does not depend on the order of the rows."""
    mixed = np.zeros(data.rows, dtype=np.uint64)
    for values in data.columns(names):
        if values.dtype == object:
            values = np.array([float(zlib.crc32(text.encode(errors="replace"))) for text in values])
        mixed ^= missing.sort_key(values).view(np.uint64)
        mixed ^= mixed >> np.uint64(32)
        mixed *= _MIXER
    selected = mixed[rows]
    return f"{len(selected)}:{len(names)}:{int((selected ^ (selected >> np.uint64(29))).sum())}"
