"""Kernel density estimates, with Stata's kernels and its default bandwidth and points."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats

_ROOT_FIVE = math.sqrt(5)
# The interquartile range of the standard normal, as Stata rounds it.
_NORMAL_IQR = 1.349


def _parzen(z: Floats) -> Floats:
    return np.where(z <= 0.5, 4 / 3 - 8 * z**2 + 8 * z**3, 8 / 3 * (1 - z) ** 3)


#: For each kernel, how far it reaches in bandwidths, and its height at distances short of that.
KERNELS: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "epanechnikov": (_ROOT_FIVE, lambda z: 0.75 * (1 - z**2 / 5) / _ROOT_FIVE),
    "epan2": (1.0, lambda z: 0.75 * (1 - z**2)),
    "biweight": (1.0, lambda z: 15 / 16 * (1 - z**2) ** 2),
    "cosine": (0.5, lambda z: 1 + np.cos(2 * np.pi * z)),
    "gaussian": (math.inf, normal.density),
    "parzen": (1.0, _parzen),
    "rectangle": (1.0, lambda z: np.full(len(z), 0.5)),
    "triangle": (1.0, lambda z: 1 - z),
}


def default_bandwidth(sd: float, iqr: float, count: float) -> float:
    """Silverman's rule. Where most values are tied, the standard deviation alone decides."""
    spread = min(sd, iqr / _NORMAL_IQR) if iqr > 0 else sd
    return 0.9 * spread / count**0.2


def default_points(values: Floats, bandwidth: float, count: int) -> Floats:
    """Evenly spaced, to one bandwidth beyond the values at either end."""
    return np.linspace(values.min() - bandwidth, values.max() + bandwidth, count)


def kernel_density(
    values: Floats, shares: Floats, points: Floats, bandwidth: float, kernel: str = "epanechnikov"
) -> Floats:
    """At each point; missing at a missing one. `shares` weigh the values, and sum to the area."""
    reach, height = KERNELS[kernel]
    density = np.full(len(points), np.nan)
    for place in np.flatnonzero(~np.isnan(points)):
        distances = np.abs(values - points[place]) / bandwidth
        is_near = distances < reach
        density[place] = shares[is_near] @ height(distances[is_near]) / bandwidth
    return density
