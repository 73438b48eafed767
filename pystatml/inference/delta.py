"""The delta method: functions of the coefficients, with their variances."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats

# The first step, in standard errors, which are the one scale that every coefficient comes with.
_FIRST_STEP = 2e-5
# The error of a central difference is about the square of its bend over its rise.
_MOST_BEND = 2e-4
_SHRINKAGE = 30.0
_MOST_TRIES = 7
_ROUNDING = 16 * np.finfo(np.float64).eps
_CANCELLED = 1e-13


class Derived(NamedTuple):
    b: Floats
    V: Floats
    #: A row for each derived value, and a column for each coefficient.
    jacobian: Floats


def delta_method(function: Callable[[Floats], Floats], b: Floats, V: Floats) -> Derived:
    """`function` takes all of b and gives a vector."""
    jacobian = slopes(function, b, V)
    return Derived(function(b), propagated(jacobian, V), jacobian)


def propagated(jacobian: Floats, V: Floats) -> Floats:
    """J V J'. What a constraint holds fixed gets a variance of zero, not of rounding error."""
    variance = jacobian @ V @ jacobian.T
    uncancelled = (np.abs(jacobian) @ np.sqrt(np.diag(V))) ** 2
    varies = ~(np.diag(variance) <= _CANCELLED * uncancelled)
    return (variance + variance.T) / 2 * np.outer(varies, varies)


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
