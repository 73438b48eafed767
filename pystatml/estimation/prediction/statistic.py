"""A statistic that a fit predicts, as a function of its linear indexes, and its derivatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups
from pystatml.estimation.prediction.covariates import Covariates, Equation
from pystatml.inference.differences.principal import principal_slopes
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats

# Margins takes differences of these differences, which calls for a larger step than usual.
_STEP = 1e-4


@dataclass(frozen=True)
class Point:
    """Where a statistic is evaluated. No row has a missing covariate."""

    covariates: Covariates
    equations: Sequence[Equation]
    #: All of e(b), perhaps moved from the estimates, and the places of its free parameters.
    b: Floats
    parameter_positions: Sequence[int]
    #: While differences are taken, the point at their centre. A simulator that orders its
    #: dimensions must do so there, or the differences would straddle a jump.
    centre: Point | None = None
    shift: Floats | None = None

    @cached_property
    def indexes(self) -> Floats:
        """Rows x equations, offsets included."""
        indexes = np.array([eq.index(self.covariates, self.b) for eq in self.equations]).T
        return indexes if self.shift is None else indexes + self.shift

    @property
    def index(self) -> Floats:
        return self.indexes[:, 0]

    @property
    def parameters(self) -> Floats:
        return self.b[list(self.parameter_positions)]

    @property
    def estimated(self) -> list[int]:
        """The places in e(b) of what the likelihood sees: neither base levels nor omitted terms."""
        in_equations = (position for equation in self.equations for position in equation.estimated)
        return sorted([*in_equations, *self.parameter_positions])

    @property
    def groups(self) -> Groups:
        assert self.covariates.groups is not None
        return self.covariates.groups

    def column(self, name: str) -> Floats:
        return self.covariates.column(name)

    def shifted(self, move: Floats) -> Point:
        """With something added to each equation's index."""
        shift = move if self.shift is None else self.shift + move
        return replace(self, shift=shift, centre=self.centre or self)

    def with_b(self, b: Floats) -> Point:
        return replace(self, b=b, centre=self.centre or self)

    def gradient(self, by_index: Floats, by_parameter: Floats) -> Floats:
        """By all of e(b), from derivatives by each row's indexes and by the free parameters."""
        gradient = np.zeros(len(self.b))
        gradient[list(self.parameter_positions)] = by_parameter
        for equation, slopes in zip(self.equations, by_index.T, strict=True):
            slopes = np.ascontiguousarray(slopes)
            for position in equation.estimated:
                gradient[position] += slopes @ equation.column(self.covariates, position)
        return gradient


class Linearized(NamedTuple):
    #: Rows x columns.
    values: Floats
    #: For a column and a weight for each row: the gradient by e(b) of the weighted sum.
    gradient: Callable[[int, Floats], Floats]


def by_indexes(
    at: Point, values: Floats, by_index: Floats, by_parameter: Floats | None = None
) -> Linearized:
    """For rows that do not interact. The derivatives are rows x columns x equations, and rows x
    columns x free parameters; an axis of length one may be left out."""
    values = values.reshape(len(values), -1)
    slopes = by_index.reshape(*values.shape, len(at.equations))
    count = len(at.parameter_positions)

    def gradient(column: int, weights: Floats) -> Floats:
        free = np.zeros(count)
        if by_parameter is not None:
            free = weights @ by_parameter.reshape(*values.shape, count)[:, column]
        return at.gradient(slopes[:, column] * weights[:, None], free)

    return Linearized(values, gradient)


@dataclass(frozen=True, eq=False)
class Statistic:
    """Only `labels` and `function` are needed: derivatives are otherwise found by differences."""

    #: The label of the new variable, or one for each of several columns.
    labels: str | Sequence[str]
    #: Gives rows, or rows x columns.
    function: Callable[[Point], Floats]
    #: The values with their derivatives, usually through `by_indexes`.
    derivatives: Callable[[Point], Linearized] | None = None
    #: The option, "outcome" or "equation", that picks one column. Without it all must be taken.
    picked_by: str = ""
    #: What "(option pr assumed; ...)" calls it, where that is not its label.
    description: str = ""
    #: The variable that groups the rows that interact. Such a function may also read
    #: `at.covariates` and `at.b` as it likes, since it is differenced by each coefficient.
    group: str = ""
    #: The order of the rows within a group, and whether an incomplete row voids its group.
    within: str = ""
    casewise: bool = False
    #: Variables other than the covariates that a row must have, such as the outcome.
    needs: Sequence[str] = ()
    #: It is computed from the whole estimation sample, which must not have changed.
    sample_only: bool = False
    #: The option that names variables for standard errors, which are then the later columns.
    errors_option: str = ""
    #: What margins calls it, where that is not its label.
    in_margins: str = ""
    #: What the user must be told about how it is computed.
    note: str = ""
    #: Without `picked_by`, the column that a single new variable gets, if one may be given.
    lone_column: int | None = None
    #: It sums to one over the rows of a choice set, and the fit does not name their alternatives.
    is_unnamed_share: bool = False
    #: The variable whose groups each count once in a margin, however many rows they have.
    unit: str = ""

    @property
    def titles(self) -> Sequence[str]:
        return [self.labels] if isinstance(self.labels, str) else self.labels

    def values(self, at: Point) -> Floats:
        """Rows x columns."""
        return self.function(at).reshape(len(at.covariates), -1)

    def linearized(self, at: Point, e: Estimates) -> Linearized:
        if self.derivatives:
            return self.derivatives(at)
        if self.group:
            return by_coefficients(self.values, at, e)
        moves = _STEP * np.eye(len(at.equations))
        by_index = [
            self.values(at.shifted(move)) - self.values(at.shifted(-move)) for move in moves
        ]
        free = principal_slopes(lambda b: self.values(at.with_b(b)), e, at.parameter_positions)
        return by_indexes(at, self.values(at), np.stack(by_index, axis=-1) / (2 * _STEP), free)


def by_coefficients(function: Callable[[Point], Floats], at: Point, e: Estimates) -> Linearized:
    """For any function that gives rows x columns."""
    slopes = principal_slopes(lambda b: function(at.with_b(b)), e, range(len(at.b)))
    return Linearized(function(at), lambda column, weights: weights @ slopes[:, column])
