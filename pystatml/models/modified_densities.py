"""Densities made from others: truncated, or with extra zeros; and two for binary outcomes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.models.index_models import Density, Derivatives, index_pairs
from pystatml.models.latent_errors import LatentError
from pystatml.numerics.arrays import Floats, Mask


class Truncated(Density):
    """An outcome given that it is seen. `seen` is the log probability of that."""

    def __init__(self, outcome: Density, seen: Density) -> None:
        self.outcome, self.seen = outcome, seen

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return self.outcome.values(indexes, rows) - self.seen.values(indexes, rows)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        above, below = (part.derivatives(indexes, rows) for part in (self.outcome, self.seen))
        return Derivatives(
            above.values - below.values,
            [a - b for a, b in zip(above.first, below.first, strict=True)],
            {pair: above.second[pair] - below.second[pair] for pair in above.second},
        )


class Not(Density):
    """The log probability that a discrete outcome is not the one of `event`."""

    def __init__(self, event: Density) -> None:
        self.event = event

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return np.log(-np.expm1(self.event.values(indexes, rows)))

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        values, first, second = self.event.derivatives(indexes, rows)
        odds = 1 / np.expm1(-values)
        return Derivatives(
            np.log(-np.expm1(values)),
            [-odds * slopes for slopes in first],
            {(i, j): -odds * (second[i, j] + (1 + odds) * first[i] * first[j]) for i, j in second},
        )


class ZeroInflated(Density):
    """The second index is that of a zero for certain, and the others are those of the count."""

    def __init__(self, count: Density, error: LatentError, is_zero: Mask) -> None:
        """`is_zero` (rows)."""
        self.count, self.error, self.is_zero = count, error, is_zero

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        counted = self.count.values([indexes[0], *indexes[2:]], rows)
        certain = np.where(self.is_zero[rows], self.error.log_cdf(indexes[1]), -np.inf)
        return np.logaddexp(certain, counted + self.error.log_cdf(-indexes[1]))

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        count = self.count.derivatives([indexes[0], *indexes[2:]], rows)
        certain, up, up_curvature = self.error.log_cdf_derivatives(indexes[1])
        uncertain, down, down_curvature = self.error.log_cdf_derivatives(-indexes[1])
        certain = np.where(self.is_zero[rows], certain, -np.inf)
        values = np.logaddexp(certain, count.values + uncertain)
        share = np.exp(certain - values)  # the posterior probability of a certain zero
        # By each index, how much faster the count's branch rises than the other.
        gaps = [count.first[0], -down - up, *count.first[1:]]
        second = {
            (i, j): share * (1 - share) * gaps[i] * gaps[j] for i, j in index_pairs(len(gaps))
        }
        for (i, j), curvatures in count.second.items():
            second[2 * i, 2 * j] += (1 - share) * curvatures
        second[1, 1] += share * up_curvature + (1 - share) * down_curvature
        first = [(1 - share) * gap for gap in gaps]
        first[1] += up
        return Derivatives(values, first, second)


class Cloglog(Density):
    """A success has the probability 1 - exp(-exp(index))."""

    def __init__(self, success: Mask) -> None:
        """`success` (rows)."""
        self.success = success

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        rate = np.exp(indexes[0])
        return np.where(self.success[rows], np.log(-np.expm1(-rate)), -rate)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        rate, success = np.exp(indexes[0]), self.success[rows]
        slope = rate / np.expm1(rate)
        second = np.where(success, slope * (1 - rate - slope), -rate)
        first = np.where(success, slope, -rate)
        return Derivatives(self.values(indexes, rows), [first], {(0, 0): second})


class Fractional(Density):
    """Papke and Wooldridge's quasi-likelihood of a share."""

    def __init__(self, error: LatentError, shares: Floats) -> None:
        """`shares` (rows)."""
        self.error, self.shares = error, shares

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        y = self.shares[rows]
        return y * self.error.log_cdf(indexes[0]) + (1 - y) * self.error.log_cdf(-indexes[0])

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        y = self.shares[rows]
        up, down = (self.error.log_cdf_derivatives(sign * indexes[0]) for sign in (1, -1))
        first, second = y * up[1] - (1 - y) * down[1], y * up[2] + (1 - y) * down[2]
        return Derivatives(y * up[0] + (1 - y) * down[0], [first], {(0, 0): second})
