"""Tail areas and critical values for tests. Only t and F need SciPy, which is slow to import."""

from __future__ import annotations

import math

import numpy as np

from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats


def chi2_tail(df: float, x: float) -> float:
    """Pr(chi2(df) > x) for a whole number of degrees of freedom."""
    if not (df >= 1 and x == x):
        return math.nan
    if not 0 < x < math.inf:
        return float(x <= 0)
    # Each two degrees of freedom add one Poisson-like term to the tail.
    half, is_odd = x / 2, int(df) % 2
    shapes = (k + is_odd / 2 for k in range(int(df) // 2))
    total = sum(math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in shapes)
    return min(1.0, total + (math.erfc(math.sqrt(half)) if is_odd else 0.0))


def f_tail(df_model: float, df_residual: float, x: float) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(df_model, df_residual, x))


def two_sided_p(statistic: Floats, df: float = math.nan) -> Floats:
    """Elementwise, under Student's t, or the normal where `df` is missing."""
    if math.isnan(df):
        return 2 * normal.cdf(-np.abs(statistic))
    from scipy.special import stdtr

    return 2 * stdtr(df, -np.abs(statistic))


def critical_value(level: float, df: float = math.nan) -> float:
    """The multiple of the standard error that gives a `level` percent interval."""
    upper = (1 + level / 100) / 2
    if math.isnan(df):
        return float(normal.quantile(upper))
    from scipy.special import stdtrit

    return float(stdtrit(df, upper))
