"""What probit, logit and mlogit share: independent rows, each with a few linear indexes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeVar

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats
from pystatml.numerics.threads import map_blocks

Result = TypeVar("Result")

# Rows in a block: its columns and temporaries stay in the processor's cache.
_BLOCK = 8192


class RowDerivatives(NamedTuple):
    """Of each row's log likelihood by its indexes: `first` is equations x rows."""

    values: Floats  # rows
    first: Floats
    #: second(i, j) gives each row's derivative by indexes i and j, for i <= j.
    second: Callable[[int, int], Floats]


class RowModel(Likelihood):
    """Every equation has the same covariates; parameters go equation by equation."""

    def __init__(
        self, design: Floats, equations: int, weights: Floats, offset: Floats | None = None
    ) -> None:
        """`design` (rows x terms); `weights` and `offset` (rows)."""
        self.design = design
        self.equations = equations
        self.weights = weights
        self.offset = offset

    @abstractmethod
    def row_values(self, indexes: Floats, rows: slice) -> Floats:
        """The log likelihoods (rows) of these rows, from their indexes (equations x rows)."""

    @abstractmethod
    def row_derivatives(self, indexes: Floats, rows: slice) -> RowDerivatives:
        """`indexes` (equations x rows)."""

    def contributions(self, b: Floats) -> Floats:
        return np.concatenate(self._over_blocks(b, self.row_values))

    def scores(self, b: Floats) -> Floats:
        def block(indexes: Floats, rows: slice) -> Floats:
            first = self.row_derivatives(indexes, rows).first
            return np.hstack([self.design[rows] * slope[:, None] for slope in first])

        return np.vstack(self._over_blocks(b, block))

    def value(self, b: Floats) -> float:
        def block(indexes: Floats, rows: slice) -> float:
            return float(self.weights[rows] @ self.row_values(indexes, rows))

        return sum(self._over_blocks(b, block))

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, gradients, hessians = zip(*self._over_blocks(b, self._block_sums), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    def _block_sums(self, indexes: Floats, rows: slice) -> tuple[float, Floats, Floats]:
        """The value, gradient and Hessian of these rows, from `indexes` (equations x rows)."""
        design, weights = self.design[rows], self.weights[rows]
        values, first, second = self.row_derivatives(indexes, rows)
        count, width = self.equations, design.shape[1]
        hessian = np.empty((count, width, count, width))
        for i, j in combinations_with_replacement(range(count), 2):
            hessian[i, :, j] = hessian[j, :, i] = (design.T * (weights * second(i, j))) @ design
        gradient = (first * weights) @ design
        return (
            float(weights @ values),
            gradient.ravel(),
            hessian.reshape(count * width, count * width),
        )

    def _over_blocks(self, b: Floats, work: Callable[[Floats, slice], Result]) -> list[Result]:
        """`work` gets each block's indexes (equations x rows)."""
        coefficients = b.reshape(self.equations, self.design.shape[1])

        def block(start: int, stop: int) -> Result:
            rows = slice(start, stop)
            indexes = coefficients @ self.design[rows].T
            return work(indexes if self.offset is None else indexes + self.offset[rows], rows)

        return map_blocks(block, len(self.design), _BLOCK)
