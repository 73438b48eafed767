"""The delta method: functions of the coefficients, with their variances."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.inference.differences.by_standard_errors import (
    slopes,
)
from pystatml.numerics.arrays import Floats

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
