"""Maps from parameters to the loadings of random effects: u = loadings @ v, v standard normal."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.cholesky import cholesky_or_nan

_NO_VARIANCE = 1e-30


class Loadings(ABC):
    """A matrix of equations x latent dimensions; NaN where the parameters are not admissible."""

    #: Equations x dimensions: the loadings that depend on the parameters.
    free: Mask

    @abstractmethod
    def matrix(self, theta: Floats) -> Floats:
        """Equations x dimensions."""

    @abstractmethod
    def slopes(self, theta: Floats) -> Floats:
        """Parameters x equations x dimensions."""

    @abstractmethod
    def curvatures(self, theta: Floats) -> Floats:
        """Parameters x parameters x equations x dimensions."""

    @property
    def dimensions(self) -> int:
        return self.free.shape[1]

    @cached_property
    def free_places(self) -> Integers:
        """Free loadings x 2: the equation and the dimension."""
        return np.ascontiguousarray(np.argwhere(self.free), dtype=np.int64)


class ScaledPatterns(Loadings):
    """The sum of fixed matrices, each times its parameter, or times exp(power * parameter).

    One effect with the log of its variance is ScaledPatterns(np.ones((1, 1, 1)), [0.5]).
    """

    def __init__(self, patterns: Floats, powers: Sequence[float]) -> None:
        """`patterns` (parameters x equations x dimensions), `powers` (parameters)."""
        self._patterns, self._powers = patterns, np.array(powers, dtype=np.float64)
        self.free = np.any(patterns != 0, axis=0)

    def matrix(self, theta: Floats) -> Floats:
        return np.tensordot(np.where(self._powers, self._exps(theta), theta), self._patterns, 1)

    def slopes(self, theta: Floats) -> Floats:
        slopes = np.where(self._powers, self._powers * self._exps(theta), 1)
        return slopes[:, None, None] * self._patterns

    def curvatures(self, theta: Floats) -> Floats:
        return np.diag(self._powers)[:, :, None, None] * self.slopes(theta)

    def _exps(self, theta: Floats) -> Floats:
        """Returns (parameters)."""
        return np.exp(np.minimum(self._powers * theta, 300))


def triangle_places(size: int) -> list[tuple[int, int]]:
    """The diagonal, and then what lies below it, column by column."""
    below = [(row, column) for column, row in combinations(range(size), 2)]
    return [(d, d) for d in range(size)] + below


def cholesky_loadings(design: Floats, places: Sequence[tuple[int, int]] = ()) -> ScaledPatterns:
    """design @ L, whose parameters are L's elements at `places`, or else at `triangle_places`.

    `design` (equations x dimensions).
    """
    unit, places = np.eye(design.shape[1]), places or triangle_places(design.shape[1])
    patterns = np.array([np.outer(design[:, row], unit[column]) for row, column in places])
    return ScaledPatterns(patterns, [0] * len(places))


class FactoredCovariance(Loadings):
    """design @ L, where L is the Cholesky factor of a covariance matrix given as `Loadings`."""

    def __init__(self, design: Floats, covariance: Loadings) -> None:
        """`design` (equations x dimensions)."""
        self._design, self._covariance = design, covariance
        is_diagonal = not np.tril(covariance.free, -1).any()
        self.free = np.abs(design) @ (np.eye if is_diagonal else np.tri)(design.shape[1]) != 0

    def matrix(self, theta: Floats) -> Floats:
        return self._design @ self._factor(theta)

    def slopes(self, theta: Floats) -> Floats:
        return self._design @ self._factor_change(theta, self._covariance.slopes(theta))

    def curvatures(self, theta: Floats) -> Floats:
        slopes = self._factor_change(theta, self._covariance.slopes(theta))
        products = slopes[:, None] @ slopes.mT
        rest = self._covariance.curvatures(theta) - products - products.mT
        return self._design @ self._factor_change(theta, rest)

    def _factor(self, theta: Floats) -> Floats:
        """Dimensions x dimensions. A variance may be constrained to be exactly zero."""
        matrix = self._covariance.matrix(theta)
        return cholesky_or_nan(matrix + np.diag(np.where(np.diag(matrix) == 0, _NO_VARIANCE, 0.0)))

    def _factor_change(self, theta: Floats, changes: Floats) -> Floats:
        """The lower-triangular X with X L' + L X' = change, for each symmetric change.

        `changes` (... x dimensions x dimensions) -> the same.
        """
        factor = self._factor(theta)
        inverse = np.linalg.inv(factor) if np.isfinite(factor).all() else factor
        halved_triangle = np.tri(len(factor)) - np.eye(len(factor)) / 2
        return factor @ (inverse @ changes @ inverse.T * halved_triangle)
