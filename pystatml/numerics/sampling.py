"""Samples of rows, which use up random numbers as Stata's bsample and sample do."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Integers
from pystatml.numerics.random import RandomStream


def resample_rows(stream: RandomStream, rows: int, size: int | None = None) -> Integers:
    """Rows drawn with replacement, counted from 0, in the order that bsample leaves them.

    Each row falls in a random bin, and one random row of each bin stands in for all of them.
    Returns (size), or (rows) without a size.
    """
    if size is not None and size > rows:
        raise StataError(498, "resample size must not be greater than number of observations")
    bins = (rows * stream.uniforms(rows)).astype(np.int64)
    keys = stream.uniforms(rows)
    largest_keys = np.zeros(rows)
    np.maximum.at(largest_keys, bins, keys)
    winners = np.flatnonzero(keys == largest_keys[bins])
    winner_of_bin = np.zeros(rows, dtype=np.int64)
    np.maximum.at(winner_of_bin, bins[winners], winners)
    counts = np.bincount(bins, minlength=rows)
    chosen = winner_of_bin[counts > 0]
    resample = np.concatenate([chosen, np.repeat(chosen, counts[counts > 0] - 1)])
    if size is None or size == rows:
        return resample
    return resample[np.argsort(stream.uniforms(rows), kind="stable")[:size]]


def sample_rows(stream: RandomStream, rows: int, keep: int) -> Integers:
    """Rows drawn without replacement, counted from 0, in the order that sample leaves them.

    Returns (keep).
    """
    keys = stream.uniforms(rows)
    tie_breakers = stream.uniforms(rows)
    return np.lexsort((tie_breakers, keys))[:keep]
