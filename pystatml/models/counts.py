"""The Poisson and negative binomial densities. A count need not be a whole number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from pystatml.data.groups import level_codes
from pystatml.models.index_models import (
    Density,
    Derivatives,
    Free,
    IndexModel,
    Linear,
    rough_regression,
)
from pystatml.numerics.arrays import Floats
from pystatml.numerics.rising_factorial import log_factorial, log_rising, log_rising_slopes


class Counts:
    """Few counts are distinct, so gamma functions are computed once for each of those."""

    def __init__(self, y: Floats) -> None:
        """`y` (rows)."""
        self.y = y
        self.distinct, self.codes = level_codes(y)
        self.log_factorials = log_factorial(self.distinct)[self.codes]
        # Every block of rows asks for the same shape in turn.
        self._table = lru_cache(maxsize=2)(partial(_at_shape, self.distinct))

    def __reduce__(self) -> tuple[type[Counts], tuple[Floats]]:
        """A chain's worker gets the counts; the cache cannot be pickled."""
        return Counts, (self.y,)

    def log_rising(self, m: Floats, rows: slice) -> Floats:
        """`m` is (1), or has the rows as its last axis."""
        if m.size == 1:
            return self._table(log_rising, m.item()).take(self.codes[rows])
        return log_rising(m, self.y[rows])

    def log_rising_slopes(self, m: Floats, rows: slice) -> tuple[Floats, Floats]:
        if m.size == 1:
            first, second = self._table(log_rising_slopes, m.item())
            return first.take(self.codes[rows]), second.take(self.codes[rows])
        return log_rising_slopes(m, self.y[rows])

    def tallied(self, weights: Floats) -> tuple[Counts, Floats]:
        """Each distinct count once, with the sum of its `weights` (rows)."""
        return Counts(self.distinct), np.bincount(self.codes, weights).astype(np.float64)


def _at_shape(y: Floats, function: Callable[[Floats, Floats], object], m: float) -> Floats:
    return np.array(function(np.array([m]), y))


class Poisson(Density):
    """The index is the log of the mean."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return self._values(indexes[0], np.exp(indexes[0]), rows)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        mean = np.exp(indexes[0])
        values = self._values(indexes[0], mean, rows)
        return Derivatives(values, [self.counts.y[rows] - mean], {(0, 0): -mean})

    def _values(self, index: Floats, mean: Floats, rows: slice) -> Floats:
        return self.counts.y[rows] * index - mean - self.counts.log_factorials[rows]


class NegativeBinomial(Density):
    """The indexes are the logs of the mean and of the dispersion.

    The variance is mean (1 + alpha mean), or with constant dispersion mean (1 + delta). Either way
    the density has a shape m and odds = mean / m, whose logs are linear in the indexes.
    """

    def __init__(self, counts: Counts, is_constant: bool = False) -> None:
        self.counts, self.is_constant = counts, is_constant

    def shape_and_log_odds(self, indexes: Sequence[Floats]) -> tuple[Floats, Floats]:
        index, log_dispersion = indexes
        if self.is_constant:
            return np.exp(index - log_dispersion), log_dispersion
        return np.exp(-log_dispersion), index + log_dispersion

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        m, log_odds = self.shape_and_log_odds(indexes)
        return self._values(m, log_odds, np.log1p(np.exp(log_odds)), rows)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        (m, log_odds), y = self.shape_and_log_odds(indexes), self.counts.y[rows]
        odds = np.exp(log_odds)
        log_total, rest = np.log1p(odds), 1 / (1 + odds)
        cross = -m * odds * rest
        digamma, trigamma = self.counts.log_rising_slopes(m, rows)
        # By the logs of the shape and of the odds.
        by_shape, by_odds = m * (digamma - log_total), y * rest + cross
        shape_shape, odds_odds = by_shape + m * m * trigamma, (-m - y) * odds * rest * rest
        second = {(1, 1): shape_shape - 2 * cross + odds_odds}
        if self.is_constant:
            second |= {(0, 0): shape_shape, (0, 1): cross - shape_shape}
        else:
            second |= {(0, 0): odds_odds, (0, 1): odds_odds - cross}
        first = by_shape if self.is_constant else by_odds, by_odds - by_shape
        return Derivatives(self._values(m, log_odds, log_total, rows), first, second)

    def _values(self, m: Floats, log_odds: Floats, log_total: Floats, rows: slice) -> Floats:
        y, counts = self.counts.y[rows], self.counts
        ways = counts.log_rising(m, rows) - counts.log_factorials[rows]
        return ways + y * log_odds - (m + y) * log_total


def without_slopes(density: NegativeBinomial, index: Linear, weights: Floats) -> IndexModel:
    """Without an offset, the rows that have one count are fitted as one. `weights` (rows)."""
    if index.offset is not None:
        return IndexModel(density, [index.constant_only(), Free()], weights)
    counts, totals = density.counts.tallied(weights)
    indexes = [Linear(np.ones((len(totals), 1))), Free()]
    return IndexModel(NegativeBinomial(counts, density.is_constant), indexes, totals)


def poisson_start(index: Linear, y: Floats, weights: Floats) -> Floats:
    """One step of reweighted least squares, from means halfway to the overall one."""
    mean = (y + weights @ y / weights.sum()) / 2
    return rough_regression(index, np.log(mean) + y / mean - 1, weights * mean)


def poisson_constant(offset: Floats | None, y: Floats, weights: Floats) -> float:
    """The estimate in the model without slopes. All are (rows)."""
    if offset is None:
        return float(np.log(weights @ y / weights.sum()))
    top = offset.max()
    return float(np.log(weights @ y / (weights @ np.exp(offset - top))) - top)


def x_log_ratio(x: Floats, y: Floats) -> Floats:
    """x ln(x / y), which is zero where x is. Elementwise."""
    return x * np.log(np.where(x == 0, 1, x / y))


def poisson_deviances(y: Floats, mean: Floats) -> Floats:
    """Elementwise."""
    return 2 * (x_log_ratio(y, mean) - (y - mean))
