"""The probit with a normal random effect for each panel, by Gauss-Hermite quadrature.

The effect u is sigma times a standard normal v. Between two calls of `adapt`, adaptive nodes are
held fixed in u, as in Stata's xtprobit, and plain ones in v. Arrays over nodes have them first.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import normal
from pystatml.numerics.arrays import Column, Floats, Mask
from pystatml.numerics.log_sums import log_sum_and_shares
from pystatml.numerics.panel_blocks import PanelBlock, map_panels, split_panels
from pystatml.numerics.quadrature import gauss_hermite

Result = TypeVar("Result")

_ROW_NODES_PER_BLOCK = 40_000
_MOST_STEPS = 50
# Posteriors of v with a wider spread than this are nearly the prior. Nodes fixed in v then give
# the same fit as nodes fixed in u, and unlike those they can follow sigma on its way to zero.
_WIDE_SPREAD = 0.9
# Both in posterior standard deviations.
_MODE_TOLERANCE = 1e-3
_MOMENT_TOLERANCE = 1e-5


class RandomEffectsProbit(Likelihood):
    """The units are panels. The parameters are the coefficients, then the log of the variance."""

    def __init__(
        self,
        design: Floats,
        success: Mask,
        panels: Groups,
        weights: Floats,
        offset: Floats | None = None,
        points: int = 12,
        adaptive: bool = True,
    ) -> None:
        """`design` (rows x terms), `success` and `offset` (rows), `weights` (panels)."""
        self.weights = weights
        self.adaptive = adaptive
        self._signs = np.where(success, 1.0, -1.0)
        self._signed_design = design * self._signs[:, None]
        self._signed_offset = self._signs * (0.0 if offset is None else offset)
        self._rule = gauss_hermite(points)
        costs = points * panels.sizes.astype(np.float64)
        self._blocks = split_panels(panels.bounds, costs, _ROW_NODES_PER_BLOCK)
        # The centre and the spread of each panel's nodes.
        self._placement = np.array([np.zeros(panels.count), np.ones(panels.count)])
        self._fixed_in_u = False

    def contributions(self, b: Floats) -> Floats:
        def block(panels: _Panels, placement: Floats, _: PanelBlock) -> Floats:
            return panels.integrate(placement)[0]

        return np.concatenate(self._over_blocks(b, block))

    def scores(self, b: Floats) -> Floats:
        def block(panels: _Panels, placement: Floats, place: PanelBlock) -> Floats:
            return panels.scores(placement, self._signed_design[place.rows])

        return np.vstack(self._over_blocks(b, block))

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        def block(
            panels: _Panels, placement: Floats, place: PanelBlock
        ) -> tuple[float, Floats, Floats]:
            design, weights = self._signed_design[place.rows], self.weights[place.panels]
            return panels.sums(placement, design, weights)

        values, gradients, hessians = zip(*self._over_blocks(b, block), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    def adapt(self, b: Floats) -> bool:
        if not self.adaptive:
            return False
        before = self._placement
        in_v = np.hstack(self._over_blocks(b, lambda panels, *_: panels.place()))
        self._fixed_in_u = bool(in_v[1].mean() < _WIDE_SPREAD)
        self._placement = in_v * np.exp(b[-1] / 2) if self._fixed_in_u else in_v
        return not np.array_equal(before, self._placement)

    def _over_blocks(
        self, b: Floats, work: Callable[[_Panels, Floats, PanelBlock], Result]
    ) -> list[Result]:
        """`work` gets the block's placement (2 x panels): the centres and the spreads."""
        sigma = np.exp(b[-1] / 2)
        placement = self._placement / sigma if self._fixed_in_u else self._placement

        def block(place: PanelBlock) -> Result:
            rows = place.rows
            indexes = self._signed_design[rows] @ b[:-1] + self._signed_offset[rows]
            slopes, groups = sigma * self._signs[rows], Groups(place.bounds)
            panels = _Panels(indexes, slopes, groups, self._rule, self._fixed_in_u)
            return work(panels, placement[:, place.panels], place)

        return map_panels(block, self._blocks)


def marginal_probability(index: Floats, log_variance: float) -> Floats:
    """Of a success, with the random effect integrated out. (rows) -> (rows)."""
    return normal.cdf(index / np.sqrt(1 + np.exp(log_variance)))


@dataclass(frozen=True)
class _Panels:
    """A block of panels at given parameters. A row's likelihood is Phi(index + slope * v)."""

    indexes: Floats  # rows
    slopes: Floats  # rows
    groups: Groups
    rule: tuple[Floats, Floats]  # the nodes and their weights (nodes)
    # If so, the variance acts through the density of the nodes, and otherwise through the rows.
    fixed_in_u: bool

    def integrate(self, placement: Floats) -> tuple[Floats, Floats, Floats]:
        """The panels' log likelihoods, the posterior weights of their nodes, and the nodes.

        `placement` (2 x panels) -> (panels), (nodes x panels), (nodes x panels).
        """
        centres, spreads = placement
        standard, weights = (column[:, None] for column in self.rule)
        nodes = centres + spreads * standard
        logs = self._sum(normal.log_cdf(self.indexes + self._shifts(nodes)))
        logs += np.log(weights) + standard**2 / 2 + np.log(spreads) - nodes**2 / 2
        return *log_sum_and_shares(logs), nodes

    def scores(self, placement: Floats, design: Floats) -> Floats:
        """`placement` (2 x panels), `design` (rows x terms) -> panels x parameters."""
        _, shares, nodes = self.integrate(placement)
        ratios = normal.mills_ratio(self.indexes + self._shifts(nodes))
        return np.einsum("mi,kmi->ik", shares, self._node_scores(ratios, nodes, design))

    def sums(
        self, placement: Floats, design: Floats, weights: Floats
    ) -> tuple[float, Floats, Floats]:
        """The value, gradient and Hessian.

        The Hessian is the posterior mean of the nodes' Hessians plus the variance of their scores.
        `placement` (2 x panels), `design` (rows x terms), `weights` (panels).
        """
        values, shares, nodes = self.integrate(placement)
        shifts = self._shifts(nodes)
        bounds = self.indexes + shifts
        ratios = normal.mills_ratio(bounds)
        node_scores = self._node_scores(ratios, nodes, design)
        scores = np.einsum("mi,kmi->ki", shares, node_scores)
        deviations = (node_scores - scores[:, None]).reshape(len(scores), -1)
        gradient, masses = scores @ weights, shares * weights
        hessian = (deviations * masses.ravel()) @ deviations.T
        curvatures = -ratios * (ratios + bounds) * self._spread(masses)
        hessian[:-1, :-1] += (design.T * curvatures.sum(axis=0)) @ design
        if self.fixed_in_u:
            hessian[-1, -1] -= np.sum(masses * nodes**2) / 2
        else:
            hessian[-1, :-1] += np.sum(curvatures * shifts, axis=0) @ design / 2
            hessian[-1, -1] += np.sum(curvatures * shifts**2) / 4 + gradient[-1] / 2
            hessian[:, -1] = hessian[-1]
        return float(weights @ values), gradient, hessian

    def place(self) -> Floats:
        """The posterior means and standard deviations, as the rule placed there finds them.

        The search starts from the modes, since nodes that miss a long panel's narrow posterior
        would collapse onto one point.
        Returns 2 x panels.
        """
        placement = self._modes()
        if len(self.rule[0]) < 3:  # too few nodes to measure a spread
            return placement
        active, panels = np.arange(self.groups.count), self
        for _ in range(_MOST_STEPS):
            before = placement[:, active]
            placement[:, active] = after = panels._moments(before)
            moving = np.abs(after - before).max(axis=0) > _MOMENT_TOLERANCE * after[1]
            if not moving.any():
                break
            active, panels = active[moving], panels._subset(moving)
        return placement

    def _moments(self, placement: Floats) -> Floats:
        """2 x panels -> the same."""
        _, shares, nodes = self.integrate(placement)
        means = np.sum(shares * nodes, axis=0)
        spreads = np.sqrt(np.sum(shares * (nodes - means) ** 2, axis=0))
        return np.array([means, np.maximum(spreads, placement[1] / 2)])

    def _modes(self) -> Floats:
        """2 x panels: by Newton's method, with the spreads that the curvature implies."""
        modes = np.zeros(self.groups.count)
        for _ in range(_MOST_STEPS):
            bounds = self.indexes + self._shifts(modes)
            ratios = normal.mills_ratio(bounds)
            # Far in the tail the sum cancels, but its product is known to be from 0 to 1.
            information = np.clip(ratios * (ratios + bounds), 0, 1)
            precisions = 1 + self._sum(self.slopes**2 * information)
            steps = (self._sum(self.slopes * ratios) - modes) / precisions
            modes += steps
            if not np.max(steps**2 * precisions) > _MODE_TOLERANCE**2:
                break
        return np.array([modes, precisions**-0.5])

    def _subset(self, kept: Mask) -> _Panels:
        """`kept` (panels)."""
        rows = self._spread(kept)
        groups = Groups(np.append(0, np.cumsum(self.groups.sizes[kept])))
        return replace(self, indexes=self.indexes[rows], slopes=self.slopes[rows], groups=groups)

    def _node_scores(self, ratios: Floats, nodes: Floats, design: Floats) -> Floats:
        """`ratios` (nodes x rows), `nodes` (nodes x panels), `design` (rows x terms) ->
        parameters x nodes x panels.
        """
        by_sigma = nodes**2 - 1 if self.fixed_in_u else nodes * self._sum(ratios * self.slopes)
        return np.array([*(self._sum(ratios * column) for column in design.T), by_sigma / 2])

    def _shifts(self, nodes: Floats) -> Floats:
        """... x panels -> ... x rows."""
        return self.slopes * self._spread(nodes)

    def _sum(self, by_row: Floats) -> Floats:
        """... x rows -> ... x panels."""
        return np.add.reduceat(by_row, self.groups.starts, axis=-1)

    def _spread(self, by_panel: Column) -> Column:
        """... x panels -> ... x rows."""
        return np.repeat(by_panel, self.groups.sizes, axis=-1)
