"""Differences along the principal axes of a variance matrix, for use inside other differences.

Along single coefficients, the errors of nearly collinear terms (a year and its square) would be
magnified in J V J'. Along these axes nothing cancels, and one step suits every scale.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats

# In standard errors; a positive parameter moves by at most this share of itself.
_STEP = 1e-3
_NO_VARIANCE = 1e-15


def principal_slopes(
    function: Callable[[Floats], Floats], e: Estimates, positions: Sequence[int]
) -> Floats:
    """The derivatives at e(b) by some coefficients, on a last axis.

    They are zero in directions without variance, such as those that constraints rule out.
    """
    errors = np.nan_to_num(e.standard_errors)
    free = [position for position in positions if errors[position] > 0]
    if not free:
        return np.zeros((*function(e.b).shape, len(positions)))
    correlation = np.nan_to_num(e.V[np.ix_(free, free)] / np.outer(errors[free], errors[free]))
    variances, vectors = np.linalg.eigh(correlation)
    is_kept = variances > _NO_VARIANCE * variances[-1]
    axes = np.zeros((is_kept.sum(), len(errors)))
    axes[:, free] = vectors.T[is_kept]
    steps = _steps(e, axes * errors, np.sqrt(variances[is_kept]))
    slopes = [
        (function(e.b + step * move) - function(e.b - step * move)) / (2 * step)
        for step, move in zip(steps, axes * errors, strict=True)
    ]
    return np.stack(slopes, axis=-1) @ (axes / np.where(errors > 0, errors, 1))[:, list(positions)]


def _steps(e: Estimates, moves: Floats, deviations: Floats) -> Floats:
    positive = list(e.details.positive)
    relative = np.abs(moves[:, positive] / e.b[positive]).max(axis=1, initial=0.0)
    return _STEP / np.maximum(1 / deviations, relative)
