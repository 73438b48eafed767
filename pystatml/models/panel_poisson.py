"""Poisson counts with an effect for each panel.

Given its total, a panel's counts are multinomial whatever the effect. With effects from a gamma
distribution, the total is negative binomial besides.
"""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.models.counts import Counts, NegativeBinomial
from pystatml.models.index_models import ALL_ROWS, Derivatives, Linear
from pystatml.numerics.arrays import Floats


class PanelPoisson(Likelihood):
    """The parameters are the coefficients and, unless `is_conditional`, the log of alpha."""

    def __init__(
        self, index: Linear, counts: Counts, groups: Groups, weights: Floats, is_conditional: bool
    ) -> None:
        """`weights` (panels)."""
        self.index, self.y, self.groups, self.weights = index, counts.y, groups, weights
        self.totals = Counts(groups.sum(counts.y))
        self.ways = self.totals.log_factorials - groups.sum(counts.log_factorials)
        self.of_totals = None if is_conditional else NegativeBinomial(self.totals)

    def _parts(self, b: Floats) -> tuple[Floats, Floats, Derivatives]:
        """Each panel's log likelihood, each row's share of its mean, and the totals' part."""
        groups, index = self.groups, self.index.values(b[: self.index.size])
        top = np.maximum.reduceat(index, groups.starts)
        log_means = top + np.log(groups.sum(np.exp(index - groups.spread(top))))
        log_shares, zeros = index - groups.spread(log_means), np.zeros(groups.count)
        totals = Derivatives(zeros, [zeros], {(0, 0): zeros})
        if self.of_totals:
            totals = self.of_totals.derivatives([log_means, b[-1:]], ALL_ROWS)
        values = self.ways + groups.sum(self.y * log_shares) + totals.values
        return values, np.exp(log_shares), totals

    def contributions(self, b: Floats) -> Floats:
        return self._parts(b)[0]

    def scores(self, b: Floats) -> Floats:
        _, shares, totals = self._parts(b)
        residuals = self.y - shares * self.groups.spread(self.totals.y - totals.first[0])
        slopes = self.groups.sum(self.index.design * residuals[:, None])
        return np.column_stack([slopes, *totals.first[1:]])

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        (values, shares, totals), groups, weights = self._parts(b), self.groups, self.weights
        means = groups.sum(self.index.design * shares[:, None])
        centred = self.index.design - groups.spread(means)
        expected = shares * groups.spread(weights * (self.totals.y - totals.first[0]))
        hessian = means.T * (weights * totals.second[0, 0]) @ means - centred.T * expected @ centred
        if self.of_totals:
            cross = (weights * totals.second[0, 1] @ means)[:, None]
            hessian = np.block([[hessian, cross], [cross.T, weights @ totals.second[1, 1]]])
        return float(weights @ values), weights @ self.scores(b), hessian
