"""McFadden's conditional logit: one row is chosen in each group."""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats, Mask


def choice_probabilities(index: Floats, groups: Groups) -> Floats:
    """(rows) -> (rows)."""
    odds = np.exp(index - groups.spread(np.maximum.reduceat(index, groups.starts)))
    return odds / groups.spread(groups.sum(odds))


class ConditionalLogit(Likelihood):
    def __init__(
        self,
        design: Floats,
        chosen: Mask,
        groups: Groups,
        weights: Floats,
        offset: Floats | None = None,
    ) -> None:
        """`design` (rows x terms), `chosen` and `offset` (rows), `weights` (groups)."""
        # Differenced against the chosen row, whose index is then zero. Held as columns x rows.
        self.columns = np.ascontiguousarray((design - groups.spread(design[chosen])).T)
        self.offset = 0.0 if offset is None else offset - groups.spread(offset[chosen])
        self.groups = groups
        self.weights = weights

    def contributions(self, b: Floats) -> Floats:
        return self._values_and_odds(b)[0]

    def scores(self, b: Floats) -> Floats:
        return -self._means(self._weighted_columns(b)[1]).T

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, weighted = self._weighted_columns(b)
        means = self._means(weighted)
        weighted *= self.groups.spread(self.weights)
        hessian = (means * self.weights) @ means.T - weighted @ self.columns.T
        return float(self.weights @ values), -means @ self.weights, (hessian + hessian.T) / 2

    def _values_and_odds(self, b: Floats) -> tuple[Floats, Floats, Floats]:
        """The values (groups), the odds (rows) and their totals (groups)."""
        index = b @ self.columns + self.offset
        top = np.maximum.reduceat(index, self.groups.starts)
        odds = np.exp(index - self.groups.spread(top))
        total = self.groups.sum(odds)
        return -top - np.log(total), odds, total

    def _weighted_columns(self, b: Floats) -> tuple[Floats, Floats]:
        """The values (groups), and the columns times each row's probability (terms x rows)."""
        values, odds, total = self._values_and_odds(b)
        return values, self.columns * (odds / self.groups.spread(total))

    def _means(self, weighted: Floats) -> Floats:
        """Terms x rows -> terms x groups."""
        return np.add.reduceat(weighted, self.groups.starts, axis=1)
