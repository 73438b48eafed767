"""Mid-ranks, and the exact distributions of their sums."""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats


def midranks(values: Floats) -> Floats:
    """Tied values share the mean of their ranks. Both are (rows)."""
    _, codes, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - (ties - 1) / 2)[codes]


def rank_sum_tails(ranks: Floats, size: int, observed: float) -> tuple[float, float]:
    """The chances that the sum of `size` of the ranks (rows) is at most, and at least, this."""
    if 2 * size > len(ranks):
        return rank_sum_tails(ranks, len(ranks) - size, ranks.sum() - observed)[::-1]
    steps = np.sort(2 * ranks).astype(np.int64)
    ways = np.zeros((size + 1, steps[-size:].sum() + 1))
    ways[0, 0] = 1
    for step in steps:
        ways[1:, step:] += ways[:-1, : ways.shape[1] - step].copy()
    return _tails(ways[size], observed)


def signed_rank_tails(ranks: Floats, observed: float) -> tuple[float, float]:
    """The same for the sum of those of the ranks (rows) that a fair coin picks."""
    ways = np.ones(1)
    for step in (2 * ranks).astype(np.int64):
        ways = np.pad(ways, (0, step)) + np.pad(ways, (step, 0))
    return _tails(ways, observed)


def _tails(ways: Floats, observed: float) -> tuple[float, float]:
    """`ways` counts each sum, in steps of a half."""
    place = round(2 * observed)
    return float(ways[: place + 1].sum() / ways.sum()), float(ways[place:].sum() / ways.sum())
