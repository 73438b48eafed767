"""Differences whose steps are set by the coefficients' standard errors, for the delta method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.numerics.arrays import Floats

# The first step, in standard errors, which are the one scale that every coefficient comes with.
_FIRST_STEP = 2e-5
# The error of a central difference is about the square of its bend over its rise.
_MOST_BEND = 2e-4
_SHRINKAGE = 30.0
_MOST_TRIES = 7
_ROUNDING = 16 * np.finfo(np.float64).eps


def slopes(function: Callable[[Floats], Floats], b: Floats, V: Floats) -> Floats:
    """The Jacobian alone, for values too many to have a variance matrix.

    It takes two evaluations for each coefficient, and more only where the function bends
    sharply. Coefficients without variance are not moved, and get slopes of zero.
    """
    centre, errors = function(b), np.sqrt(np.diag(V))
    jacobian = np.zeros((*centre.shape, len(b)))
    for position in np.flatnonzero(errors > 0).tolist():
        step = max(_FIRST_STEP * errors[position], 1e-10 * abs(b[position]))
        jacobian[..., position] = _slope(function, b, centre, position, step)
    return jacobian


def _slope(
    function: Callable[[Floats], Floats], b: Floats, centre: Floats, position: int, step: float
) -> Floats:
    slope, waiting = np.full(centre.shape, np.nan), np.isfinite(centre)
    for _ in range(_MOST_TRIES):
        up, down = b.copy(), b.copy()
        up[position] += step
        down[position] -= step
        above, below = function(up), function(down)
        slope = np.where(waiting, (above - below) / (up[position] - down[position]), slope)
        bend, rise = np.abs(above + below - 2 * centre), np.abs(above - below)
        waiting &= ~(bend <= _MOST_BEND * rise + _ROUNDING * np.abs(centre))
        step /= _SHRINKAGE
        if not waiting.any() or step < 1e-13 * abs(b[position]):
            break
    return slope
