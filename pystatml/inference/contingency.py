"""Tests of independence in a two-way table of counts: rows x columns."""

from __future__ import annotations

import math

import numpy as np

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
    """The two-sided and one-sided probabilities of a 2 x 2 table."""
    from scipy.special import gammaln

    (a, b), (c, d) = counts
    shifts = np.arange(-min(a, d), min(b, c) + 1)
    logs = -sum(gammaln(cell + 1) for cell in (a + shifts, b - shifts, c - shifts, d + shifts))
    masses = np.exp(logs - np.max(logs))
    masses /= masses.sum()
    as_rare = masses <= masses[shifts == 0] * (1 + 1e-7)
    one_sided = min(masses[shifts <= 0].sum(), masses[shifts >= 0].sum())
    return float(masses[as_rare].sum()), float(one_sided)


def _pair_counts(counts: Floats) -> tuple[Floats, Floats]:
    """For each cell, the observations that are concordant with it, and those discordant."""

    def above_left(table: Floats) -> Floats:
        return np.pad(table.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))[:-1, :-1]

    def concordant(table: Floats) -> Floats:
        return above_left(table) + np.flip(above_left(np.flip(table)))

    return concordant(counts), np.fliplr(concordant(np.fliplr(counts)))


def gamma(counts: Floats) -> tuple[float, float]:
    """Goodman and Kruskal's gamma, and its asymptotic standard error."""
    concordant, discordant = _pair_counts(counts)
    p, q = np.sum(counts * concordant), np.sum(counts * discordant)
    spread = np.sum(counts * (q * concordant - p * discordant) ** 2)
    return float((p - q) / (p + q)), float(4 * np.sqrt(spread) / (p + q) ** 2)


def tau_b(counts: Floats) -> tuple[float, float]:
    """Kendall's tau-b, and its asymptotic standard error."""
    excess, size = np.subtract(*_pair_counts(counts)), counts.sum()
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    by_row, by_column = size**2 - rows @ rows, size**2 - columns @ columns
    scale = np.sqrt(by_row * by_column)
    tau = np.sum(counts * excess) / scale
    terms = 2 * scale * excess + tau * np.add.outer(rows * by_column, columns * by_row)
    spread = np.sum(counts * (terms - np.average(terms, weights=counts)) ** 2)
    return float(tau), float(np.sqrt(spread) / scale**2)
