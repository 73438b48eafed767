"""An evaluator as a Likelihood: the derivatives that it does not compute are taken numerically."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import Generic, TypeVar

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.differences.calibrated import (
    Differences,
    Surface,
    is_ill_conditioned,
    without_ridges,
)
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.preconditioning import Axes
from pystatml.models.evaluation import Answer, Evaluation, Exact
from pystatml.numerics.arrays import Floats, Integers

Given = TypeVar("Given")
Evaluator = TypeVar("Evaluator", bound=Evaluation)

# The line search ends one point beyond its best, which the next iteration starts from.
_POINTS_REMEMBERED = 4
# The logarithm of a probability near one is small, but its rounding error is not.
_LEAST_ROW_VALUE = 0.01


class UserLikelihood(Likelihood, Generic[Evaluator]):
    """`b` holds the estimated parameters. `hessians` are equations x equations x rows."""

    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        """`order` is how many of the evaluator's own derivatives are used."""
        self.evaluator = evaluator
        self.model = evaluator.specification
        self.order = order
        self.precision = precision
        self.weights = self.model.weights
        self.at = _remembering(evaluator, _POINTS_REMEMBERED)
        #: Where it has derivatives, they take the place of the numerical ones.
        self.exact: Exact | None = None

    def value(self, b: Floats) -> float:
        replayed = self.exact.value(b) if self.exact else None
        return self.at(b).total if replayed is None else replayed

    def start_afresh(self) -> None:
        """Forgets the steps of its differences, which suit the last point and not the start."""
        vars(self).pop("_differences", None)

    def contributions(self, b: Floats) -> Floats:
        return self._by_unit(_given(self.at(b).rows))

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        if found := self.exact and self.exact.gradient(b):
            return found
        if not self.order:
            return self.value(b), self._numerical_gradient(b)
        answer = self.at(b, 1)
        return answer.total, _given(answer.gradient)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        if self.order == 2:
            answer = self.at(b, 2)
            return answer.total, _given(answer.gradient), _given(answer.hessian)
        value, gradient, hessian = self.along_axes(b)
        coordinates = self.axes.coordinates
        return value, gradient @ coordinates, coordinates.T @ hessian @ coordinates

    def along_axes(self, b: Floats) -> tuple[float, Floats, Floats]:
        """The value, and the gradient and Hessian along `axes`."""
        if found := self.exact and self.exact.along_axes(b):
            return found[0], *without_ridges(*found[1:])
        answer, count = self.at(b, self.order), len(self.model.free)
        if not np.isfinite(answer.total):
            return answer.total, np.full(count, np.nan), np.full((count, count), np.nan)
        if not self.order:
            return answer.total, *without_ridges(*self._derivatives_from_values(b))
        hessian = self._hessian_from_gradients(b)
        gradient = _given(answer.gradient) @ self.axes.directions
        return answer.total, gradient, (hessian + hessian.T) / 2

    def scores(self, b: Floats) -> Floats:
        found = self.exact.scores(b) if self.exact and not self.model.gives_total else None
        return self._plain_scores(b) if found is None else self._by_unit(found)

    def _plain_scores(self, b: Floats) -> Floats:
        if self.order and (given := self.at(b, 1).by_coefficient) is not None:
            return self._by_unit(given)
        pairs = zip(self.equation_scores(b), self.model.equations, strict=True)
        return self._by_unit(np.hstack([row[:, None] * eq.design for row, eq in pairs]))

    def equation_scores(self, b: Floats) -> Floats:
        """Equations x rows."""
        if self.order and (scores := self.at(b, 1).scores) is not None:
            return scores
        hint = "They need method lf, lf1 or lf2, or lf0 with a constant in each equation."
        raise StataError(198, f"{self.model.program} gives no scores of equations", hint)

    def has_scores(self, b: Floats) -> bool:
        """A d1 or d2 evaluator may fill the variables that follow its Hessian argument."""
        if not self.model.gives_total:
            return True
        return bool(self.order) and self.at(b, 1).scores is not None

    @cached_property
    def axes(self) -> Axes:
        model = self.model
        designs = [equation.design for equation in model.equations]
        return Axes(designs, model.is_constant, model.free, model.free_basis)

    def _by_unit(self, rows: Floats) -> Floats:
        groups = self.model.groups
        return groups.sum(rows) if groups else rows

    @abstractmethod
    def _numerical_gradient(self, b: Floats) -> Floats: ...

    @abstractmethod
    def _hessian_from_gradients(self, b: Floats) -> Floats: ...

    @abstractmethod
    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]: ...


class ByEquation(UserLikelihood[Evaluator]):
    """Each row depends on its own values of the equations, so one step serves all coefficients."""

    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        super().__init__(evaluator, order, precision)
        equations, basis = self.model.equations, self.model.free_basis
        moved = [i for i, equation in enumerate(equations) if basis[equation.positions].any()]
        self._moved = [equations[i] for i in moved]
        self._shifts = np.eye(len(equations))[:, moved]
        self._last_scores: tuple[bytes, Floats] | None = None

    @cached_property
    def _differences(self) -> Differences:
        return Differences([equation.title for equation in self._moved], self.precision)

    def equation_scores(self, b: Floats) -> Floats:
        if self.order:
            return super().equation_scores(b)
        if self._last_scores is None or self._last_scores[0] != b.tobytes():
            slopes = self._differences.slopes(self._surface(b))
            self._last_scores = b.tobytes(), self._shifts @ slopes
        return self._last_scores[1]

    def _surface(self, b: Floats) -> Surface:
        def read(answer: Answer) -> Floats:
            rows = _given(answer.rows)
            return np.vstack([rows, self._shifts.T @ _given(answer.scores)]) if self.order else rows

        return Surface(
            lambda move: read(self.evaluator(b, self.order, self._shifts @ move)),
            read(self.at(b, self.order)),
            _sizes(self.evaluator, b) @ self._shifts,
            _LEAST_ROW_VALUE,
        )

    def _numerical_gradient(self, b: Floats) -> Floats:
        return self.model.summed(self.equation_scores(b))

    def _hessian_from_gradients(self, b: Floats) -> Floats:
        hessians = self._differences.slopes(self._surface(b))[:, 1:]
        return self._assembled((hessians + hessians.transpose(1, 0, 2)) / 2)

    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]:
        surface, weights = self._surface(b), self.model.row_weights
        slopes, hessians = self._differences.expansion(surface, weights, self._is_well_determined)
        self._last_scores = b.tobytes(), self._shifts @ slopes
        return self._numerical_gradient(b) @ self.axes.directions, self._assembled(hessians)

    def _is_well_determined(self, hessians: Floats) -> bool:
        """Equations that move as one, like an index and its cutpoints, may differ in covariates."""
        return not is_ill_conditioned(self._assembled(hessians))

    @cached_property
    def _designs(self) -> list[tuple[Integers, Floats]]:
        """For each equation, the axes that move it, and by how much in each row."""
        moves = [self.axes.directions[equation.positions] for equation in self._moved]
        used = [np.flatnonzero(move.any(axis=0)) for move in moves]
        return [
            (places, equation.design @ move[:, places])
            for equation, move, places in zip(self._moved, moves, used, strict=True)
        ]

    def _assembled(self, hessians: Floats) -> Floats:
        hessian = np.zeros((len(self.model.free),) * 2)
        pairs = combinations_with_replacement(enumerate(self._designs), 2)
        for (i, (down, first)), (j, (across, second)) in pairs:
            block = (first.T * (self.model.row_weights * hessians[i, j])) @ second
            hessian[np.ix_(down, across)] += block
            if i != j:
                hessian[np.ix_(across, down)] += block.T
        return hessian


class ByCoefficient(UserLikelihood[Evaluator]):
    """Steps go along orthonormal combinations of the covariates, so their scale does not matter."""

    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        super().__init__(evaluator, order, precision)
        self._floor = float(np.linalg.norm(self.weights))

    @cached_property
    def _differences(self) -> Differences:
        return Differences([self.model.titles[p] for p in self.axes.parameters], self.precision)

    def _surface(self, b: Floats, read: Callable[[Answer], Floats], floor: float) -> Surface:
        todo = min(self.order, 1)
        return Surface(
            lambda move: read(self.evaluator(b + self.axes.directions @ move, todo)),
            read(self.at(b, todo)),
            _sizes(self.evaluator, b)[self.axes.equations],
            floor,
        )

    def _totals(self, b: Floats) -> Surface:
        return self._surface(b, lambda answer: np.array([answer.total]), self._floor)

    def _plain_scores(self, b: Floats) -> Floats:
        if self.order or self.model.gives_total:
            return super()._plain_scores(b)
        surface = self._surface(b, lambda each: self._by_unit(_given(each.rows)), _LEAST_ROW_VALUE)
        return self._differences.slopes(surface).T @ self.axes.coordinates

    def _numerical_gradient(self, b: Floats) -> Floats:
        return self._differences.slopes(self._totals(b))[:, 0] @ self.axes.coordinates

    def _hessian_from_gradients(self, b: Floats) -> Floats:
        def read(answer: Answer) -> Floats:
            return np.append(answer.total, _given(answer.gradient) @ self.axes.directions)[:, None]

        return self._differences.slopes(self._surface(b, read, self._floor))[:, 1:, 0]

    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]:
        slopes, hessians = self._differences.expansion(self._totals(b), np.ones(1))
        return slopes[:, 0], hessians[..., 0]


class AlongAxes(Likelihood):
    """The likelihood in the working parameters of its `axes`."""

    def __init__(self, inner: UserLikelihood[Evaluator]) -> None:
        self.inner = inner
        self.weights = inner.weights
        self._directions = inner.axes.directions

    def value(self, b: Floats) -> float:
        return self.inner.value(self._directions @ b)

    def contributions(self, b: Floats) -> Floats:
        return self.inner.contributions(self._directions @ b)

    def scores(self, b: Floats) -> Floats:
        return self.inner.scores(self._directions @ b) @ self._directions

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        value, gradient = self.inner.gradient(self._directions @ b)
        return value, gradient @ self._directions

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        return self.inner.along_axes(self._directions @ b)


def _sizes(evaluator: Evaluation, b: Floats) -> Floats:
    """The largest value of each equation."""
    return np.array([np.fmax.reduce(np.abs(index)) for index in evaluator.indexes(b)])


def _remembering(evaluator: Evaluation, count: int) -> Callable[..., Answer]:
    @lru_cache(maxsize=count)
    def at(point: bytes, todo: int) -> Answer:
        return evaluator(np.frombuffer(point), todo)

    return lambda b, todo=0: at(b.tobytes(), todo)


def _given(value: Given | None) -> Given:
    assert value is not None
    return value
