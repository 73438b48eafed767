"""Moments and percentiles of a column within groups, with Stata's definitions and weights."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pystatml.data.groups import sort_order
from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats, Integers

# A share of the weights this close to a percentage counts as equal to it.
_TIE = 1e-12


class GroupStatistics:
    """Each statistic has one value per group, missing where the group does not determine it.

    `codes` gives each row's group, from 0 to `groups` - 1, in any order. Rows whose value is
    missing are left out. `kind` is "fweight", "aweight", "pweight", "iweight", or "" for none.
    """

    def __init__(
        self,
        values: Floats,
        codes: Integers,
        groups: int,
        weights: Floats | None = None,
        kind: str = "",
    ) -> None:
        if not columns.is_complete(values):
            known = ~np.isnan(values)
            values, codes = values[known], codes[known]
            weights = None if weights is None else weights[known]
        self.values, self.codes, self.groups = values, codes, groups
        self.weights, self.kind = weights, kind

    @staticmethod
    def of_all(values: Floats, weights: Floats | None = None, kind: str = "") -> GroupStatistics:
        """The statistics of one group that holds every row."""
        return GroupStatistics(values, np.zeros(len(values), dtype=np.int64), 1, weights, kind)

    def _total(self, terms: Floats) -> Floats:
        return self._unweighted_total(terms if self.weights is None else terms * self.weights)

    def _unweighted_total(self, terms: Floats | None) -> Floats:
        return np.bincount(self.codes, terms, self.groups).astype(np.float64, copy=False)

    @cached_property
    def rows(self) -> Floats:
        return self._unweighted_total(None)

    @cached_property
    def weight(self) -> Floats:
        return self.rows if self.weights is None else self._unweighted_total(self.weights)

    @property
    def count(self) -> Floats:
        """The size of the sample: analytic weights are scaled to add up to the rows."""
        return self.rows if self.kind == "aweight" else self.weight

    @property
    def sum(self) -> Floats:
        return self._total(self.values)

    @cached_property
    def mean(self) -> Floats:
        return _ratio(self.sum, self.weight)

    @cached_property
    def variance(self) -> Floats:
        return self._central_moment(2) * _ratio(self.count, self.count - 1)

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.variance)

    def _central_moment(self, order: int) -> Floats:
        # Measured from a value of the group itself, a constant has no deviation, not a tiny one.
        origin = np.zeros(self.groups)
        origin[self.codes] = self.values
        shifted = self.values - origin[self.codes]
        deviations = shifted - _ratio(self._total(shifted), self.weight)[self.codes]
        return _ratio(self._total(deviations**order), self.weight)

    def standardized_moment(self, order: int) -> Floats:
        """Skewness for order 3 and kurtosis for order 4."""
        return _ratio(self._central_moment(order), self._central_moment(2) ** (order / 2))

    @property
    def min(self) -> Floats:
        return self._extreme(np.minimum, np.inf)

    @property
    def max(self) -> Floats:
        return self._extreme(np.maximum, -np.inf)

    def _extreme(self, choose: np.ufunc, start: float) -> Floats:
        found = np.full(self.groups, start)
        choose.at(found, self.codes, self.values)
        return columns.tidy(found)

    @cached_property
    def _order(self) -> Integers:
        return sort_order([self.codes, self.values])

    @cached_property
    def _bounds(self) -> Integers:
        return np.concatenate([[0], np.cumsum(self.rows)]).astype(np.int64)

    def percentile(self, percent: float) -> Floats:
        """The first value beyond this share of the weight; at an exact tie, the mean of two."""
        target = self.weight * percent / 100
        below = self._ranked(self._rows_short_of(target * (1 - _TIE)))
        above = self._ranked(self._rows_short_of(target * (1 + _TIE)))
        return (below + above) / 2

    def interpolated_percentile(self, percent: float) -> Floats:
        """The definition that Stata calls altdef, which takes no weights."""
        place = (self.rows + 1) * percent / 100 - 1
        lower = np.floor(place)
        below, above = self._ranked(lower), self._ranked(lower + 1)
        return below + (place - lower) * (above - below)

    @property
    def median(self) -> Floats:
        return self.percentile(50)

    @property
    def iqr(self) -> Floats:
        return self.percentile(75) - self.percentile(25)

    def _rows_short_of(self, target: Floats) -> Floats:
        if self.weights is None:
            return np.ceil(target) - 1
        codes, reached = self._running_weights
        return np.bincount(codes, reached < target[codes], self.groups).astype(np.float64)

    @cached_property
    def _running_weights(self) -> tuple[Integers, Floats]:
        assert self.weights is not None
        reached = columns.running_sum(self.weights[self._order], self._bounds)
        return self.codes[self._order], reached

    def _ranked(self, places: Floats) -> Floats:
        """Each group's value at this place in ascending order, counted from 0."""
        found, filled = np.full(self.groups, np.nan), self.rows > 0
        rows = self._bounds[:-1] + np.minimum(np.maximum(places, 0), self.rows - 1).astype(np.int64)
        found[filled] = self.values[self._order[rows[filled]]]
        return found


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)
