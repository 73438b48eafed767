"""Confidence limits for a proportion, a Poisson rate and a variance. Levels are in percent."""

from __future__ import annotations

import math

import numpy as np

from pystatml.numerics.tails import critical_value


def logit_limits(share: float, se: float, level: float, df: float) -> tuple[float, float]:
    if not (0 < share < 1 and se > 0):
        return math.nan, math.nan
    stretch = np.exp(critical_value(level, df) * se / (share * (1 - share)))
    return share / (share + (1 - share) * stretch), share / (share + (1 - share) / stretch)


def binomial_limits(
    size: float, successes: float, level: float, method: str
) -> tuple[float, float]:
    """By the method exact, jeffreys, wald, wilson or agresti."""
    if method in ("exact", "jeffreys"):
        return _beta_limits(successes, size - successes, level, method == "exact")
    z, share = critical_value(level), successes / size
    centre = (successes + z**2 / 2) / (size + z**2)
    if method == "wald":
        centre, se = share, math.sqrt(share * (1 - share) / size)
    elif method == "wilson":
        se = math.sqrt(size * share * (1 - share) + z**2 / 4) / (size + z**2)
    else:
        se = math.sqrt(centre * (1 - centre) / (size + z**2))
    return max(centre - z * se, 0.0), min(centre + z * se, 1.0)


def _beta_limits(ones: float, zeros: float, level: float, is_exact: bool) -> tuple[float, float]:
    from scipy.special import betaincinv

    tail, added = (100 - level) / 200, 1.0 if is_exact else 0.5
    lower = betaincinv(ones + 1 - added, zeros + added, tail) if ones else 0.0
    upper = betaincinv(ones + added, zeros + 1 - added, 1 - tail) if zeros else 1.0
    return float(lower), float(upper)


def poisson_limits(exposure: float, events: float, level: float) -> tuple[float, float]:
    from scipy.special import gammaincinv

    tail = (100 - level) / 200
    lower = gammaincinv(events, tail) if events else 0.0
    return float(lower / exposure), float(gammaincinv(events + 1, 1 - tail) / exposure)


def variance_limits(size: float, variance: float, level: float) -> tuple[float, float]:
    """For normal data."""
    from scipy.special import chdtri

    tail, squares = (100 - level) / 200, (size - 1) * variance
    return float(squares / chdtri(size - 1, tail)), float(squares / chdtri(size - 1, 1 - tail))
