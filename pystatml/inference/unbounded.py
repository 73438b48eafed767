"""Finds parameters whose estimate is infinite, as under quasi-complete separation.

The search then stops where the likelihood has all but levelled off. That looks like a maximum
with a huge standard error, but the likelihood falls on one side of it only.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Maximum
from pystatml.numerics.arrays import Mask

# A suspect has a z below this, and Newton's method would still move it by this share of itself.
_SMALL_Z, _STILL_MOVING = 0.2, 2e-3
# With a z below this, the curvature may be only rounding error; a step this long then shows it.
_NO_Z, _SHORT_STEP = 1e-4, 2e-5
# Parameters that have run off together have z's below this.
_TINY_Z = 0.02
_ROUGHNESS = 2.0
# Half a standard error from a true maximum, the log likelihood is lower by an eighth.
_STEP, _LEAST_FALL = 0.5, 0.0125


def unbounded_parameters(likelihood: Likelihood, maximum: Maximum, unit: float) -> Mask:
    """`unit` is what one observation counts for."""
    last = maximum.last
    found = np.zeros(len(last.point), dtype=bool)
    if not maximum.converged:
        return found
    variance = unit * last.curvature.inverse()
    errors, sizes = np.sqrt(np.diag(variance)), np.abs(last.point)
    newton = last.curvature.newton_direction(last.gradient)
    is_suspect = (sizes < _SMALL_Z * errors) & (np.abs(newton) > _STILL_MOVING * sizes)
    for place in np.flatnonzero(is_suspect):
        outward = np.copysign(_STEP, last.point[place]) * variance[place] / errors[place]
        with suppress(StataError):  # a user's evaluator may fail so far out
            found[place] = last.value - likelihood.value(last.point + outward) < _LEAST_FALL * unit
    is_adrift = sizes < _TINY_Z * errors
    if is_adrift.sum() > 1 and not found.any():
        with suppress(StataError):
            found = is_adrift & _grow_together(likelihood, maximum, is_adrift, unit)
    return found


def cancelled_parameters(likelihood: Likelihood, maximum: Maximum) -> Mask:
    """Those that cancel out of the likelihood, though rounding gave the Hessian a curvature."""
    last = maximum.last
    variance = last.curvature.inverse()
    errors = np.sqrt(np.diag(variance))
    found = np.zeros(len(last.point), dtype=bool)
    for place in np.flatnonzero(np.abs(last.point) < _NO_Z * errors) if maximum.converged else ():
        axis = variance[place] / errors[place]
        with suppress(StataError):
            ends = [
                likelihood.gradient(last.point + t * axis)[1] for t in (_SHORT_STEP, -_SHORT_STEP)
            ]
            found[place] = np.abs((ends - last.gradient) @ axis).max() < _SHORT_STEP / 10
    return found


def _grow_together(likelihood: Likelihood, maximum: Maximum, marked: Mask, unit: float) -> bool:
    """Only their ratios count, as when random coefficients swamp a mixed logit's own errors."""
    last = maximum.last
    doubled, dropped = (
        last.value - likelihood.value(np.where(marked, factor * last.point, last.point))
        for factor in (2.0, 0.0)
    )
    # Zero need not be admissible, as for the taus of a nested logit.
    if dropped <= unit:
        return False
    # A simulated likelihood is rough so far out, and may fall a little.
    allowed = min(_LEAST_FALL * dropped, _ROUGHNESS * unit) if np.isfinite(dropped) else 0.0
    return bool(doubled < max(allowed, _LEAST_FALL * unit))
