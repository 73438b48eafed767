"""Corrects a mode and its curvature by the posterior's values a standard deviation away.

Derivatives mislead where panel effects are so large that a panel's likelihood is nearly a step,
which no rule of quadrature can differentiate.
"""

from __future__ import annotations

import numpy as np

from pystatml.inference.bayes.chains import Target
from pystatml.inference.bayes.posterior import Mode
from pystatml.numerics.arrays import Floats

_MOST_ROUNDS = 8
# In standard units, a normal posterior has slopes of zero and curvatures of one.
_SLIGHT_SLOPE, _CLOSE_CURVATURE = 0.75, 2.5
_LEAST_CURVATURE, _MOST_CURVATURE = 0.1, 25.0
_LONGEST_STEP = 3.0


def corrected(target: Target) -> Target:
    for _ in range(_MOST_ROUNDS):
        if not is_misjudged(target) or (mode := _better_mode(target)) is None:
            break
        target = Target(target.posterior, mode)
    return target


def is_misjudged(target: Target) -> bool:
    slopes, curvatures = _along_axes(target)
    is_close = (curvatures > 1 / _CLOSE_CURVATURE) & (curvatures < _CLOSE_CURVATURE)
    return not (is_close.all() and np.abs(slopes).max() < _SLIGHT_SLOPE)


def _falls(target: Target, points: Floats) -> Floats:
    """Points x parameters -> how far the log density there lies below the mode's (points)."""
    return target.posterior.value(target.mode.point) - target.evaluate(points)[0]


def _along_axes(target: Target) -> tuple[Floats, Floats]:
    """The slopes and the curvatures."""
    axes = np.eye(len(target.mode.point))
    ahead, behind = _falls(target, axes), _falls(target, -axes)
    return (behind - ahead) / 2, ahead + behind


def _better_mode(target: Target) -> Mode | None:
    slopes, curvatures = _along_axes(target)
    if not np.isfinite(matrix := _curvature_matrix(target, curvatures)).all():
        return None
    values, vectors = np.linalg.eigh(matrix)
    root = vectors / np.sqrt(np.clip(values, _LEAST_CURVATURE, _MOST_CURVATURE))
    step = root @ (slopes @ root) / max(float(np.linalg.norm(slopes @ root)) / _LONGEST_STEP, 1)
    trials = np.outer([0, 0.25, 0.5, 1], step)
    best = trials[_falls(target, trials).argmin()]
    return Mode(target.working(best), target.mode.root @ root, target.mode.step)


def _curvature_matrix(target: Target, diagonal: Floats) -> Floats:
    axes, matrix = np.eye(len(diagonal)), np.diag(diagonal)
    rows, columns = np.tril_indices(len(diagonal), -1)
    between = (axes[rows] + axes[columns]) / np.sqrt(2)
    mixed = _falls(target, between) + _falls(target, -between)
    mixed -= (diagonal[rows] + diagonal[columns]) / 2
    matrix[rows, columns] = matrix[columns, rows] = mixed
    return matrix
