"""Cholesky factors for a search, which may try a matrix that is not positive definite."""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats


def cholesky_or_nan(matrices: Floats) -> Floats:
    """... x size x size -> the same, and all NaN if any matrix has no factor."""
    try:
        return np.asarray(np.linalg.cholesky(matrices), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.full_like(matrices, np.nan)
