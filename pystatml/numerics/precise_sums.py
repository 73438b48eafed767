"""Sums with more digits than a double has, rounded once at the end.

Intel's processors have a wider type, which is the quickest way. On Windows and on Apple's
processors `long double` is a plain double, and on other ARM systems it is emulated.
"""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats

HAS_WIDE_REGISTERS = np.finfo(np.longdouble).nmant == 63


def precise_sums(x: Floats, axis: int | None) -> Floats:
    """Of a matrix (rows, columns) along an axis, which stays with length 1."""
    if HAS_WIDE_REGISTERS or not x.size:
        return np.add.reduce(x, axis, np.longdouble, keepdims=True).astype(float)
    if axis is None:
        return _compensated(x.reshape(-1, 1))[-1:].copy()
    return _compensated(x.swapaxes(0, axis))[-1:].swapaxes(0, axis).copy()


def precise_running_sum(x: Floats) -> Floats:
    """Of a vector (n,)."""
    if HAS_WIDE_REGISTERS:
        return np.cumsum(x, dtype=np.longdouble).astype(float)
    return _compensated(x)


def _compensated(x: Floats) -> Floats:
    """Running sums down the first axis. Knuth's two-sum gives what each addition rounded off."""
    sums = np.cumsum(x, axis=0)
    before, after = sums[:-1], sums[1:]
    added = after - before
    after += np.cumsum((before - (after - added)) + (x[1:] - added), axis=0)
    return sums
