"""The data of a multinomial logit on panels."""

from __future__ import annotations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.numerics.arrays import Floats, Integers


class PanelOutcomes:
    """Rows sorted by panel, with outcomes coded from 0 to `outcomes - 1`.

    Each outcome but the base has an equation; coefficients go by equation, then by column of x.
    There is one weight for each panel, and a row's offset enters every equation.
    """

    def __init__(
        self,
        x: Floats,
        outcome: Integers,
        groups: Groups,
        outcomes: int,
        base: int,
        weights: Floats | None = None,
        offset: Floats | None = None,
    ) -> None:
        """`x` (rows x terms), `outcome` and `offset` (rows), `weights` (panels)."""
        self.x = np.ascontiguousarray(x, dtype=np.float64)
        self.groups = groups
        self.weights = np.ones(groups.count) if weights is None else weights.astype(np.float64)
        self.offset = offset
        self.equations = outcomes - 1
        self.coefficients = self.equations * self.x.shape[1]
        #: Each row's equation; the base outcome has the number after the last.
        self.chosen = np.where(outcome == base, self.equations, outcome - (outcome > base)).astype(
            np.int64
        )
        cells = np.bincount(groups.index * outcomes + self.chosen, None, groups.count * outcomes)
        #: Panels x outcomes, in the order of `chosen`.
        self.counts = cells.reshape(groups.count, outcomes).astype(np.int64, copy=False)

    def indexes(self, b: Floats, x: Floats | None = None) -> Floats:
        """Rows x equations, from the coefficients at the head of b and `x` (rows x terms)."""
        slopes = b[: self.coefficients].reshape(self.equations, -1)
        indexes = (self.x if x is None else x) @ slopes.T
        return indexes if self.offset is None else indexes + self.offset[:, None]
