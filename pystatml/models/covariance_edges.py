"""How near to singular the covariance of a simulated probit may come.

At a singular covariance the last factor of GHK is a step function. The simulated likelihood then
has a kink at every draw, and neither a maximum that can be found nor a Hessian. So the edge lies a
little inside: no combination of errors has less than a thousandth of their mean variance.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.inference.edges import Edge
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.numerics.arrays import Floats

LEAST_VARIANCE = 1e-3
# The errors themselves may be all but singular, so long as their differences are not.
_LEAST_STRUCTURAL_VARIANCE = 1e-4


def choice_edge(covariance: ErrorCovariance, parameters: int) -> Edge | None:
    """For the multinomial probit, whose last parameters are the covariance's."""
    count = len(covariance.matrix(covariance.start))
    contrasts = orthonormal_contrasts(count)
    is_structural = len(covariance.shown_alternatives) == count

    def admissible(matrices: Floats) -> Floats:
        differences = _less_floor(contrasts @ matrices @ contrasts.T, LEAST_VARIANCE)
        if not is_structural:
            return differences
        both = np.zeros((*matrices.shape[:-2], 2 * count - 1, 2 * count - 1))
        both[..., :count, :count] = _less_floor(matrices, _LEAST_STRUCTURAL_VARIANCE)
        both[..., count:, count:] = differences
        return both

    return _edge(covariance, parameters, admissible)


def correlation_edge(covariance: ErrorCovariance, parameters: int) -> Edge | None:
    """For the multivariate probit, whose last parameters are the correlations'."""
    return _edge(covariance, parameters, lambda matrices: _less_floor(matrices, LEAST_VARIANCE))


def orthonormal_contrasts(count: int) -> Floats:
    """(count - 1) x count, with rows that sum to zero."""
    return np.linalg.qr(np.diff(np.eye(count)))[0].T


def _edge(
    covariance: ErrorCovariance, parameters: int, linear: Callable[[Floats], Floats]
) -> Edge | None:
    """`linear` takes and gives ... x size x size."""
    scale = covariance.unit**2
    return Edge.of_last(
        len(covariance.names),
        parameters,
        lambda theta: linear(covariance.unchecked_matrix(theta)) / scale,
        lambda theta: linear(covariance.slopes(theta)) / scale,
    )


def _less_floor(matrices: Floats, share: float) -> Floats:
    """... x size x size -> the same, less a share of the mean variance on the diagonal."""
    size = matrices.shape[-1]
    means = np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] / size
    return matrices - share * means * np.eye(size)
