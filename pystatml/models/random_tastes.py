"""The random coefficients of Stata's own mixed logits: their distributions, points and metric."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pystatml.inference.metric import Metric
from pystatml.models.mixed_logit import SHAPES, Mixture
from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.cholesky import cholesky_or_nan
from pystatml.numerics.ghk import PointSet
from pystatml.numerics.points import first_primes

if TYPE_CHECKING:
    from pystatml.numerics.compiled.baseline.mixed_logit import Draws


class Family(NamedTuple):
    """Coefficients with one distribution: "correlated", "lnormal", or one of `SHAPES`."""

    distribution: str
    #: In the design.
    columns: list[int]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """For each parameter, two of the coefficients: each with itself, and then any others."""
        members = range(len(self.columns))
        crossed = combinations(members, 2) if self.distribution == "correlated" else ()
        return [*((j, j) for j in members), *crossed]


class Tastes(Mixture):
    """The parameters are the first `leading` means, each family's spreads, and the other means.

    The spreads of a correlated family are the elements of its Cholesky factor. With `is_reflected`
    each point is taken with every pattern of signs.
    """

    def __init__(
        self,
        coefficients: int,
        leading: int,
        families: Sequence[Family],
        points: PointSet,
        is_reflected: bool = False,
    ) -> None:
        self.leading, self.families, self._points = leading, families, points
        self._distributions = [family.distribution for family in families for _ in family.columns]
        self.random = len(self._distributions)
        self.fixed = coefficients - self.random
        signs = [1.0, -1.0] if points.antithetics or is_reflected else [1.0]
        self._mirrors = (
            np.array(list(product(signs, repeat=self.random)))
            if is_reflected
            else np.outer(signs, np.ones(self.random))
        )
        self.draws = points.count * len(self._mirrors)

    @cached_property
    def columns(self) -> Integers:
        random = [column for family in self.families for column in family.columns]
        fixed = [column for column in range(self.fixed + self.random) if column not in random]
        return np.array(fixed + random, dtype=np.int64)

    @cached_property
    def places(self) -> Integers:
        means, spreads, first = [(row, 0) for row in np.argsort(self.columns)], [], 0
        for family in self.families:
            spreads += [(self.fixed + first + k, 1 + first + j) for j, k in family.pairs]
            first += len(family.columns)
        return np.array(means[: self.leading] + spreads + means[self.leading :], dtype=np.int64)

    @cached_property
    def is_lognormal(self) -> Mask:
        return np.append(np.zeros(self.fixed, bool), np.isin(self._distributions, "lnormal"))

    @property
    def is_own_spread(self) -> Mask:
        """(parameters): a coefficient's weight on its own draw."""
        return (self.places[:, 1] > 0) & (self.places[:, 0] == self.fixed + self.places[:, 1] - 1)

    def signs(self, b: Floats) -> Floats:
        """(parameters) -> the same: -1 for the weights on a draw whose own spread is negative."""
        by_draw = np.where(np.diag(self.loadings(b)[self.fixed :, 1:]) < 0, -1.0, 1.0)
        return np.append(1.0, by_draw)[self.places[:, 1]]

    def dealer(self) -> Draws:
        points, primes = self._points, first_primes(self.random)
        if points.method == "hammersley":
            primes = [0, *primes][: self.random]
        shapes = [SHAPES.index(name) if name in SHAPES else 0 for name in self._distributions]
        return kernels.load("mixed_logit").Draws(
            np.array(primes, dtype=np.int64), np.array(shapes, dtype=np.int64),
            points.count, points.burn, self._mirrors, points.given,
        )  # fmt: skip

    def parameters(self, coefficients: Floats, spreads: Floats) -> Floats:
        """Uncorrelated tastes around the coefficients. Both arguments are by the design's column.

        (coefficients), (coefficients) -> (parameters).
        """
        loadings = np.zeros((len(coefficients), 1 + self.random))
        loadings[:, 0] = coefficients[self.columns]
        logged = np.abs(loadings[self.is_lognormal, 0])
        loadings[self.is_lognormal, 0] = np.log(np.maximum(logged, 1e-8))
        loadings[self.fixed :, 1:] = np.diag(spreads[self.columns[self.fixed :]])
        return loadings[self.places[:, 0], self.places[:, 1]]


class TasteMetric(Metric):
    """Correlated spreads are reported in the `form` "correlation", "covariance" or "cholesky".

    The sign of a reported standard deviation, or of a factor's diagonal, means nothing.
    """

    def __init__(self, tastes: Tastes, form: str) -> None:
        self._form = form
        #: For each correlated family: its parameters, and their rows and columns in its matrix.
        self._blocks: list[tuple[slice, tuple[Integers, Integers]]] = []
        start = tastes.leading
        for family in tastes.families:
            columns, rows = np.array(family.pairs).T
            if family.distribution == "correlated":
                self._blocks.append((slice(start, start + len(rows)), (rows, columns)))
            start += len(rows)

    def reported(self, working: Floats) -> Floats:
        reported = working.copy()
        for span, places in self._blocks:
            reported[span] = self._from_factor(_lower(working[span], places))[places]
        return reported

    def working(self, reported: Floats) -> Floats:
        working = reported.copy()
        for span, places in self._blocks:
            working[span] = self._to_factor(_lower(reported[span], places))[places]
        return working

    def _from_factor(self, factor: Floats) -> Floats:
        if self._form == "cholesky":
            return factor * np.where(np.diag(factor) < 0, -1, 1)
        matrix = factor @ factor.T
        if self._form == "correlation":
            deviations = np.sqrt(np.diag(matrix))
            matrix = matrix / np.outer(deviations, deviations)
            np.fill_diagonal(matrix, deviations)
        return matrix

    def _to_factor(self, lower: Floats) -> Floats:
        below, sizes = np.tril(lower, -1), np.abs(np.diag(lower))
        if self._form == "cholesky":
            return below + np.diag(sizes)
        if self._form == "covariance":
            return cholesky_or_nan(lower + below.T)
        return sizes[:, None] * cholesky_or_nan(below + below.T + np.eye(len(lower)))


def _lower(values: Floats, places: tuple[Integers, Integers]) -> Floats:
    """The lower-triangular matrix with the values (elements) in their places."""
    size = places[0].max() + 1
    matrix = np.zeros((size, size))
    matrix[places] = values
    return matrix
