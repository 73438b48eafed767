"""Confidence limits for the ratios of some estimates to another, such as willingness to pay.

In each function `b` (1 + ratios) has the denominator first, and `variance` is that of `b`. The
result is 2 x ratios: the lower limits and the upper ones.
"""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats


def delta_limits(b: Floats, variance: Floats, critical: float) -> Floats:
    ratios = b[1:] / b[0]
    spread = np.diag(variance)[1:] - 2 * ratios * variance[0, 1:] + ratios**2 * variance[0, 0]
    return ratios + np.outer([-critical, critical], np.sqrt(np.maximum(spread, 0)) / abs(b[0]))


def fieller_limits(b: Floats, variance: Floats, critical: float) -> Floats:
    """The ratios r at which b_k - r b_0 is just significant. Missing where they are unbounded."""
    moments = np.outer(b, b) - critical**2 * variance
    if moments[0, 0] <= 0:
        return np.full((2, len(b) - 1), np.nan)
    root = np.sqrt(np.maximum(moments[0, 1:] ** 2 - moments[0, 0] * np.diag(moments)[1:], 0))
    return (moments[0, 1:] + np.outer([-1, 1], root)) / moments[0, 0]


def simulated_limits(b: Floats, variance: Floats, level: float, normals: Floats) -> Floats:
    """Krinsky and Robb's, from standard `normals` (1 + ratios x draws). `level` is in percent."""
    scale = np.sqrt(np.diag(variance))
    scale[scale == 0] = 1
    # The ridge allows for a coefficient that is constrained, or listed twice.
    factor = np.linalg.cholesky(variance / np.outer(scale, scale) + 1e-12 * np.eye(len(b)))
    draws = b[:, None] + scale[:, None] * (factor @ normals)
    ratios, count, tail = np.sort(draws[1:] / draws[0]), normals.shape[1], (100 - level) / 200
    return ratios[:, [int(tail * count + 0.5), int((1 - tail) * count + 0.5) - 1]].T
