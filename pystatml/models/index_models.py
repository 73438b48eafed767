"""Independent rows whose likelihood depends on the parameters through a few linear indexes.

A model is then a `Density`, which knows one row's likelihood, and a list of `Index`es.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, combinations_with_replacement, pairwise
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats
from pystatml.numerics.threads import map_blocks

Result = TypeVar("Result")
#: Each row's second derivative by indexes i and j, under the key (i, j) with i <= j.
Curvatures: TypeAlias = Mapping[tuple[int, int], Floats]

ALL_ROWS = slice(None)
# Rows in a block: its columns and temporaries stay in the processor's cache.
_BLOCK = 8192


class Derivatives(NamedTuple):
    """Of each row's log likelihood by its indexes. All arrays have the shape of `values`."""

    values: Floats
    first: Sequence[Floats]
    second: Curvatures


class Density(ABC):
    """The log likelihood of single rows. It holds their outcomes, of which `rows` picks a run.

    Each index is (rows), or (1) for a free parameter. Under a random intercept the first is
    (nodes x rows), and so are the results.
    """

    @abstractmethod
    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats: ...

    @abstractmethod
    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives: ...


class Index(ABC):
    """A linear function of `size` parameters."""

    size: int

    @abstractmethod
    def values(self, b: Floats, rows: slice) -> Floats:
        """From its own parameters (size): (rows), or (1) if all rows have the same."""

    @abstractmethod
    def columns(self, rows: slice) -> Floats:
        """Its derivatives: rows x size."""


class Linear(Index):
    def __init__(self, design: Floats, offset: Floats | None = None) -> None:
        """`design` (rows x terms), `offset` (rows)."""
        self.design, self.offset, self.size = design, offset, design.shape[1]

    def values(self, b: Floats, rows: slice = ALL_ROWS) -> Floats:
        index = self.design[rows] @ b
        return index if self.offset is None else index + self.offset[rows]

    def columns(self, rows: slice) -> Floats:
        return self.design[rows]

    def constant_only(self) -> Linear:
        return Linear(np.ones((len(self.design), 1)), self.offset)


class Free(Index):
    """A parameter that is the same in every row, such as the log of a standard deviation."""

    size = 1

    def values(self, b: Floats, rows: slice) -> Floats:
        return b

    def columns(self, rows: slice) -> Floats:
        return np.ones((rows.stop - rows.start, 1))


class IndexModel(Likelihood):
    """The parameters are those of the indexes in turn, unless `places` says otherwise."""

    def __init__(
        self,
        density: Density,
        indexes: Sequence[Index],
        weights: Floats,
        places: Sequence[slice] = (),
    ) -> None:
        """`weights` (rows)."""
        self.density, self.indexes, self.weights = density, indexes, weights
        edges = accumulate((index.size for index in indexes), initial=0)
        self.places = places or [slice(*pair) for pair in pairwise(edges)]
        self.size: int = self.places[-1].stop

    def reweighted(self, weights: Floats) -> IndexModel:
        """`weights` (rows)."""
        return IndexModel(self.density, self.indexes, weights, self.places)

    def index_values(self, b: Floats, rows: slice) -> list[Floats]:
        pairs = zip(self.indexes, self.places, strict=True)
        return [index.values(b[place], rows) for index, place in pairs]

    def contributions(self, b: Floats) -> Floats:
        return np.concatenate(self._over_blocks(b, self.density.values))

    def value(self, b: Floats) -> float:
        def block(indexes: Sequence[Floats], rows: slice) -> float:
            return float(self.weights[rows] @ self.density.values(indexes, rows))

        return sum(self._over_blocks(b, block))

    def scores(self, b: Floats) -> Floats:
        scores = np.zeros((len(self.weights), self.size), order="F")

        def block(indexes: Sequence[Floats], rows: slice) -> None:
            first = self.density.derivatives(indexes, rows).first
            for index, place, slopes in zip(self.indexes, self.places, first, strict=True):
                scores[rows, place] += index.columns(rows) * slopes[:, None]

        self._over_blocks(b, block)
        return scores

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        return self._sums(b, with_hessian=False)[:2]

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        return self._sums(b, with_hessian=True)

    def _sums(self, b: Floats, with_hessian: bool) -> tuple[float, Floats, Floats]:
        def block(indexes: Sequence[Floats], rows: slice) -> tuple[float, Floats, Floats]:
            values, first, second = self.density.derivatives(indexes, rows)
            weights, columns = self.weights[rows], [index.columns(rows) for index in self.indexes]
            gradient = self.summed_gradient(columns, [weights * slopes for slopes in first])
            weighted = {pair: weights * second[pair] for pair in second if with_hessian}
            return float(weights @ values), gradient, self.summed_hessian(columns, weighted)

        values, gradients, hessians = zip(*self._over_blocks(b, block), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    def summed_gradient(self, columns: Sequence[Floats], first: Sequence[Floats]) -> Floats:
        """From each index's columns (rows x its size) and weighted derivatives (rows)."""
        gradient = np.zeros(self.size)
        for place, design, slopes in zip(self.places, columns, first, strict=True):
            gradient[place] += slopes @ design
        return gradient

    def summed_hessian(self, columns: Sequence[Floats], second: Curvatures) -> Floats:
        """As `summed_gradient`."""
        hessian = np.zeros((self.size, self.size))
        for (i, j), curvatures in second.items():
            block = (columns[j].T * curvatures) @ columns[i]
            hessian[self.places[j], self.places[i]] += block
            if i != j:
                hessian[self.places[i], self.places[j]] += block.T
        return hessian

    def _over_blocks(
        self, b: Floats, work: Callable[[Sequence[Floats], slice], Result]
    ) -> list[Result]:
        def block(start: int, stop: int) -> Result:
            rows = slice(start, stop)
            return work(self.index_values(b, rows), rows)

        return map_blocks(block, len(self.weights), _BLOCK)


def index_pairs(count: int) -> list[tuple[int, int]]:
    """The keys of `Curvatures`."""
    return list(combinations_with_replacement(range(count), 2))


def rough_regression(index: Linear, target: Floats, weights: Floats) -> Floats:
    """Coefficients that bring the index near `target`, as starting values.

    The normal equations lose digits, but need no copy of the design. `target`, `weights` (rows).
    """
    target = target if index.offset is None else target - index.offset

    def block(start: int, stop: int) -> Floats:
        design = index.design[start:stop]
        weighted = design.T * weights[start:stop]
        return np.column_stack([weighted @ design, weighted @ target[start:stop]])

    sums = np.sum(map_blocks(block, len(target), _BLOCK), axis=0)
    if not (index.size and np.isfinite(sums).all()):
        return np.zeros(index.size)
    lengths = np.sqrt(np.maximum(np.abs(np.diag(sums)), 1e-300))
    scaled = sums[:, :-1] / lengths / lengths[:, None]
    return np.linalg.lstsq(scaled, sums[:, -1] / lengths, rcond=1e-15)[0] / lengths
