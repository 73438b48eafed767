"""The multinomial probit with independent errors, as Stata's mprobit fits it.

Given the chosen outcome's error z, the other outcomes lose independently. So the probability
is the mean over z of the product of Phi(lead + z), where a lead is a difference of two indexes.
"""

from __future__ import annotations

import numpy as np

from pystatml.models.row_models import RowDerivatives, RowModel
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.log_sums import log_sum_and_shares
from pystatml.numerics.quadrature import gauss_hermite

# Rows that are integrated at once, which keeps the arrays over outcomes and nodes in the cache.
_CHUNK = 512


class IndependentProbit(RowModel):
    """Outcomes are coded from 0. There is an equation for each but the base, in their order.

    The errors have a variance of 1, or with `probit_scale` their differences have.
    """

    def __init__(
        self,
        design: Floats,
        outcome: Integers,
        outcomes: int,
        base: int,
        weights: Floats,
        points: int = 15,
        probit_scale: bool = False,
    ) -> None:
        """`design` (rows x terms); `outcome` and `weights` (rows)."""
        super().__init__(design, outcomes - 1, weights)
        self.outcome = outcome
        self._rule = _Rule(points)
        effects = _scale(probit_scale) * np.delete(np.eye(outcomes), base, axis=1)
        # For each chosen outcome, the matrix that turns the indexes into its leads.
        self._contrasts = np.array([_leads_of(k, effects) for k in range(outcomes)])

    def row_values(self, indexes: Floats, rows: slice) -> Floats:
        contrasts = self._contrasts[self.outcome[rows]]
        return self._rule.log_probabilities(np.einsum("nje,en->jn", contrasts, indexes))

    def row_derivatives(self, indexes: Floats, rows: slice) -> RowDerivatives:
        contrasts = self._contrasts[self.outcome[rows]]
        leads = np.einsum("nje,en->jn", contrasts, indexes)
        parts = zip(*map(self._rule.derivatives, _chunks(leads)), strict=True)
        values, first, second = map(np.concatenate, parts)
        by_index = contrasts.mT @ second @ contrasts
        slopes = np.einsum("nje,nj->en", contrasts, first)
        return RowDerivatives(values, slopes, lambda i, j: by_index[:, i, j])


def outcome_probabilities(indexes: Floats, points: int = 15, probit_scale: bool = False) -> Floats:
    """From the indexes of all outcomes, the base too: outcomes x rows -> the same."""
    rule, scaled = _Rule(points), _scale(probit_scale) * indexes
    return np.exp([rule.log_probabilities(_leads_of(k, scaled)) for k in range(len(indexes))])


def _scale(probit_scale: bool) -> float:
    return np.sqrt(2) if probit_scale else 1.0


def _leads_of(outcome: int, indexes: Floats) -> Floats:
    """Outcomes x ... -> rivals x ..."""
    return indexes[outcome] - np.delete(indexes, outcome, axis=0)


def _chunks(leads: Floats) -> list[Floats]:
    """Rivals x rows -> pieces of rivals x at most _CHUNK rows."""
    return np.split(leads, range(_CHUNK, leads.shape[1], _CHUNK), axis=1)


class _Rule:
    """Stata counts the points on the half line and mirrors them. Leads are rivals x rows."""

    def __init__(self, points: int) -> None:
        nodes, weights = gauss_hermite(2 * points)
        self._nodes, self._log_weights = nodes[:, None, None], np.log(weights)[:, None]

    def log_probabilities(self, leads: Floats) -> Floats:
        """Rivals x rows -> (rows)."""
        return np.concatenate([self._integrate(self._nodes + part)[0] for part in _chunks(leads)])

    def derivatives(self, leads: Floats) -> tuple[Floats, Floats, Floats]:
        """The log probabilities (rows) and their two derivatives by the leads (rows x rivals,
        rows x rivals x rivals).
        """
        bounds = self._nodes + leads
        values, shares = self._integrate(bounds)
        ratios = normal.mills_ratio(bounds)
        weighted = shares[:, None] * ratios
        first = weighted.sum(axis=0).T
        second = np.einsum("mjn,mkn->njk", weighted, ratios)
        diagonal = np.arange(len(leads))
        second[:, diagonal, diagonal] = -np.einsum("mjn,mjn->nj", weighted, bounds)
        return values, first, second - first[:, :, None] * first[:, None, :]

    def _integrate(self, bounds: Floats) -> tuple[Floats, Floats]:
        """Nodes x rivals x rows -> the logs (rows) and the nodes' shares (nodes x rows)."""
        return log_sum_and_shares(self._log_weights + normal.log_cdf(bounds).sum(axis=1))
