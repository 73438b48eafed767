"""Wald tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.inference.collinearity import independent_in
from pystatml.numerics.arrays import Floats, Mask


class Wald(NamedTuple):
    chi2: float
    #: The restrictions that were tested; the others are redundant or have no variance.
    used: Mask

    @property
    def df(self) -> int:
        return int(self.used.sum())


def wald_test(discrepancy: Floats, variance: Floats) -> Wald:
    used = independent_in(variance)
    if not used.any():
        return Wald(np.nan, used)
    scale = np.sqrt(np.diag(variance)[used])
    standard = discrepancy[used] / scale
    correlation = variance[np.ix_(used, used)] / np.outer(scale, scale)
    return Wald(float(standard @ np.linalg.solve(correlation, standard)), used)


def rank(variance: Floats) -> int:
    return int(independent_in(variance).sum())
