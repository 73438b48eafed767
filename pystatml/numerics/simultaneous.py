"""Tail areas of the largest of several t statistics that share one standard error."""

from __future__ import annotations

import numpy as np

from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats

# Both integrands are smooth and die out, so equally spaced nodes converge geometrically.
_Z = np.linspace(-9, 9, 145)
_Z_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_SCALE_NODES = 300


def range_tail(q: float, means: int, df: float) -> float:
    """Of the studentized range of so many means."""
    scales, weights = _scales(df)
    between = normal.cdf(_Z) - normal.cdf(_Z - q * scales[:, None])
    return max(1 - float(weights @ (means * between ** (means - 1)) @ _Z_WEIGHTS), 0.0)


def dunnett_tail(t: float, comparisons: int, df: float) -> float:
    """Two-sided, for comparisons of equally precise means with one control."""
    scales, weights = _scales(df)
    reach = np.sqrt(2) * t * scales[:, None]
    between = normal.cdf(_Z + reach) - normal.cdf(_Z - reach)
    return max(1 - float(weights @ between**comparisons @ _Z_WEIGHTS), 0.0)


def _scales(df: float) -> tuple[Floats, Floats]:
    """Nodes and weights for sqrt(chi2(df) / df), equally spaced in its logarithm."""
    spread = 8 / np.sqrt(2 * df)
    logs = np.linspace(-spread - 20 / df, min(spread, 2.5), _SCALE_NODES)
    weights = np.exp(df * (logs - np.expm1(2 * logs) / 2))
    return np.exp(logs), weights / weights.sum()
