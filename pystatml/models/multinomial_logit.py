"""The multinomial logit."""

from __future__ import annotations

import numpy as np

from pystatml.models.row_models import RowDerivatives, RowModel
from pystatml.numerics.arrays import Floats, Integers


def outcome_probabilities(indexes: Floats) -> Floats:
    """From the indexes of all outcomes, the base too: outcomes x rows -> the same."""
    odds = np.exp(indexes - indexes.max(axis=0))
    return odds / odds.sum(axis=0)


class MultinomialLogit(RowModel):
    """Outcomes are coded from 0. There is an equation for each but the base, in their order."""

    def __init__(
        self,
        design: Floats,
        outcome: Integers,
        outcomes: int,
        base: int,
        weights: Floats,
        offset: Floats | None = None,
    ) -> None:
        """`design` (rows x terms); `outcome`, `weights` and `offset` (rows)."""
        super().__init__(design, outcomes - 1, weights, offset)
        self.chosen = outcome == np.delete(np.arange(outcomes), base)[:, None]
        self.totals = np.bincount(outcome, weights, outcomes)
        self.base = base

    def constant_only(self) -> Floats:
        """The constants (equations) that fit the shares of the outcomes."""
        return np.log(np.delete(self.totals, self.base) / self.totals[self.base])

    def row_values(self, indexes: Floats, rows: slice) -> Floats:
        return self._values_and_odds(indexes, rows)[0]

    def row_derivatives(self, indexes: Floats, rows: slice) -> RowDerivatives:
        values, odds, total = self._values_and_odds(indexes, rows)
        p = odds / total
        return RowDerivatives(
            values, self.chosen[:, rows] - p, lambda i, j: p[i] * (p[j] - (i == j))
        )

    def _values_and_odds(self, indexes: Floats, rows: slice) -> tuple[Floats, Floats, Floats]:
        """Equations x rows -> the values (rows), odds (equations x rows) and totals (rows)."""
        top = indexes.max(axis=0, initial=0.0)
        odds = np.exp(indexes - top)
        total = odds.sum(axis=0) + np.exp(-top)
        return (indexes * self.chosen[:, rows]).sum(axis=0) - top - np.log(total), odds, total
