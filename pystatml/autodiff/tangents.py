"""The derivatives of a node by all the parameters, and sums of their outer products.

They are held by equation. While a row depends only on its own value of an equation, one number a
row is enough: the derivatives are that number times the row's covariates. After values have passed
between rows, the equation takes a matrix, terms x rows. An equation that is a constant alone never
needs more than the one number.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from pystatml.autodiff.across_rows import Linear
from pystatml.autodiff.graph import require_room
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.values import Value

Tangent: TypeAlias = dict[int, Value]

# How many products a matrix routine makes in the time of one in an ordinary pass.
_MATRIX_SPEED = 8
_FEW_EQUATIONS = 4


def is_matrix(term: Value) -> bool:
    return type(term) is np.ndarray and term.ndim == 2


def is_one(factor: Value) -> bool:
    return type(factor) is float and factor == 1


def scaled(tangent: Tangent, factor: Value) -> Tangent:
    if is_one(factor):
        return tangent
    return {equation: term * factor for equation, term in tangent.items()}


def inner(weights: Value, term: Value) -> Value:
    """The sum of products. `weights` has all the rows, but `term` may be one number for them."""
    if type(weights) is not np.ndarray:
        return weights * term
    return weights.dot(term) if type(term) is np.ndarray else weights.sum() * term


class Basis:
    """The equations' covariates, each terms x rows, or None for a constant alone."""

    def __init__(self, designs: Sequence[Floats | None]) -> None:
        self.designs = designs
        self.widths = [1 if design is None else len(design) for design in designs]
        self.spans = [slice(*ends) for ends in pairwise(accumulate(self.widths, initial=0))]
        self.count = sum(self.widths)
        # A design lies in memory by rows, which is slow to multiply by a column.
        self._contiguous = cache(lambda equation: np.ascontiguousarray(designs[equation]))

    def expanded(self, equation: int, term: Value) -> Value:
        if self.designs[equation] is None or is_matrix(term):
            return term
        return term * self._contiguous(equation)

    def added(self, first: Tangent, second: Tangent) -> Tangent:
        total = first | second
        for equation in first.keys() & second.keys():
            one, other = first[equation], second[equation]
            if is_matrix(one) != is_matrix(other):
                one, other = self.expanded(equation, one), self.expanded(equation, other)
            total[equation] = one + other
        return total

    def moved(self, tangent: Tangent, operation: Linear) -> Tangent:
        require_room(32 * self.count * operation.rows)  # an operation on tangents holds about four
        moved = {}
        for equation, term in tangent.items():
            design, full = self.designs[equation], operation.in_all_rows(term)
            if design is None or is_matrix(term):
                result = operation.apply(full)
            else:
                result = operation.apply_to_product(full, self._contiguous(equation))
            moved[equation] = result if design is None or operation.size else result[:, None]
        return moved

    def stacked(self, tangent: Tangent, rows: int) -> tuple[Integers, Floats]:
        """The places of the parameters that it involves, and those x rows."""
        places = [p for e in tangent for p in range(self.spans[e].start, self.spans[e].stop)]
        matrix, top = np.empty((len(places), rows)), 0
        for equation, term in tangent.items():
            matrix[top : (top := top + self.widths[equation])] = self.expanded(equation, term)
        return np.array(places, dtype=np.int64), matrix

    def summed(self, tangent: Tangent, weights: Value) -> Floats:
        """The weighted sum over the rows, for each parameter."""
        total = np.zeros(self.count)
        for equation, term in tangent.items():
            design, weighted = self.designs[equation], np.atleast_1d(term * weights)
            is_plain = design is None or is_matrix(term)
            total[self.spans[equation]] = weighted.sum(axis=-1) if is_plain else design @ weighted
        return total


class OuterProducts:
    """A sum of them over rows and nodes, which is known to be symmetric when it is complete."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._matrix = np.zeros((basis.count, basis.count))
        #: For a pair of equations, what multiplies the products of their covariates in each row.
        self._by_row: dict[tuple[int, int], Value] = {}

    def add(self, weights: Value, first: Tangent, second: Tangent) -> None:
        if self._is_quicker_by_row(first, second):
            self._add_by_row(weights, first, second)
            return
        require_room(16 * self.basis.count * (rows := np.size(weights)))
        down, left = self.basis.stacked(first, rows)
        across, right = self.basis.stacked(second, rows)
        left *= weights
        self._matrix[down[:, None], across] += left @ right.T

    def _is_quicker_by_row(self, first: Tangent, second: Tangent) -> bool:
        if any(map(is_matrix, (*first.values(), *second.values()))):
            return False
        if min(len(first), len(second)) <= _FEW_EQUATIONS:
            return True
        down, across = (sum(self.basis.widths[e] for e in each) for each in (first, second))
        return len(first) * len(second) <= 2 * (down + across) + down * across / _MATRIX_SPEED

    def _add_by_row(self, weights: Value, first: Tangent, second: Tangent) -> None:
        designs, last = self.basis.designs, max(second)
        for i in (i for i in first if i <= last):
            weighted = weights * first[i]
            for j in (j for j in second if j >= i):
                if designs[i] is None and designs[j] is None:  # the rows may be any rows
                    product = inner(weighted, second[j])
                else:
                    product = weighted * second[j]
                if (i, j) in self._by_row:
                    self._by_row[i, j] += product
                else:
                    self._by_row[i, j] = product

    def total(self) -> Floats:
        matrix, designs, spans = self._matrix.copy(), self.basis.designs, self.basis.spans
        for (i, j), weights in self._by_row.items():
            left = np.atleast_2d(weights if designs[i] is None else weights * designs[i])
            right = designs[j]
            matrix[spans[i], spans[j]] += left.sum(1)[:, None] if right is None else left @ right.T
        return np.triu(matrix) + np.triu(matrix, 1).T
