"""Any `IndexModel` with a normal intercept for each group, by Gauss-Hermite quadrature.

The intercept u is sigma times a standard normal v, and joins the first index. Arrays over nodes
have them first.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.metric import Metric
from pystatml.models.index_models import Derivatives, IndexModel
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_integrals import Placement
from pystatml.numerics.log_sums import log_sum_and_shares
from pystatml.numerics.panel_blocks import PanelBlock, map_panels, split_panels
from pystatml.numerics.quadrature import gauss_hermite

Result = TypeVar("Result")

_ROW_NODES_PER_BLOCK = 20_000
_MOST_STEPS = 60
# The longest step of the search for a mode, on the scale of the index.
_LONGEST_STEP = 4.0
# Both in posterior standard deviations.
_MODE_TOLERANCE = 1e-3
_MOMENT_TOLERANCE = 1e-6


class RandomInterceptModel(Likelihood):
    """The units are groups. The parameters are the pooled model's, then sigma, of either sign.

    Between two calls of `adapt` the nodes are held fixed in v, as in Stata's multilevel commands.
    """

    tolerance = _MOMENT_TOLERANCE

    def __init__(
        self,
        pooled: IndexModel,
        groups: Groups,
        weights: Floats,
        points: int,
        adaptive: bool = True,
    ) -> None:
        """`weights` (groups). Those of the pooled model weigh the rows within a group."""
        self.pooled, self.weights, self.adaptive = pooled, weights, adaptive
        self.rule = gauss_hermite(points)
        costs = points * groups.sizes.astype(np.float64)
        self._blocks = split_panels(groups.bounds, costs, _ROW_NODES_PER_BLOCK)
        # The centre and the spread of each group's nodes.
        self._placement = np.array([np.zeros(groups.count), np.ones(groups.count)])

    def contributions(self, b: Floats) -> Floats:
        return np.concatenate(self._over_blocks(b, lambda block: block.integrate()[0]))

    def scores(self, b: Floats) -> Floats:
        return np.vstack(self._over_blocks(b, _Block.scores))

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, gradients, hessians = zip(*self._over_blocks(b, _Block.sums), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    def adapt(self, b: Floats) -> bool:
        if not self.adaptive:
            return False
        before, self._placement = self._placement, np.hstack(self._over_blocks(b, _Block.posterior))
        return not np.array_equal(before, self._placement)

    @property
    def placement(self) -> Placement:
        """Where the nodes stand."""
        return Placement(self._placement[0, :, None], self._placement[1, :, None, None])

    def posterior_effects(self, b: Floats) -> Floats:
        """2 x groups: the posterior means and standard deviations of the intercepts."""
        return np.hstack(self._over_blocks(b, _Block.posterior)) * [[b[-1]], [abs(b[-1])]]

    def _over_blocks(self, b: Floats, work: Callable[[_Block], Result]) -> list[Result]:
        def block(place: PanelBlock) -> Result:
            return work(_Block(self, b, place, self._placement[:, place.panels]))

        return map_panels(block, self._blocks)


class SigmaAsVariance(Metric):
    """The last parameter is reported as its square."""

    def reported(self, working: Floats) -> Floats:
        return np.append(working[:-1], working[-1] ** 2)

    def working(self, reported: Floats) -> Floats:
        return np.append(reported[:-1], np.sqrt(reported[-1]))

    def jacobian(self, working: Floats) -> Floats:
        return np.diag(np.append(np.ones(len(working) - 1), 2 * working[-1]))


class _Block:
    """A run of groups at given parameters."""

    def __init__(
        self, model: RandomInterceptModel, b: Floats, place: PanelBlock, placement: Floats
    ) -> None:
        """`placement` (2 x groups): the centres and spreads of the nodes, in v."""
        self.rule, self.pooled, self.sigma = model.rule, model.pooled, b[-1]
        self.tolerance = model.tolerance
        self.rows, self.groups, self.placement = place.rows, Groups(place.bounds), placement
        self.indexes = self.pooled.index_values(b[:-1], place.rows)
        self.weights, self.row_weights = model.weights[place.panels], self.pooled.weights[self.rows]

    @property
    def nodes(self) -> Floats:
        """Nodes x groups."""
        return self.placement[0] + self.placement[1] * self.rule[0][:, None]

    def integrate(self, row_values: Floats | None = None) -> tuple[Floats, Floats]:
        """The log likelihoods (groups), and the posterior shares (nodes x groups).

        `row_values` (nodes x rows), if they are at hand.
        """
        nodes, (standard, weights) = self.nodes, self.rule
        if row_values is None:
            row_values = self.pooled.density.values(self._shifted(nodes), self.rows)
        priors = (np.log(weights) + standard**2 / 2)[:, None] - nodes**2 / 2
        return log_sum_and_shares(self._sum(row_values) + priors + np.log(self.placement[1]))

    def scores(self) -> Floats:
        """Groups x parameters."""
        rows = self._derivatives(self.nodes)
        return np.einsum("mi,kmi->ik", self.integrate(rows.values)[1], self._node_scores(rows))

    def sums(self) -> tuple[float, Floats, Floats]:
        """The value, gradient and Hessian.

        The Hessian is the posterior mean of the nodes' Hessians plus the variance of their scores.
        """
        rows = self._derivatives(self.nodes)
        (values, shares), node_scores = self.integrate(rows.values), self._node_scores(rows)
        scores = np.einsum("mi,kmi->ki", shares, node_scores)
        deviations = (node_scores - scores[:, None]).reshape(len(scores), -1)
        gradient, masses = scores @ self.weights, shares * self.weights
        hessian = (deviations * masses.ravel()) @ deviations.T
        row_masses, columns = self._spread(masses) * self.row_weights, self._columns()
        means = {pair: np.sum(row_masses * each, axis=0) for pair, each in rows.second.items()}
        hessian[:-1, :-1] += self.pooled.summed_hessian(columns, means)
        nodes = self._spread(self.nodes)
        crosses = [np.sum(row_masses * nodes * rows.second[0, j], 0) for j in range(len(columns))]
        hessian[-1, :-1] += self.pooled.summed_gradient(columns, crosses)
        hessian[-1, -1] += np.sum(row_masses * nodes**2 * rows.second[0, 0])
        hessian[:, -1] = hessian[-1]
        return float(self.weights @ values), gradient, hessian

    def posterior(self) -> Floats:
        """2 x groups: the means and standard deviations of v, as the rule placed there finds them.

        The search starts from the modes, since nodes that miss a large group's narrow posterior
        would collapse onto one point.
        """
        self.placement = self._modes()
        for _ in range(_MOST_STEPS if len(self.nodes) > 2 else 0):
            before, nodes, shares = self.placement, self.nodes, self.integrate()[1]
            means = np.sum(shares * nodes, axis=0)
            spreads = np.sqrt(np.sum(shares * (nodes - means) ** 2, axis=0))
            self.placement = np.array([means, np.maximum(spreads, before[1] / 2)])
            if not np.max(np.abs(self.placement - before) / before[1]) > self.tolerance:
                break
        return self.placement

    def _modes(self) -> Floats:
        """2 x groups: by Newton's method within brackets, with the spreads of the curvature."""
        modes, longest = np.zeros(self.groups.count), np.divide(_LONGEST_STEP, abs(self.sigma))
        low, high = modes - np.inf, modes + np.inf
        for _ in range(_MOST_STEPS):
            _, first, second = self._derivatives(modes)
            slopes = self.sigma * self._sum(first[0]) - modes
            precisions = 1 + np.maximum(-(self.sigma**2) * self._sum(second[0, 0]), 0)
            if not np.max(slopes**2 / precisions) > _MODE_TOLERANCE**2:
                break
            low, high = np.where(slopes > 0, modes, low), np.where(slopes < 0, modes, high)
            moved = modes + np.clip(slopes / precisions, -longest, longest)
            is_inside = (moved == modes) | ((low < moved) & (moved < high))
            modes = np.where(is_inside, moved, (low + high) / 2)
        return np.array([modes, precisions**-0.5])

    def _node_scores(self, rows: Derivatives) -> Floats:
        """Parameters x nodes x groups."""
        scores = np.zeros((self.pooled.size + 1, *self.nodes.shape))
        for place, design, first in zip(
            self.pooled.places, self._columns(), rows.first, strict=True
        ):
            for total, column in zip(scores[place], design.T, strict=True):
                total += self._sum(first * column)
        scores[-1] = self.nodes * self._sum(rows.first[0])
        return scores

    def _columns(self) -> list[Floats]:
        return [index.columns(self.rows) for index in self.pooled.indexes]

    def _derivatives(self, nodes: Floats) -> Derivatives:
        """`nodes` (... x groups)."""
        return self.pooled.density.derivatives(self._shifted(nodes), self.rows)

    def _shifted(self, nodes: Floats) -> list[Floats]:
        """`nodes` (... x groups)."""
        return [self.indexes[0] + self._spread(self.sigma * nodes), *self.indexes[1:]]

    def _sum(self, by_row: Floats) -> Floats:
        """... x rows -> ... x groups, weighted."""
        return np.add.reduceat(by_row * self.row_weights, self.groups.starts, axis=-1)

    def _spread(self, by_group: Floats) -> Floats:
        """... x groups -> ... x rows."""
        return np.repeat(by_group, self.groups.sizes, axis=-1)
