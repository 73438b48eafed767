"""The standard deviations and correlations of random effects, by the delta method."""

from __future__ import annotations

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.models.effect_covariance import EffectCovariance
from pystatml.numerics.arrays import Floats


def deviations_and_correlations(
    covariance: EffectCovariance, theta: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """One value for each of `covariance.element_names`, and their variance matrix.

    `theta` holds the distinct variances and covariances; `variance` is parameters x parameters.
    """
    covariances = covariance.element_names[covariance.dimensions :]
    pairs = [[covariance.effects.index(u) for u in name[4:-1].split(",")] for name in covariances]

    def converted(theta: Floats) -> Floats:
        matrix = covariance.matrix(theta)
        sd = np.sqrt(np.diag(matrix))
        return np.append(sd, [matrix[i, j] / (sd[i] * sd[j]) for i, j in pairs])

    # A variance that is constrained to zero has no slopes.
    slopes = np.nan_to_num(jacobian(converted, theta, 1e-5 * np.abs(theta) + 1e-300))
    return converted(theta), slopes @ variance @ slopes.T
