"""The statistics of one variable's values in one sample, under any kind of weight."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.data.statistics import GroupStatistics
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.numerics.columns import is_complete
from pystatml.runtime import design, variables
from pystatml.runtime.call import By
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed


def column_names(session: Session, text: str, rows: Mask) -> list[str]:
    """All variables if there is no text. Factor variables give a name for each level."""
    if text in session.data.variables:
        return [text]
    if not any(mark in text for mark in ".#("):
        return variables.varlist(session, text, or_all=True)
    terms = variables.terms(session, text)
    return [name for term in terms for name in design.expanded_names(session.data, [term], rows)]


def numbers_named(data: Dataset, name: str) -> Floats:
    """A string variable counts as missing throughout."""
    variable = data.variables.get(name)
    if variable is None:
        return design.columns_named(data, [name])[:, 0]
    return np.full(data.rows, np.nan) if variable.is_string else variable.values


class Selection:
    """The rows that `if`, `in`, `by` and the weights leave, and the weights of all rows."""

    def __init__(self, session: Session, parsed: Parsed, by: By | None) -> None:
        self.rows = selected_rows(session, parsed, by)
        self.kind = parsed.weight.kind if parsed.weight else ""
        self.weights = weights_of(session, parsed.weight, self.rows) if parsed.weight else None

    def without_missing(self, columns: Iterable[Column]) -> Selection:
        narrowed = copy.copy(self)
        for column in columns:
            narrowed.rows = narrowed.rows & ~missing.is_missing(column)
        return narrowed

    def observed(self, values: Floats) -> Observed:
        return self.observed_in(values, slice(None) if self.rows.all() else self.rows)

    def observed_in(self, values: Floats, rows: Mask | Integers | slice) -> Observed:
        values, weights = values[rows], None if self.weights is None else self.weights[rows]
        if not is_complete(values):
            known = ~np.isnan(values)
            values, weights = values[known], None if weights is None else weights[known]
        return Observed(values, weights, self.kind)

    def frequencies(self) -> Floats:
        """What each selected row counts for; analytic weights are scaled to a mean of one."""
        if self.weights is None:
            return np.ones(np.count_nonzero(self.rows))
        weights = self.weights[self.rows]
        return weights / weights.mean() if self.kind == "aweight" and len(weights) else weights


class Observed:
    """Values without missing ones. A statistic that they do not determine is missing.

    The plain statistics do without GroupStatistics, since evaluators summarize at every call.
    """

    def __init__(self, values: Floats, weights: Floats | None = None, kind: str = "") -> None:
        self.values, self.weights, self.kind = values, weights, kind
        self.weight = float(len(values) if weights is None else weights.sum())
        self.count = self.weight if kind == "fweight" else float(len(values))
        self.sum = self._total(values)
        self.min = float(values.min()) if len(values) else math.nan
        self.max = float(values.max()) if len(values) else math.nan
        # The mean of a constant must be that constant: evaluators read parameters this way.
        is_constant = self.min == self.max or not self.weight
        self.mean = self.min if is_constant else self.sum / self.weight

    def among(self, places: Integers) -> Observed:
        weights = None if self.weights is None else self.weights[places]
        return Observed(self.values[places], weights, self.kind)

    def _total(self, terms: Floats) -> float:
        return float(terms.sum() if self.weights is None else (terms * self.weights).sum())

    @property
    def divisor(self) -> float:
        """What turns a weighted sum of squares into a variance."""
        size = self.count if self.kind == "aweight" else self.weight
        return (size - 1) * (self.weight / size) if size > 1 else math.nan

    @cached_property
    def variance(self) -> float:
        return self._total((self.values - self.mean) ** 2) / self.divisor

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance) if self.variance >= 0 else math.nan

    @cached_property
    def shape(self) -> GroupStatistics:
        return GroupStatistics.of_all(self.values, self.weights, self.kind)

    def standardized_moment(self, order: int) -> float:
        return self.shape.standardized_moment(order).item()

    def percentiles(self, percents: Sequence[float]) -> list[float]:
        return [self.shape.percentile(percent).item() for percent in percents]
