"""Hausman's statistic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats

_NEGLIGIBLE = 1e-10


class Hausman(NamedTuple):
    chi2: float
    rank: int
    has_negative_variance: bool


def hausman_test(difference: Floats, consistent: Floats, efficient: Floats) -> Hausman:
    """From the difference of two estimates and their variances, by a generalized inverse.

    All is measured in standard errors, so that the rank does not depend on the variables' units.
    """
    scale = np.sqrt(np.diag(consistent))
    scale = np.where(scale > 0, scale, 1.0)
    roots, axes = np.linalg.eigh((consistent - efficient) / np.outer(scale, scale))
    kept = np.abs(roots) > _NEGLIGIBLE
    along = (difference / scale) @ axes[:, kept]
    return Hausman(
        float(np.sum(along**2 / roots[kept])), int(kept.sum()), bool(np.any(roots[kept] < 0))
    )
