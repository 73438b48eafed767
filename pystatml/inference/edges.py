"""The edge of what is admissible: a matrix, such as a covariance, must stay positive definite."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.constraints import Constraints
from pystatml.numerics.arrays import Floats

# The matrices are of the order of one.
_NEAR = 1e-3
_COMFORTABLE = 0.05


@dataclass(frozen=True)
class Edge:
    """Both functions take the parameters at `places`, which need not be admissible."""

    #: Gives size x size.
    matrix: Callable[[Floats], Floats]
    #: Gives places x size x size.
    slopes: Callable[[Floats], Floats]
    places: list[int]

    @staticmethod
    def of_last(
        count: int,
        total: int,
        matrix: Callable[[Floats], Floats],
        slopes: Callable[[Floats], Floats],
    ) -> Edge | None:
        """For a matrix of the last `count` of all the parameters."""
        return Edge(matrix, slopes, list(range(total - count, total))) if count else None

    def room(self, b: Floats) -> float:
        """The least eigenvalue, at all the parameters; it is negative beyond the edge."""
        matrix = self.matrix(b[self.places])
        return float(np.linalg.eigvalsh(matrix)[0]) if np.isfinite(matrix).all() else -np.inf

    def is_near(self, b: Floats) -> bool:
        return self.room(b) < _NEAR

    def under(self, constraints: Constraints) -> Edge | None:
        """In the free parameters; None if the constraints fix the matrix."""
        places = np.flatnonzero(constraints.basis[self.places].any(axis=0))
        basis = constraints.basis[self.places][:, places]
        origin = constraints.origin[self.places]
        if not len(places):
            return None
        return Edge(
            lambda free: self.matrix(basis @ free + origin),
            lambda free: np.tensordot(basis.T, self.slopes(basis @ free + origin), 1),
            places.tolist(),
        )

    def inside(self, b: Floats) -> Floats:
        """A point near `b` that is well inside the edge, or as well as can be."""
        if self.room(b) >= _COMFORTABLE / 2:
            return b
        from scipy.optimize import minimize

        def shortfall(theta: Floats, aim: float) -> tuple[float, Floats]:
            values, vectors = np.linalg.eigh(self.matrix(theta))
            gaps = np.maximum(aim - values, 0) / aim
            by_matrix = (vectors * gaps) @ vectors.T
            return float(gaps @ gaps), -2 / aim * np.tensordot(self.slopes(theta), by_matrix)

        found = b.copy()
        for aim in _COMFORTABLE / np.array([1, 30, 1000]):
            found[self.places] = minimize(shortfall, found[self.places], (aim,), jac=True).x
            if self.room(found) > aim / 10:
                return found
        hint = "No positive definite covariance matrix meets the constraints and the fixed values."
        raise StataError(1400, "initial values not feasible", hint)
