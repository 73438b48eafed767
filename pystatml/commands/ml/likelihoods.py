"""An evaluator as a Likelihood: the derivatives that it does not compute are taken numerically."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import TypeVar

import numpy as np

from pystatml.commands.ml.evaluator import Answer, Evaluator
from pystatml.commands.ml.model import Model
from pystatml.errors import StataError
from pystatml.inference.curvature import Curvature
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.numerical_derivatives import (
    DOUBLE_PRECISION,
    Differences,
    Surface,
    is_ill_conditioned,
)
from pystatml.numerics.arrays import Floats

Given = TypeVar("Given")

# The line search ends one point beyond its best, which the next iteration starts from.
_POINTS_REMEMBERED = 4
# The logarithm of a probability near one is small, but its rounding error is not.
_LEAST_ROW_VALUE = 0.01
_COLLINEAR = 1e-9


class UserLikelihood(Likelihood):
    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        """`order` is how many of the evaluator's own derivatives are used."""
        self.evaluator = evaluator
        self.model = evaluator.model
        self.order = order
        self.precision = precision
        self.weights = self.model.sample.unit_weights()
        self.at = _remembering(evaluator, _POINTS_REMEMBERED)

    def value(self, b: Floats) -> float:
        return self.at(b).total

    def contributions(self, b: Floats) -> Floats:
        return self._by_unit(_given(self.at(b).rows))

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        if not self.order:
            return self.value(b), self._numerical_gradient(b)
        answer = self.at(b, 1)
        return answer.total, _given(answer.gradient)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        answer = self.at(b, self.order)
        if self.order == 2:
            return answer.total, _given(answer.gradient), _given(answer.hessian)
        if not np.isfinite(answer.total):
            return answer.total, np.full(len(b), np.nan), np.full((len(b), len(b)), np.nan)
        if self.order == 1:
            hessian = self._hessian_from_gradients(b)
            return answer.total, _given(answer.gradient), (hessian + hessian.T) / 2
        return answer.total, *self._derivatives_from_values(b)

    def scores(self, b: Floats) -> Floats:
        pairs = zip(self.equation_scores(b), self.model.equations, strict=True)
        return self._by_unit(np.hstack([row[:, None] * eq.design.matrix for row, eq in pairs]))

    def equation_scores(self, b: Floats) -> Floats:
        """Equations x rows."""
        if self.order and (scores := self.at(b, 1).scores) is not None:
            return scores
        hint = "They need method lf, lf1 or lf2, or lf0 with a constant in each equation."
        raise StataError(198, f"{self.model.program} gives no scores of equations", hint)

    def has_scores(self, b: Floats) -> bool:
        """A d1 or d2 evaluator may fill the variables that follow its Hessian argument."""
        if not self.model.method.gives_total:
            return True
        return bool(self.order) and self.at(b, 1).scores is not None

    @cached_property
    def _whitened(self) -> _Axes:
        return _Axes(self.model)

    def _by_unit(self, rows: Floats) -> Floats:
        groups = self.model.sample.groups
        return groups.sum(rows) if groups else rows

    @abstractmethod
    def _numerical_gradient(self, b: Floats) -> Floats: ...

    @abstractmethod
    def _hessian_from_gradients(self, b: Floats) -> Floats: ...

    @abstractmethod
    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]: ...


class ByEquation(UserLikelihood):
    """Each row depends on its own values of the equations, so one step serves all coefficients."""

    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        super().__init__(evaluator, order, precision)
        equations, basis = self.model.equations, self.model.free_basis
        moved = [i for i, equation in enumerate(equations) if basis[equation.positions].any()]
        self._moved = [equations[i] for i in moved]
        self._axes = np.eye(len(equations))[:, moved]
        self._differences = Differences([equation.title for equation in self._moved], precision)
        self._last_scores: tuple[bytes, Floats] | None = None

    def equation_scores(self, b: Floats) -> Floats:
        if self.order:
            return super().equation_scores(b)
        if self._last_scores is None or self._last_scores[0] != b.tobytes():
            slopes = self._differences.slopes(self._surface(b))
            self._last_scores = b.tobytes(), self._axes @ slopes
        return self._last_scores[1]

    def _surface(self, b: Floats) -> Surface:
        def read(answer: Answer) -> Floats:
            rows = _given(answer.rows)
            return np.vstack([rows, self._axes.T @ _given(answer.scores)]) if self.order else rows

        return Surface(
            lambda move: read(self.evaluator(b, self.order, self._axes @ move)),
            read(self.at(b, self.order)),
            _sizes(self.evaluator, b) @ self._axes,
            _LEAST_ROW_VALUE,
        )

    def _numerical_gradient(self, b: Floats) -> Floats:
        return self.evaluator.summed(self.equation_scores(b))

    def _hessian_from_gradients(self, b: Floats) -> Floats:
        bends = self._differences.slopes(self._surface(b))[:, 1:]
        return self._assembled((bends + bends.transpose(1, 0, 2)) / 2)

    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]:
        surface, weights = self._surface(b), self.model.row_weights
        slopes, bends = self._differences.expansion(surface, weights, self._is_well_determined)
        self._last_scores = b.tobytes(), self._axes @ slopes
        return self._numerical_gradient(b), self._assembled(bends)

    def _is_well_determined(self, bends: Floats) -> bool:
        """Equations that move as one, like an index and its cutpoints, may differ in covariates."""
        directions = self._whitened.directions
        return not is_ill_conditioned(directions.T @ self._assembled(bends) @ directions)

    def _assembled(self, bends: Floats) -> Floats:
        hessian = np.zeros((len(self.model.b), len(self.model.b)))
        for (i, first), (j, second) in combinations_with_replacement(enumerate(self._moved), 2):
            weighted = first.design.matrix.T * (self.model.row_weights * bends[i, j])
            block = hessian[first.positions, second.positions] = weighted @ second.design.matrix
            hessian[second.positions, first.positions] = block.T
        return hessian


class ByCoefficient(UserLikelihood):
    """Steps go along orthonormal combinations of the covariates, so their scale does not matter."""

    def __init__(self, evaluator: Evaluator, order: int, precision: float) -> None:
        super().__init__(evaluator, order, precision)
        self._floor = float(np.linalg.norm(self.weights))

    @cached_property
    def _differences(self) -> Differences:
        return Differences(self._whitened.names, self.precision)

    def _surface(self, b: Floats, read: Callable[[Answer], Floats], floor: float) -> Surface:
        todo = min(self.order, 1)
        return Surface(
            lambda move: read(self.evaluator(b + self._whitened.directions @ move, todo)),
            read(self.at(b, todo)),
            _sizes(self.evaluator, b)[self._whitened.equations],
            floor,
        )

    def _totals(self, b: Floats) -> Surface:
        return self._surface(b, lambda answer: np.array([answer.total]), self._floor)

    def scores(self, b: Floats) -> Floats:
        if self.order or self.model.method.gives_total:
            return super().scores(b)
        surface = self._surface(b, lambda each: self._by_unit(_given(each.rows)), _LEAST_ROW_VALUE)
        return self._differences.slopes(surface).T @ self._whitened.coordinates

    def hessian_stand_in(self, b: Floats) -> Floats:
        if self.has_scores(b):
            return super().hessian_stand_in(b)
        return Curvature(self.hessian(b)[2]).curving_down()

    def _numerical_gradient(self, b: Floats) -> Floats:
        return self._differences.slopes(self._totals(b))[:, 0] @ self._whitened.coordinates

    def _hessian_from_gradients(self, b: Floats) -> Floats:
        def read(answer: Answer) -> Floats:
            return np.append(answer.total, _given(answer.gradient) @ self._whitened.directions)[
                :, None
            ]

        bends = self._differences.slopes(self._surface(b, read, self._floor))[:, 1:, 0]
        return self._whitened.coordinates.T @ bends @ self._whitened.coordinates

    def _derivatives_from_values(self, b: Floats) -> tuple[Floats, Floats]:
        slopes, bends = self._differences.expansion(self._totals(b), np.ones(1))
        coordinates = self._whitened.coordinates
        return slopes[:, 0] @ coordinates, coordinates.T @ bends[..., 0] @ coordinates


class _Axes:
    """Directions that keep to the constraints, and each move the equations by one, on average."""

    def __init__(self, model: Model) -> None:
        count, free = len(model.b), model.free
        # With the constants first, each later axis is a centred covariate.
        order = np.argsort(
            [model.names[position].name != "_cons" for position in free], kind="stable"
        )
        basis, free = model.free_basis[:, order], [free[place] for place in order]
        roots = [
            np.linalg.qr(eq.design.matrix, mode="r") @ basis[eq.positions] for eq in model.equations
        ]
        stacked = np.vstack([*roots, np.zeros((len(free), len(free)))]) / np.sqrt(len(model.sample))
        root, lengths = np.asarray(np.linalg.qr(stacked, mode="r")), np.linalg.norm(stacked, axis=0)
        collinear = np.flatnonzero(np.abs(np.diag(root)) <= _COLLINEAR * lengths)
        root[collinear, collinear] = np.where(lengths > 0, lengths, 1)[collinear]
        self.names = [model.titles[position] for position in free]
        #: The equation that each axis belongs to.
        self.equations = np.searchsorted(
            [eq.positions.stop for eq in model.equations], free, "right"
        )
        #: Parameters x axes, and its inverse.
        self.directions = basis @ np.linalg.inv(root)
        self.coordinates = root @ np.eye(count)[free]


def likelihood_of(
    evaluator: Evaluator, order: int, precision: float = DOUBLE_PRECISION
) -> UserLikelihood:
    model = evaluator.model
    # An evaluator that is given the coefficients is moved through the equations' constants.
    has_constants = all(equation.design.has_constant for equation in model.equations)
    is_linear = model.method.takes_indexes or (model.method.family == "lf" and has_constants)
    return (ByEquation if is_linear else ByCoefficient)(evaluator, order, precision)


def _sizes(evaluator: Evaluator, b: Floats) -> Floats:
    """The largest value of each equation."""
    return np.array([np.fmax.reduce(np.abs(index)) for index in evaluator.indexes(b)])


def _remembering(evaluator: Evaluator, count: int) -> Callable[..., Answer]:
    @lru_cache(maxsize=count)
    def at(point: bytes, todo: int) -> Answer:
        return evaluator(np.frombuffer(point), todo)

    return lambda b, todo=0: at(b.tobytes(), todo)


def _given(value: Given | None) -> Given:
    assert value is not None
    return value
