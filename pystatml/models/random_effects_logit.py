"""The multinomial logit with normal random effects for each panel."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.models.effect_loadings import Loadings
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.posterior_mode import place_at_modes
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.effect_integrals import BlockIntegrals, Placement, symmetric
from pystatml.numerics.effect_rules import Rule
from pystatml.numerics.panel_blocks import PanelBlock, map_panels, split_panels

Result = TypeVar("Result")

# A block's cost in rows times nodes: it grows once there are blocks enough for the threads.
_LEAST_COST, _MOST_COST, _ENOUGH_BLOCKS = 150_000, 2_000_000, 64
_ROUNDS = 150
_TOLERANCE = 1e-8  # on the move of a panel's nodes, in posterior standard deviations
_LARGEST_INDEX = 1e10


class RandomEffectsLogit(Likelihood):
    """The parameters are the coefficients and then those of the loadings.

    An adaptive rule is adapted at the first point evaluated, and after that only by `adapt`.
    """

    tolerance = _TOLERANCE

    def __init__(self, data: PanelOutcomes, loadings: Loadings, rule: Rule) -> None:
        if loadings.free.shape != (data.equations, rule.dimensions):
            raise ValueError("the loadings must be equations x the rule's dimensions")
        self.data, self.loadings, self.rule = data, loadings, rule
        self.weights = data.weights
        #: The panels whose nodes stand at the posterior mode, for want of a fixed point.
        self.at_mode: Mask = np.zeros(data.groups.count, dtype=bool)
        self._placement: Placement | None = None
        self._adapted_to = np.zeros(loadings.free.shape)
        costs = (data.groups.sizes + rule.dimensions).astype(np.float64) * len(rule.log_weights)
        budget = float(np.clip(costs.sum() / _ENOUGH_BLOCKS, _LEAST_COST, _MOST_COST))
        self._blocks = split_panels(data.groups.bounds, costs, budget)

    def contributions(self, b: Floats) -> Floats:
        if (point := self._prepare(b)) is None:
            return np.full(len(self.weights), np.nan)
        return np.concatenate(self._map(BlockIntegrals.logs, *point))

    def scores(self, b: Floats) -> Floats:
        return self._derivatives(b, second=False)[1] @ self._chain(b)

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        value, scores, _ = self._derivatives(b, second=False)
        return value, self.weights @ scores @ self._chain(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        value, scores, hessian = self._derivatives(b, second=True)
        gradient, chain, split = self.weights @ scores, self._chain(b), self.data.coefficients
        hessian = chain.T @ hessian @ chain
        second_derivatives = self.loadings.curvatures(b[split:])[..., self.loadings.free]
        hessian[split:, split:] += second_derivatives @ gradient[split:]
        return value, gradient @ chain, (hessian + hessian.T) / 2

    def adapt(self, b: Floats) -> bool:
        if not self.rule.adaptive or (point := self._point(b)) is None:
            return False
        before, self._adapted_to = self._placement_for(point[1]), point[1]
        self._placement = placement = (
            before.copy() if before else Placement.at_prior(len(self.weights), self.rule.dimensions)
        )
        unsettled = np.ones(len(self.weights), dtype=bool)
        self._iterate(point, unsettled)
        if unsettled.any():
            self._restart_from_modes(point, placement, unsettled)
        self.at_mode = unsettled
        return before is None or _has_moved(before, placement)

    @property
    def placement(self) -> Placement:
        """Where the nodes stand."""
        return self._placement or Placement.at_prior(len(self.weights), self.rule.dimensions)

    def posterior_effects(self, b: Floats) -> tuple[Floats, Floats]:
        """Panels x equations: the posterior means and standard deviations of the effects."""
        self.adapt(b)
        if (point := self._point(b)) is None:
            missing = np.full((len(self.weights), self.data.equations), np.nan)
            return missing, missing.copy()
        loadings = point[1]
        parts = self._map(BlockIntegrals.moments, *point)
        means, covariances = map(np.concatenate, zip(*parts, strict=True))
        variances = np.sum(loadings @ covariances * loadings, axis=2)
        return means @ loadings.T, np.sqrt(np.maximum(variances, 0))

    def _point(self, b: Floats) -> tuple[Floats, Floats] | None:
        """The indexes (rows x equations) and loadings (equations x dimensions), if in range."""
        point = self.data.indexes(b), self.loadings.matrix(b[self.data.coefficients :])
        return point if all(np.abs(part).max() < _LARGEST_INDEX for part in point) else None

    def _prepare(self, b: Floats) -> tuple[Floats, Floats] | None:
        """As `_point`, once the rule is adapted."""
        if self._placement is None:
            self.adapt(b)
        return self._point(b)

    def _placement_for(self, loadings: Floats) -> Placement | None:
        """The nodes are held fixed in v, so the loadings (equations x dimensions) do not matter."""
        return self._placement

    def _map(
        self, work: Callable[[BlockIntegrals], Result], indexes: Floats, loadings: Floats
    ) -> list[Result]:
        """`indexes` (rows x equations), `loadings` (equations x dimensions)."""
        chosen, placement = self.data.chosen, self._placement_for(loadings)

        def of_block(block: PanelBlock) -> Result:
            return work(BlockIntegrals(block, indexes, chosen, loadings, self.rule, placement))

        return map_panels(of_block, self._blocks)

    def _derivatives(self, b: Floats, second: bool) -> tuple[float, Floats, Floats]:
        """The value, and the scores and Hessian by the coefficients and the free loadings.

        With k of those: (panels x k), (k x k).
        """
        free = self.loadings.free_places
        if (point := self._prepare(b)) is None:
            size = self.data.coefficients + len(free)
            return np.nan, np.full((len(self.weights), size), np.nan), np.full((size, size), np.nan)
        parts = self._map(
            lambda block: block.derivatives(self.data.x, self.weights, free, second), *point
        )
        logs, scores, hessians = zip(*parts, strict=True)
        value = float(np.sum(self.weights * np.concatenate(logs)))
        return value, np.concatenate(scores), symmetric(sum(hessians[1:], hessians[0]))

    def _chain(self, b: Floats) -> Floats:
        """The derivatives of the coefficients and the free loadings by the parameters.

        Returns (coefficients + free loadings) x parameters.
        """
        split = self.data.coefficients
        slopes = self.loadings.slopes(b[split:])[:, self.loadings.free].T
        chain = np.eye(split + len(slopes), len(b))
        chain[split:, split:] = slopes
        return chain

    def _iterate(self, point: tuple[Floats, Floats], unsettled: Mask) -> None:
        """`point` as `_point` gives it, `unsettled` (panels)."""
        self._map(lambda block: block.adapt(unsettled, _ROUNDS, self.tolerance), *point)

    def _restart_from_modes(
        self, point: tuple[Floats, Floats], placement: Placement, unsettled: Mask
    ) -> None:
        """Iterate again from the modes, and put the panels that fail once more back there.

        `point` as `_point` gives it, `unsettled` (panels).
        """
        restarted = unsettled.copy()
        modes = place_at_modes(self.data, *point, restarted)
        placement.centers[restarted], placement.factors[restarted] = modes.centers, modes.factors
        self._iterate(point, unsettled)
        failed = unsettled[restarted]
        placement.centers[unsettled] = modes.centers[failed]
        placement.factors[unsettled] = modes.factors[failed]


def _has_moved(before: Placement, after: Placement) -> bool:
    least = 10 * _TOLERANCE * np.diagonal(before.factors, axis1=1, axis2=2)
    return bool(
        np.any(np.abs(after.centers - before.centers) > least)
        or np.any(np.abs(after.factors - before.factors) > least[:, :, None])
    )
