"""Ordered logit and probit: the outcome is the pair of cuts that a latent one lies between."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.models.index_models import Density, Derivatives, Index, IndexModel, Linear
from pystatml.models.latent_errors import FAR, LatentError
from pystatml.numerics.arrays import Floats, Integers


class OrderedModel(IndexModel):
    """Outcomes are coded from 0, and each occurs. The cuts follow the coefficients."""

    def __init__(self, error: LatentError, index: Linear, codes: Integers, weights: Floats) -> None:
        """`codes` and `weights` (rows)."""
        self.error, self.index, self.codes = error, index, codes
        count = int(codes.max())
        cuts = slice(index.size, index.size + count)
        indexes = index, _Cut(codes, count), _Cut(codes + 1, count)
        super().__init__(_BetweenCuts(error), indexes, weights, [slice(0, index.size), cuts, cuts])

    def share_cuts(self) -> Floats:
        """The cuts that fit the shares of the outcomes; exactly so if there is no offset."""
        totals = np.cumsum(np.bincount(self.codes, self.weights))
        cuts = self.error.quantile(totals[:-1] / totals[-1])
        return cuts if self.index.offset is None else cuts + self.index.offset.mean()

    def without_slopes(self) -> OrderedModel:
        index = Linear(self.index.design[:, :0], self.index.offset)
        return OrderedModel(self.error, index, self.codes, self.weights)


class _Cut(Index):
    """Each row's cut, by its number from 1. Before the first and after the last lies infinity."""

    def __init__(self, numbers: Integers, count: int) -> None:
        """`numbers` (rows)."""
        self.numbers, self.size = numbers, count

    def values(self, b: Floats, rows: slice) -> Floats:
        return with_ends(b)[self.numbers[rows]]

    def columns(self, rows: slice) -> Floats:
        return (np.arange(1, self.size + 1)[:, None] == self.numbers[rows]).T.astype(np.float64)


class _BetweenCuts(Density):
    """The indexes are the linear one, the cut below and the cut above."""

    def __init__(self, error: LatentError) -> None:
        self.error = error

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        index, below, above = indexes
        return self.error.log_between(below - index, above - index)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        lower, upper = indexes[1] - indexes[0], indexes[2] - indexes[0]
        values, at_lower, at_upper = self.error.between(lower, upper)
        by_lower = -at_lower * (self.error.log_density_slope(lower) + at_lower)
        by_upper = at_upper * (self.error.log_density_slope(upper) - at_upper)
        cross = at_lower * at_upper
        second = {
            (0, 0): by_lower + by_upper + 2 * cross,
            (0, 1): -by_lower - cross,
            (0, 2): -by_upper - cross,
            (1, 1): by_lower,
            (1, 2): cross,
            (2, 2): by_upper,
        }
        return Derivatives(values, (at_lower - at_upper, -at_lower, at_upper), second)


def with_ends(cuts: Floats) -> Floats:
    """(cuts) -> (cuts + 2)."""
    return np.concatenate([[-FAR], cuts, [FAR]])


def ordered_probabilities(error: LatentError, index: Floats, cuts: Floats) -> Floats:
    """`index` (rows), `cuts` (outcomes - 1) -> rows x outcomes."""
    bounds = with_ends(cuts)[:, None] - index
    lower, upper = bounds[:-1], bounds[1:]
    return (error.cdf(np.minimum(upper, -lower)) - error.cdf(np.minimum(lower, -upper))).T


def ordered_scores(error: LatentError, index: Floats, cuts: Floats, codes: Integers) -> Floats:
    """By the index and by each cut: rows x outcomes. `index` and `codes` (rows)."""
    bounds = with_ends(cuts)
    _, at_lower, at_upper = error.between(bounds[codes] - index, bounds[codes + 1] - index)
    scores, rows = np.zeros((len(index), len(bounds))), np.arange(len(index))
    scores[rows, codes], scores[rows, codes + 1] = -at_lower, at_upper
    scores[:, 0] = at_lower - at_upper
    return scores[:, :-1]
