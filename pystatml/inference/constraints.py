"""Linear constraints, imposed by maximizing over the parameters that they leave free."""

from __future__ import annotations

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats

_NEGLIGIBLE = 1e-10


class Constraints:
    """The solutions of R b = r, as b = basis @ free + origin."""

    def __init__(self, matrix: Floats, values: Floats) -> None:
        self._matrix, self._values = matrix, values
        count = matrix.shape[1]
        solved: dict[int, Floats] = {}
        #: The rows that say nothing new.
        self.redundant: list[int] = []
        for index, row in enumerate(np.column_stack([matrix, values])):
            if not _eliminate(row, solved, index):
                self.redundant.append(index)
        #: The positions of the parameters that remain free.
        self.free = [j for j in range(count) if j not in solved]
        self.basis = np.eye(count)[:, self.free]
        self.origin = np.zeros(count)
        for position, row in solved.items():
            self.basis[position], self.origin[position] = 0.0 - row[self.free], row[-1]

    def whole(self, free: Floats) -> Floats:
        return self.basis @ free + self.origin

    def is_zero(self, position: int) -> bool:
        return not (self.basis[position].any() or self.origin[position])

    @staticmethod
    def none(count: int) -> Constraints:
        return Constraints(np.zeros((0, count)), np.zeros(0))

    def names(self, position: int) -> bool:
        return bool(self._matrix[:, position].any())

    def with_zeros(self, positions: list[int]) -> Constraints:
        return self.with_values(positions, 0.0)

    def with_values(self, positions: list[int], value: float) -> Constraints:
        rows = np.vstack([self._matrix, np.eye(len(self.origin))[positions]])
        return Constraints(rows, np.append(self._values, np.full(len(positions), value)))

    def nearest(self, whole: Floats) -> Floats:
        """The free parameters whose solution lies closest to a given point."""
        return np.linalg.lstsq(self.basis, whole - self.origin, rcond=None)[0].astype(np.float64)


def _eliminate(row: Floats, solved: dict[int, Floats], index: int) -> bool:
    """Solve one more constraint for one parameter; False if the earlier ones imply it."""
    size = np.abs(row).max(initial=0)
    for position, earlier in solved.items():
        row = row - row[position] * earlier
    row = np.where(np.abs(row) > _NEGLIGIBLE * size, row, 0.0)
    if not row[:-1].any():
        if row[-1]:
            hint = f"Constraint {index + 1} of the list contradicts the others or the model."
            raise StataError(412, "redundant or inconsistent constraints", hint)
        return False
    pivot = int(np.abs(row[:-1]).argmax())
    row = row / row[pivot]
    for position, earlier in solved.items():
        solved[position] = earlier - earlier[pivot] * row
    solved[pivot] = row
    return True


class Constrained(Likelihood):
    def __init__(self, likelihood: Likelihood, constraints: Constraints) -> None:
        self.inner, self._constraints = likelihood, constraints
        self.weights = likelihood.weights
        self.whole = constraints.whole
        self.basis = constraints.basis

    def contributions(self, b: Floats) -> Floats:
        return self.inner.contributions(self.whole(b))

    def scores(self, b: Floats) -> Floats:
        return self.inner.scores(self.whole(b)) @ self.basis

    def value(self, b: Floats) -> float:
        return self.inner.value(self.whole(b))

    def ceiling(self, b: Floats) -> float:
        return self.inner.ceiling(self.whole(b))

    def rough(self) -> Likelihood | None:
        inner = self.inner.rough()
        return Constrained(inner, self._constraints) if inner else None

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        value, gradient = self.inner.gradient(self.whole(b))
        return value, gradient @ self.basis

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = self.inner.hessian(self.whole(b))
        return value, gradient @ self.basis, self.basis.T @ hessian @ self.basis

    def identity(self, count: int) -> Floats:
        return self.basis.T @ self.basis

    def adapt(self, b: Floats) -> bool:
        return self.inner.adapt(self.whole(b))
