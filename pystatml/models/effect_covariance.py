"""The five covariance structures of xtmlogit's random effects.

Maximizing over the variances and covariances themselves gives Stata's iteration log. Each structure
also comes in logs, where a variance of zero or a correlation of one is infinitely far away.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from pystatml.inference.edges import Edge
from pystatml.inference.metric import Metric
from pystatml.models.effect_loadings import (
    FactoredCovariance,
    Loadings,
    ScaledPatterns,
    cholesky_loadings,
    triangle_places,
)
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.cholesky import cholesky_or_nan

STRUCTURES = ("independent", "shared", "identity", "exchangeable", "unstructured")


class EffectCovariance:
    """The parameters are the distinct variances, and then the distinct covariances."""

    def __init__(self, structure: str, values: Sequence[float]) -> None:
        """`values` are those of the outcomes but the base, after which the effects are named."""
        if structure not in STRUCTURES:
            raise ValueError(f"unknown covariance structure {structure}")
        self.structure = structure
        shared = structure == "shared"
        #: The names of the latent effects.
        self.effects = ["u"] if shared else [f"u{value}".removesuffix(".0") for value in values]
        self.dimensions = len(self.effects)
        self.design = np.ones((len(values), 1)) if shared else np.eye(len(values))
        places, owners = _layout(structure, self.dimensions)
        #: Every variance and covariance that is not fixed at zero, equal ones included.
        self.element_names = [self._name(*place) for place in places]
        #: Elements x parameters: the elements are `expansion @ parameters`.
        self.expansion = np.eye(max(owners) + 1)[owners]
        first = self.expansion.argmax(axis=0)
        #: Each parameter has the name of its first element.
        self.names = [self.element_names[index] for index in first]
        self._rows, self._columns = np.array(places)[first].T
        self.patterns = np.zeros((len(first), self.dimensions, self.dimensions))
        for (row, column), owner in zip(places, owners, strict=True):
            self.patterns[owner, row, column] = self.patterns[owner, column, row] = 1
        self.loadings: Loadings = FactoredCovariance(
            self.design, ScaledPatterns(self.patterns, [0] * len(first))
        )

    def matrix(self, theta: Floats) -> Floats:
        """The covariance of the latent effects (dimensions x dimensions)."""
        return np.tensordot(theta, self.patterns, 1)

    def parameters(self, matrix: Floats) -> Floats:
        """... x dimensions x dimensions -> ... x parameters."""
        return matrix[..., self._rows, self._columns]

    def start(self, variance: float) -> Floats:
        """The `theta` of uncorrelated effects with this variance."""
        return self.parameters(variance * np.eye(self.dimensions))

    def edge(self, parameters: int, absent: Mask) -> Edge | None:
        """For a model whose last parameters are these. `absent` (dimensions) marks the effects
        whose variance is constrained to zero."""
        filling = np.diag(absent.astype(float))
        return Edge.of_last(
            len(self.names),
            parameters,
            lambda theta: self.matrix(theta) + filling,
            lambda theta: self.patterns,
        )

    def in_logs(self) -> CovarianceInLogs:
        return _LogCholesky(self) if self.structure == "unstructured" else _LogEigenvalues(self)

    def _name(self, row: int, column: int) -> str:
        if row == column:
            return f"var({self.effects[row]})"
        return f"cov({self.effects[column]},{self.effects[row]})"


def _layout(structure: str, size: int) -> tuple[list[tuple[int, int]], list[int]]:
    """The elements of the matrix that are not zero, and the parameter that each is equal to."""
    places = triangle_places(size)
    if structure not in ("exchangeable", "unstructured"):
        places = places[:size]
    if structure in ("identity", "exchangeable"):
        return places, [int(row != column) for row, column in places]
    return places, list(range(len(places)))


class CovarianceInLogs(Metric):
    """A working metric without bounds. It maps the tail of a vector and leaves the head alone."""

    #: The loadings as a function of the working parameters.
    loadings: Loadings

    def __init__(self, covariance: EffectCovariance) -> None:
        self._covariance = covariance
        self._size = len(covariance.names)

    def reported(self, working: Floats) -> Floats:
        factor = self._factor(self.loadings.matrix(working[-self._size :]))
        return np.append(working[: -self._size], self._covariance.parameters(factor @ factor.T))

    def working(self, reported: Floats) -> Floats:
        factor = cholesky_or_nan(self._covariance.matrix(reported[-self._size :]))
        return np.append(reported[: -self._size], self._from_factor(factor))

    def jacobian(self, working: Floats) -> Floats:
        """(parameters) -> reported x working parameters."""
        tail = slice(-self._size, None)
        factor = self._factor(self.loadings.matrix(working[tail]))
        products = self._factor(self.loadings.slopes(working[tail])) @ factor.T
        jacobian = np.eye(len(working))
        jacobian[tail, tail] = self._covariance.parameters(products + products.mT).T
        return jacobian

    def _factor(self, loadings: Floats) -> Floats:
        """Every design begins with an identity matrix.

        ... x equations x dimensions -> ... x dimensions x dimensions.
        """
        return loadings[..., : self._covariance.dimensions, :]

    @abstractmethod
    def _from_factor(self, factor: Floats) -> Floats:
        """Dimensions x dimensions -> the working `theta`."""


class _LogCholesky(CovarianceInLogs):
    def __init__(self, covariance: EffectCovariance) -> None:
        super().__init__(covariance)
        self.loadings = cholesky_loadings(covariance.design, log_diagonal=True)

    def _from_factor(self, factor: Floats) -> Floats:
        elements, size = self._covariance.parameters(factor), len(factor)
        return np.append(np.log(elements[:size]), elements[size:])


class _LogEigenvalues(CovarianceInLogs):
    """For the structures whose eigenvectors do not depend on the parameters."""

    def __init__(self, covariance: EffectCovariance) -> None:
        super().__init__(covariance)
        self._projections, size = covariance.patterns, covariance.dimensions
        if covariance.structure == "exchangeable" and size > 1:
            mean = np.full((size, size), 1 / size)
            self._projections = np.array([mean, np.eye(size) - mean])
        matrix = ScaledPatterns(self._projections, [1] * self._size)
        self.loadings = FactoredCovariance(covariance.design, matrix)

    def _from_factor(self, factor: Floats) -> Floats:
        sums = np.sum((self._projections @ factor) ** 2, axis=(1, 2))
        return np.log(sums / np.trace(self._projections, axis1=1, axis2=2))
