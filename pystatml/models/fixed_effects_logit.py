"""The multinomial logit conditional on each panel's outcome counts.

With two outcomes it is the conditional logit with any number of positives in a group.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.arrays import Floats
from pystatml.numerics.panel_blocks import PanelBlock, map_panels
from pystatml.numerics.permutations import (
    AllPermutations,
    Permutations,
    SampledPermutations,
    Sums,
)

# Sums of larger indexes might overflow the exponents that the kernel keeps.
_LARGEST_INDEX = 1e10


def all_permutations(data: PanelOutcomes) -> AllPermutations:
    return AllPermutations(data.counts, data.groups.bounds, data.coefficients)


def sampled_permutations(
    data: PanelOutcomes, percent: float, uniforms: Callable[[int], Floats], force: bool = False
) -> SampledPermutations:
    """`uniforms(n)` gives a vector of n random numbers."""
    bounds = data.groups.bounds
    return SampledPermutations(data.counts, bounds, data.chosen, percent, uniforms, force)


class FixedEffectsLogit(Likelihood):
    """Exact unless a sample of permutations is given. A panel with one outcome contributes zero."""

    def __init__(self, data: PanelOutcomes, permutations: Permutations | None = None) -> None:
        self.data = data
        self.weights = data.weights
        self.permutations = permutations or all_permutations(data)
        groups = data.groups
        # Panel means cancel from the likelihood, and would only cost digits.
        self._x = data.x - groups.spread(groups.sum(data.x) / groups.sizes[:, None])
        self._observed = (data.chosen[:, None] == np.arange(data.equations)).astype(np.float64)

    def null_value(self) -> float:
        """At zero coefficients: without an offset, minus the logs of the permutation counts."""
        return self.value(np.zeros(self.data.coefficients))

    def contributions(self, b: Floats) -> Floats:
        return self._evaluate(b, 0)[0]

    def scores(self, b: Floats) -> Floats:
        return self._evaluate(b, 1)[1]

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        values, scores, _ = self._evaluate(b, 1)
        return float(np.sum(self.weights * values)), self.weights @ scores

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, scores, hessian = self._evaluate(b, 2)
        return float(np.sum(self.weights * values)), self.weights @ scores, hessian

    def probabilities(self, b: Floats) -> Floats:
        """Rows x equations: each outcome's probability, given the counts of the row's panel."""
        indexes = self.data.indexes(b, self._x)

        def of_block(block: PanelBlock) -> Floats:
            return self._sums(block, indexes, 1).probabilities

        return np.concatenate(map_panels(of_block, self.permutations.blocks))

    def _sums(self, block: PanelBlock, indexes: Floats, order: int) -> Sums:
        """`indexes` (rows of all panels x equations)."""
        return self.permutations.sums(block, indexes[block.rows], self._x[block.rows], order)

    def _evaluate(self, b: Floats, order: int) -> tuple[Floats, Floats, Floats]:
        """The contributions, scores and Hessian, as far as the order of derivatives goes.

        Returns (panels), (panels x coefficients), (coefficients x coefficients).
        """
        indexes = self.data.indexes(b, self._x)
        values = np.full(len(self.weights), np.nan)
        scores = np.full((len(values) if order else 0, len(b)), np.nan)
        hessian = np.zeros((len(b), len(b)))
        if not np.abs(indexes).max() < _LARGEST_INDEX:
            return values, scores, hessian + np.nan

        def of_block(block: PanelBlock) -> Floats | float:
            sums, observed = self._sums(block, indexes, order), self._observed[block.rows]
            numerators = np.einsum("rj,rj->r", observed, indexes[block.rows])
            values[block.panels] = np.add.reduceat(numerators, block.bounds[:-1]) - sums.logs
            if order >= 1:
                scores[block.panels] = self._statistics(block, observed - sums.probabilities)
            return self._information(block, sums) if order >= 2 else 0.0

        return values, scores, hessian - sum(map_panels(of_block, self.permutations.blocks))

    def _statistics(self, block: PanelBlock, shares: Floats) -> Floats:
        """Panels x coefficients: the sums of x, with each row shared out among the equations.

        `shares` (the block's rows x equations).
        """
        terms = shares[:, :, None] * self._x[block.rows, None, :]
        return np.add.reduceat(terms.reshape(len(terms), -1), block.bounds[:-1])

    def _information(self, block: PanelBlock, sums: Sums) -> Floats:
        """The weighted covariances of the panels' sufficient statistics.

        Returns coefficients x coefficients.
        """
        x, weights = self._x[block.rows], self.weights[block.panels]
        weighted_x = x.T * np.repeat(weights, np.diff(block.bounds))
        width, size = x.shape[1], self.data.coefficients
        half = np.empty((size, size))
        for j in range(self.data.equations):
            own = slice(j * width, (j + 1) * width)
            half[own] = weighted_x @ sums.histories[:, j]
            half[own, own] += (weighted_x * sums.probabilities[:, j]) @ x / 2
        means = self._statistics(block, sums.probabilities)
        half -= (means.T * weights) @ means / 2
        return half + half.T
