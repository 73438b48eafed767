"""Variances and confidence intervals from bootstrap and jackknife replicates (in rows)."""

from __future__ import annotations

import numpy as np

from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats


def bootstrap_variance(replicates: Floats, centre: Floats | None = None) -> Floats:
    """About the replicates' mean, or for the mean squared error, about a given centre."""
    deviations = _deviations(replicates, centre)
    return deviations.T @ deviations / (len(replicates) - (centre is None))


def jackknife_variance(replicates: Floats, centre: Floats | None = None) -> Floats:
    deviations, count = _deviations(replicates, centre), len(replicates)
    return deviations.T @ deviations * (count - 1) / count


def _deviations(replicates: Floats, centre: Floats | None) -> Floats:
    deviations = replicates - (replicates.mean(axis=0) if centre is None else centre)
    # A coefficient that is held fixed has no variance, whatever rounding makes of its mean.
    return np.where(np.ptp(replicates, axis=0) > 0, deviations, 0.0)


def median_bias(replicates: Floats, observed: Floats) -> Floats:
    """z0: the normal quantile of the share of replicates at or below the observed value."""
    shares: Floats = np.mean(replicates <= observed, axis=0)
    return normal.quantile(shares)


def acceleration(jackknife_replicates: Floats) -> Floats:
    influence = jackknife_replicates.mean(axis=0) - jackknife_replicates
    return np.sum(influence**3, axis=0) / (6 * np.sum(influence**2, axis=0) ** 1.5)


def percentile_limits(
    replicates: Floats, level: float, bias: Floats | float = 0.0, skew: Floats | float = 0.0
) -> Floats:
    """2 x statistics. With `bias` these are the BC limits, and with `skew` too the BCa ones."""
    z = normal.quantile((1 + level / 100) / 2) * np.array([[-1.0], [1.0]])
    shares = normal.cdf(bias + (bias + z) / (1 - skew * (bias + z))) * np.ones(replicates.shape[1])
    ordered, count = np.sort(replicates, axis=0), len(replicates)
    # Stata's percentile: between two values where the share falls exactly between them.
    places = np.round(np.nan_to_num(shares) * count, 9)
    lower, upper = (
        np.take_along_axis(ordered, index.astype(np.int64).clip(0, count - 1), axis=0)
        for index in (np.ceil(places) - 1, np.floor(places))
    )
    return np.where(np.isfinite(shares + bias), (lower + upper) / 2, np.nan)
