"""Stata's directions of search: where the surface is not concave, and under BFGS and DFP."""

from __future__ import annotations

import numpy as np

from pystatml.inference.curvature import Curvature
from pystatml.numerics.arrays import Floats

_ADDED_TO_DIAGONAL = 1.1
_MOST_ADDITIONS = 200
# The share of the log likelihood that a step aims to gain: at most this, less after a small gain.
# Logs fix the second number only up to doubling, from 0.05 to 0.4. From 0.2 up, mixlogit also
# reaches the maximum that Hole (2007) prints.
_LARGEST_AIM, _AIM_BY_LAST_GAIN = 0.01, 0.2


def not_concave_direction(
    value: float, gradient: Floats, hessian: Floats, previous_value: float | None
) -> Floats:
    """The diagonal is raised until the surface is concave, and the step is scaled to a set gain."""
    information = -hessian
    curvature = Curvature(hessian)
    for _ in range(_MOST_ADDITIONS):
        if curvature.is_concave:
            break
        diagonal = np.abs(np.diag(information))
        information = information + np.diag(np.where(diagonal, _ADDED_TO_DIAGONAL * diagonal, 1.0))
        curvature = Curvature(-information)
    direction = curvature.newton_direction(gradient)
    share = _LARGEST_AIM
    if previous_value:
        share = min(share, _AIM_BY_LAST_GAIN * abs(value / previous_value - 1))
    slope = float(gradient @ direction)
    return direction * (share * abs(value) / slope) if slope > 0 and share * value else direction


def updated_hessian(hessian: Floats, step: Floats, change: Floats, technique: str) -> Floats:
    """The BFGS or DFP update for a step over which the gradient fell by `change`.

    It is skipped where the step met no downward curvature.
    """
    information, curvature = -hessian, float(step @ change)
    if not curvature > 1e-10 * (step @ information @ step):
        return hessian
    if technique == "bfgs":
        expected = information @ step
        information = information - np.outer(expected, expected) / (step @ expected)
    else:
        project = np.eye(len(step)) - np.outer(change, step) / curvature
        information = project @ information @ project.T
    return -(information + np.outer(change, change) / curvature)
