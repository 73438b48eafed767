"""Derivatives by central differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.numerics.arrays import Floats

# The cube root of the machine epsilon balances rounding against truncation.
RELATIVE_STEP = 6e-6


def jacobian(
    function: Callable[[Floats], Floats], point: Floats, steps: Floats | None = None
) -> Floats:
    """The derivatives of the function's values, with one more axis for the parameters."""
    if steps is None:
        steps = RELATIVE_STEP * (np.abs(point) + 1e-2)
    slopes = [
        (function(point + move) - function(point - move)) / (2 * step)
        for step, move in zip(steps, np.diag(steps), strict=True)
    ]
    return np.stack(slopes, axis=-1) if slopes else np.zeros((*np.shape(function(point)), 0))
