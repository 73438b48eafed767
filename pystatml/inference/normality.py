"""Tests of normality: by skewness and kurtosis, and Shapiro and Wilk's."""

from __future__ import annotations

import numpy as np

from pystatml.inference.ranks import midranks
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats


def skewness_deviate(skewness: float, n: float) -> float:
    """D'Agostino's normal approximation."""
    y = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = np.sqrt(2 * (beta - 1)) - 1
    return float(np.arcsinh(y * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2))


def kurtosis_deviate(kurtosis: float, n: float) -> float:
    """Anscombe and Glynn's."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    x = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
    root = np.cbrt((1 - 2 / a) / (1 + x * np.sqrt(2 / (a - 4))))
    return float((1 - 2 / (9 * a) - root) / np.sqrt(2 / (9 * a)))


def adjusted_joint_test(chi2: float, n: float) -> float:
    """Royston's (1991) correction to the sum of the two squared deviates."""
    plain, log_n = -float(normal.quantile(np.exp(-chi2 / 2))), np.log(n)
    z = (-5 + 3.46 * log_n) * n**-1.37 + (1 + (0.854 - 0.148 * log_n) * n**-0.55) * plain
    z += 2.13 / (1 - 2.37 * log_n) * max(plain - (0.55 * n**0.2 - 0.21), 0)
    return -2 * float(normal.log_cdf(np.array(-(plain if plain < -1 else z))))


def shapiro_wilk(values: Floats, averages_ties: bool) -> tuple[float, float, float]:
    """W, 1 - W over its median, and z, by Royston (1992). `values` (rows) are four or more."""
    values, n = np.sort(values), len(values)
    ranks = midranks(values) if averages_ties else np.arange(1.0, n + 1)
    scores, u = normal.quantile((ranks - 0.375) / (n + 0.25)), n**-0.5
    ends = scores[:-3:-1] / np.linalg.norm(scores)
    ends[0] += np.polyval([-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0], u)
    ends[1] += np.polyval([-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0], u)
    ends = ends[: 2 if n > 5 else 1]
    inner = scores[len(ends) : -len(ends)]
    inner = inner * np.sqrt((1 - 2 * ends @ ends) / (inner @ inner))
    w = float(np.corrcoef(np.concatenate([-ends, inner, ends[::-1]]), values)[0, 1] ** 2)
    if n < 12:
        gamma = 0.459 * n - 2.273
        mean = np.polyval([-0.0006714, 0.025054, -0.39978, 0.544], n)
        sd = np.exp(np.polyval([-0.0020322, 0.062767, -0.77857, 1.3822], n))
        z = (-np.log(gamma - np.log1p(-w)) - mean) / sd
        return w, float((1 - w) / np.exp(gamma - np.exp(-mean))), float(z)
    mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], np.log(n))
    sd = np.exp(np.polyval([0.0030302, -0.082676, -0.4803], np.log(n)))
    return w, float((1 - w) / np.exp(mean)), float((np.log1p(-w) - mean) / sd)
