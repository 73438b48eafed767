"""The five covariance structures of xtmlogit's random effects.

Maximizing over the variances and covariances themselves gives Stata's iteration log.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.inference.edges import Edge
from pystatml.models.effect_loadings import (
    FactoredCovariance,
    Loadings,
    ScaledPatterns,
    triangle_places,
)
from pystatml.numerics.arrays import Floats, Mask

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
