"""Tests of independence in a two-way table of counts: rows x columns."""

from __future__ import annotations

import math

import numpy as np

from pystatml.errors import unsupported
from pystatml.numerics.arrays import Floats


def expected_counts(counts: Floats) -> Floats:
    return np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()


def pearson_chi2(counts: Floats) -> float:
    expected = expected_counts(counts)
    return float(((counts - expected) ** 2 / expected).sum())


def likelihood_ratio_chi2(counts: Floats) -> float:
    expected, filled = expected_counts(counts), counts > 0
    return 2 * float(counts[filled] @ np.log(counts[filled] / expected[filled]))


def cramers_v(counts: Floats) -> float:
    """In a 2 x 2 table it has the sign of the association."""
    size = math.sqrt(pearson_chi2(counts) / counts.sum() / (min(counts.shape) - 1))
    return math.copysign(size, np.linalg.det(counts)) if counts.shape == (2, 2) else size


def fisher_exact(counts: Floats) -> tuple[float, float]:
    """The two-sided and one-sided probabilities."""
    if counts.shape != (2, 2):
        raise unsupported("option exact in a table larger than 2 x 2")
    from scipy.special import gammaln

    (a, b), (c, d) = counts
    shifts = np.arange(-min(a, d), min(b, c) + 1)
    logs = -sum(gammaln(cell + 1) for cell in (a + shifts, b - shifts, c - shifts, d + shifts))
    masses = np.exp(logs - np.max(logs))
    masses /= masses.sum()
    as_rare = masses <= masses[shifts == 0] * (1 + 1e-7)
    one_sided = min(masses[shifts <= 0].sum(), masses[shifts >= 0].sum())
    return float(masses[as_rare].sum()), float(one_sided)
