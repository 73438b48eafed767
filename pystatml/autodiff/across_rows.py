"""Operations that carry values from row to row. All are linear, and so their own derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from pystatml.autodiff.elementwise import applied
from pystatml.autodiff.graph import Node, Operation
from pystatml.data.groups import Groups
from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.values import Value, normalized, tidy


class Linear(Operation, ABC):
    #: The length of the operand.
    rows: int

    def compute(self, *values: Value) -> Value:
        (value,) = values
        return tidy(self.apply(self.in_all_rows(value)))

    def moves_with(self, place: int) -> bool:
        return True

    def in_all_rows(self, value: Value) -> Floats:
        """A number, or a matrix of one column, is the same in all rows."""
        if type(value) is np.ndarray and value.shape[-1] == self.rows:
            return value
        return np.broadcast_to(value, (*np.shape(value)[:-1], self.rows))

    @abstractmethod
    def apply(self, values: Floats) -> Value:
        """Along the last axis of a column, or of a matrix that is parameters x rows."""

    def apply_to_product(self, column: Floats, matrix: Floats) -> Value:
        return self.apply(column * matrix)

    @abstractmethod
    def transposed(self, adjoint: Value) -> Floats:
        """From the derivatives by the result to those by the operand."""


class Gather(Linear):
    """The values in the rows `sources`, or the number in one row."""

    def __init__(self, sources: Integers | int, rows: int) -> None:
        self.sources, self.rows = sources, rows
        self.size = 0 if isinstance(sources, int) else len(sources)

    def compute(self, *values: Value) -> Value:
        return normalized(self.apply(self.in_all_rows(values[0])))  # missing codes are kept

    def apply(self, values: Floats) -> Value:
        return values.take(self.sources, axis=-1)

    def apply_to_product(self, column: Floats, matrix: Floats) -> Value:
        return self.apply(column) * self.apply(matrix)

    def transposed(self, adjoint: Value) -> Floats:
        totals = np.bincount(np.atleast_1d(self.sources), np.atleast_1d(adjoint), self.rows)
        return totals.astype(np.float64, copy=False)


def gathered(node: Node, sources: Integers | int, rows: int) -> Node:
    """The node, of `rows` rows, in the rows `sources`; -1 gives a missing value."""
    graph, is_inside = node.graph, np.asarray(sources) >= 0
    if node.size:
        graph.reserve(8 * np.size(sources))
        node = graph.apply(Gather(sources * (sources >= 0), rows), node)
    return (
        node if is_inside.all() else applied(graph, "cond", is_inside.astype(float), node, np.nan)
    )


class Sum(Linear):
    """The weighted sum over the rows `places`, or over all. A missing term makes it missing."""

    size = 0

    def __init__(self, rows: int, weights: Value = 1.0, places: Integers | None = None) -> None:
        self.rows, self.weights, self.places = rows, weights, places

    def apply(self, values: Floats) -> Value:
        terms = values if self.places is None else values.take(self.places, axis=-1)
        return (terms * self.weights).sum(axis=-1)

    def transposed(self, adjoint: Value) -> Floats:
        column = np.zeros(self.rows)
        column[slice(None) if self.places is None else self.places] = adjoint * self.weights
        return column


class RunningSum(Linear):
    """Stata's sum(), of values that are not missing."""

    def __init__(self, groups: Groups) -> None:
        self.bounds = groups.bounds
        self.size = self.rows = int(groups.bounds[-1])

    def apply(self, values: Floats) -> Value:
        return columns.running_sum(np.ascontiguousarray(values), self.bounds)

    def transposed(self, adjoint: Value) -> Floats:
        return columns.running_sum(adjoint[::-1].copy(), self.rows - self.bounds[::-1])[::-1]


class GroupTotal(Linear):
    """In each row, the total of its group. `codes` number the groups from 0, with no gaps."""

    def __init__(self, codes: Integers) -> None:
        self.codes = codes
        self.size = self.rows = len(codes)

    def apply(self, values: Floats) -> Value:
        if values.ndim == 2:
            return np.array([self.apply(each) for each in values]).reshape(values.shape)
        return np.bincount(self.codes, values)[self.codes]

    def transposed(self, adjoint: Value) -> Floats:
        return self.apply(adjoint)
