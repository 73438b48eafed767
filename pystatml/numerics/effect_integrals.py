"""The typed face of cython_ext/vectorized/random_effects.pyx.

The effects are u = loadings @ v with v standard normal. Outcomes are coded by equation, and the
base outcome comes last. `free` lists the (equation, dimension) of the loadings to differentiate by.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.effect_rules import Rule
from pystatml.numerics.panel_blocks import PanelBlock


@dataclass(frozen=True)
class Placement:
    """Each panel's nodes are center + factor @ node, with a lower-triangular factor."""

    centers: Floats  # panels x dimensions
    factors: Floats  # panels x dimensions x dimensions

    @staticmethod
    def at_prior(panels: int, dimensions: int) -> Placement:
        return Placement(
            np.zeros((panels, dimensions)), np.tile(np.eye(dimensions), (panels, 1, 1))
        )

    def copy(self) -> Placement:
        return Placement(self.centers.copy(), self.factors.copy())


class BlockIntegrals:
    """The integrals of one block of panels. The arrays that it is given cover all panels."""

    def __init__(
        self,
        block: PanelBlock,
        indexes: Floats,
        chosen: Integers,
        loadings: Floats,
        rule: Rule,
        placement: Placement | None = None,
    ) -> None:
        """`indexes` (rows x equations), `chosen` (rows), `loadings` (equations x dimensions)."""
        self._block, self._shape = block, loadings.shape
        self._placement = placement
        self._kernel = kernels.load("random_effects")
        self._integrand = self._kernel.Integrand(
            indexes[block.rows],
            chosen[block.rows],
            block.bounds,
            np.ascontiguousarray(loadings),
            rule.nodes(block.panels),
            rule.log_weights,
            self._kernel.Grid(*rule.axis, *loadings.shape) if rule.axis else None,
            placement.centers[block.panels] if placement else None,
            placement.factors[block.panels] if placement else None,
        )

    def logs(self) -> Floats:
        """The log integrals (the block's panels)."""
        logs = np.empty(self._block.count)
        self._kernel.log_integrals(self._integrand, logs)
        return logs

    def derivatives(
        self, x: Floats, weights: Floats, free: Integers, second: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The logs, the scores and the weighted Hessian's lower triangle, if `second`.

        The parameters are the coefficients and then the free loadings.
        `x` (rows x terms), `weights` (panels), `free` (free loadings x 2) -> (the block's panels),
        (the block's panels x parameters), (parameters x parameters).
        """
        block, size = self._block, self._shape[0] * x.shape[1] + len(free)
        logs, scores = np.empty(block.count), np.zeros((block.count, size))
        lower = np.zeros((size, size))
        self._kernel.Derivatives(
            self._integrand, x[block.rows], free, lower if second else None
        ).run(weights[block.panels], logs, scores)
        return logs, scores, lower

    def adapt(self, unsettled: Mask, rounds: int, tolerance: float) -> None:
        """Move the flagged panels' placement toward its fixed point; unflag those that reach it.

        `unsettled` (panels).
        """
        flags = unsettled[self._block.panels].view(np.uint8)
        self._kernel.adapt(self._integrand, flags, rounds, tolerance)

    def moments(self) -> tuple[Floats, Floats]:
        """The posterior means and covariances of v.

        Returns (the block's panels x dimensions), (the block's panels x dimensions x dimensions).
        """
        panels, dimensions = self._block.panels, self._shape[1]
        means = np.empty((self._block.count, dimensions))
        lower = np.empty((self._block.count, dimensions, dimensions))
        self._kernel.moments(self._integrand, means, lower)
        if self._placement is None:
            return means, symmetric(lower)
        centers, factors = self._placement.centers[panels], self._placement.factors[panels]
        means = centers + np.einsum("ide,ie->id", factors, means)
        return means, factors @ symmetric(lower) @ factors.mT

    def add_prior_means(self, free: Integers, probabilities: Floats, slopes: Floats | None) -> None:
        """For a block of one panel: each row's mean probabilities (rows x outcomes), and the
        derivatives of all but the base's (rows x equations x (equations + free loadings)).

        `free` (free loadings x 2).
        """
        rows = self._block.rows
        self._kernel.marginal_probabilities(
            self._integrand, free, probabilities[rows], None if slopes is None else slopes[rows]
        )


def symmetric(lower: Floats) -> Floats:
    """... x size x size -> the same."""
    return np.tril(lower) + np.tril(lower, -1).mT
