"""Normal outcomes that are seen in part: within bounds (tobit, intreg), or if selected."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.inference.metric import Metric
from pystatml.models.index_models import Density, Derivatives, Linear, index_pairs, rough_regression
from pystatml.models.latent_errors import FAR, NORMAL
from pystatml.numerics.arrays import Floats, Mask


class Bounded(Density):
    """An outcome between two bounds. The indexes are its mean and the log of its sigma."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        """Both (rows). A missing bound is open, and equal bounds are the outcome itself."""
        self.is_exact = lower == upper
        self.is_left, self.is_right = np.isnan(lower), np.isnan(upper)
        self.lower = np.where(self.is_left, -FAR, lower)
        self.upper = np.where(self.is_right, FAR, upper)

    def start(self, index: Linear, weights: Floats) -> Floats:
        """Least squares on the midpoints, or on the bound where there is one only."""
        middle = (self.lower + self.upper) / 2
        middle = np.where(self.is_left, self.upper, np.where(self.is_right, self.lower, middle))
        b = rough_regression(index, middle, weights)
        variance = weights @ (middle - index.values(b)) ** 2 / weights.sum()
        variance *= len(middle) / max(len(middle) - len(b), 1)
        return np.append(b, np.log(variance) / 2 if variance > 0 else 0.0)

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        lower, upper = self._standardized(indexes, rows)
        exact = NORMAL.log_density(lower) - indexes[1]
        return np.where(self.is_exact[rows], exact, NORMAL.log_between(lower, upper))

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        (lower, upper), is_exact = self._standardized(indexes, rows), self.is_exact[rows]
        values, at_lower, at_upper = NORMAL.between(lower, upper)
        # The differences of z^k times the density between the bounds, over the probability.
        moments = []
        for _ in range(4):
            moments.append(at_lower - at_upper)
            at_lower, at_upper = at_lower * lower, at_upper * upper
        m0, m1, m2, m3 = moments
        precision = np.exp(-indexes[1])
        first = precision * np.where(is_exact, lower, m0), np.where(is_exact, lower**2 - 1, m1)
        second = {
            (0, 0): precision**2 * np.where(is_exact, -1, m1 - m0**2),
            (0, 1): precision * np.where(is_exact, -2 * lower, m2 - m0 * (1 + m1)),
            (1, 1): np.where(is_exact, -2 * lower**2, m3 - m1 * (1 + m1)),
        }
        values = np.where(is_exact, NORMAL.log_density(lower) - indexes[1], values)
        return Derivatives(values, first, second)

    def _standardized(self, indexes: Sequence[Floats], rows: slice) -> tuple[Floats, Floats]:
        mean, precision = indexes[0], np.exp(-indexes[1])
        return (self.lower[rows] - mean) * precision, (self.upper[rows] - mean) * precision


def censored_bounds(y: Floats, floor: Floats, ceiling: Floats) -> tuple[Floats, Floats]:
    """The bounds of a tobit's latent outcome. All are (rows); a missing limit censors nothing."""
    is_left, is_right = y <= floor, y >= ceiling
    lower = np.where(is_left, np.nan, np.where(is_right, ceiling, y))
    return lower, np.where(is_left, floor, np.where(is_right, np.nan, y))


class PowerOfSigma(Metric):
    """The last parameter is the log of sigma, and is reported as sigma to a power."""

    def __init__(self, power: float) -> None:
        self.power = power

    def reported(self, working: Floats) -> Floats:
        return np.append(working[:-1], np.exp(self.power * working[-1]))

    def working(self, reported: Floats) -> Floats:
        return np.append(reported[:-1], np.log(reported[-1]) / self.power)

    def jacobian(self, working: Floats) -> Floats:
        slopes = np.eye(len(working))
        slopes[-1, -1] = self.power * np.exp(self.power * working[-1])
        return slopes


class RangeStatistic(NamedTuple):
    """Of a normal outcome and a range, with its derivatives. All are (rows)."""

    values: Floats
    by_mean: Floats
    by_log_sigma: Floats


def range_probability(mean: Floats, sigma: Floats, low: Floats, high: Floats) -> RangeStatistic:
    """The arguments of this and the next two are (rows), with FAR for an open end."""
    a, b = (low - mean) / sigma, (high - mean) / sigma
    at_a, at_b = NORMAL.density(a), NORMAL.density(b)
    values = np.exp(NORMAL.log_between(a, b))
    return RangeStatistic(values, (at_a - at_b) / sigma, a * at_a - b * at_b)


def truncated_mean(mean: Floats, sigma: Floats, low: Floats, high: Floats) -> RangeStatistic:
    a, b = (low - mean) / sigma, (high - mean) / sigma
    _, at_a, at_b = NORMAL.between(a, b)
    m0, m1, m2 = at_a - at_b, a * at_a - b * at_b, a * a * at_a - b * b * at_b
    return RangeStatistic(mean + sigma * m0, 1 + m1 - m0**2, sigma * (m0 + m2 - m0 * m1))


def censored_mean(mean: Floats, sigma: Floats, low: Floats, high: Floats) -> RangeStatistic:
    a, b = (low - mean) / sigma, (high - mean) / sigma
    inside = np.exp(NORMAL.log_between(a, b))
    shift = sigma * (NORMAL.density(a) - NORMAL.density(b))
    ends = low * NORMAL.cdf(a) + high * NORMAL.cdf(-b)
    return RangeStatistic(inside * mean + shift + ends, inside, shift)


class Selected(Density):
    """Heckman's model. The indexes are the outcome's, the selection's, atanh(rho) and ln(sigma)."""

    def __init__(self, y: Floats, selected: Mask) -> None:
        """Both (rows). Where a row is not selected, its outcome and first index may be missing."""
        self.y, self.selected = y, selected

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        residual, cosh, sinh = self._parts(indexes, rows)
        seen = self.selected[rows] * (NORMAL.log_density(residual) - indexes[3])
        return NORMAL.log_cdf(cosh * indexes[1] + sinh * residual) + seen

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        (r, cosh, sinh), selection = self._parts(indexes, rows), indexes[1]
        is_seen, precision = self.selected[rows].astype(np.float64), np.exp(-indexes[3])
        bound = cosh * selection + sinh * r
        values, ratio, curvature = NORMAL.log_cdf_derivatives(bound)
        slopes = -sinh * precision, cosh, sinh * selection + cosh * r, -sinh * r
        second = {(i, j): curvature * slopes[i] * slopes[j] for i, j in index_pairs(4)}
        # The bound's own curvature, and that of the outcome's density.
        second[0, 0] -= is_seen * precision**2
        second[0, 2] -= is_seen * ratio * cosh * precision
        second[0, 3] += (ratio * sinh - 2 * r) * precision
        second[1, 2] += ratio * sinh
        second[2, 2] += is_seen * ratio * bound
        second[2, 3] -= ratio * cosh * r
        second[3, 3] += (ratio * sinh - 2 * r) * r
        first = [ratio * slope for slope in slopes]
        first[0] += r * precision
        first[3] += r**2 - is_seen
        return Derivatives(values + is_seen * (NORMAL.log_density(r) - indexes[3]), first, second)

    def _parts(self, indexes: Sequence[Floats], rows: slice) -> tuple[Floats, Floats, Floats]:
        """The standardized residual, and the weights of the selection index and of that residual.

        The normal CDF of the weighted sum is the probability of the row's being selected or not.
        """
        selected, athrho = self.selected[rows], indexes[2]
        residual = np.where(selected, (self.y[rows] - indexes[0]) * np.exp(-indexes[3]), 0)
        return residual, np.where(selected, np.cosh(athrho), -1), np.sinh(athrho) * selected
