"""Stata's 27 missing values, held as NaNs whose low five bits tell `.` from `.a` to `.z`.

NaN spreads through arithmetic at no cost. Order and equality, where missing values are
larger than any number, go through `rank` and `sort_key`.
"""

from __future__ import annotations

import struct

import numpy as np

from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats, Integers, Mask

_QUIET_NAN = 0x7FF8_0000_0000_0000
_CODE_BITS = 31

MISSING = float("nan")
# Stata's own code for `.`; no number is this large.
FIRST_MISSING = 2.0**1023
NAMES = (".", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"))
VALUES: Floats = (np.arange(len(NAMES), dtype=np.int64) + _QUIET_NAN).view(np.float64)
BY_NAME: dict[str, float] = dict(zip(NAMES, VALUES.tolist(), strict=True))


def code_of(value: float) -> int:
    """0 for `.`, and 1 to 26 for `.a` to `.z`."""
    return struct.pack("<d", value)[0] & _CODE_BITS


def codes_of(values: Floats) -> Integers:
    return np.ascontiguousarray(values).view(np.int64) & _CODE_BITS


def name_of(value: float) -> str:
    return NAMES[code_of(value)]


def rank(value: float) -> float:
    """The value itself, or for a missing value a huge number that keeps Stata's order."""
    return value if value == value else FIRST_MISSING * (1 + code_of(value) / 4096)


def sort_key(values: Column) -> Column:
    """Values that compare and sort in NumPy as the column does in Stata."""
    return values if values.dtype == object else columns.ranked(np.ascontiguousarray(values))


def is_missing(values: Column) -> Mask:
    return values == "" if values.dtype == object else np.isnan(values)
