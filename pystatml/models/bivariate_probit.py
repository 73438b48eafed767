"""Two probits with correlated errors: biprobit, its partially observed form, and heckprobit."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics import bivariate_normal, normal
from pystatml.numerics.arrays import Floats, Mask

_LOG_TWO_PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Equation:
    design: Floats  # rows x terms
    offset: Floats | None = None  # rows

    def index(self, coefficients: Floats) -> Floats:
        """(terms) -> (rows)."""
        index = self.design @ coefficients
        return index if self.offset is None else index + self.offset


class _TwoProbits(Likelihood):
    """The parameters are the first equation's, the second's, and atanh(rho).

    A row's likelihood depends on three signed indexes: the two bounds and atanh(rho).
    """

    def __init__(
        self, first: Equation, second: Equation, successes: tuple[Mask, Mask], weights: Floats
    ) -> None:
        """`weights` and both of `successes` (rows)."""
        self.weights = weights
        self._equations = first, second, Equation(np.ones((len(weights), 1)))
        self._edges = np.cumsum([first.design.shape[1], second.design.shape[1]])
        signs = np.where(successes, 1.0, -1.0)
        self._signs = np.vstack([signs, signs[0] * signs[1]])

    @abstractmethod
    def _values(self, indexes: Floats) -> Floats:
        """Each row's log likelihood, from the signed indexes (3 x rows)."""

    @abstractmethod
    def _ratios(self, indexes: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The likelihood's first and second derivatives by the signed indexes, over itself.

        `indexes` (3 x rows), `values` (rows) -> (3 x rows), (3 x 3 x rows).
        """

    def contributions(self, b: Floats) -> Floats:
        return self._values(self._indexes(b))

    def scores(self, b: Floats) -> Floats:
        slopes = zip(self._equations, self._derivatives(b)[1], strict=True)
        return np.hstack([equation.design * slope[:, None] for equation, slope in slopes])

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, first, second = self._derivatives(b)
        designs = [equation.design for equation in self._equations]
        blocks = {}
        for i, j in combinations_with_replacement(range(3), 2):
            blocks[i, j] = (designs[i].T * (self.weights * second[i, j])) @ designs[j]
            blocks[j, i] = blocks[i, j].T
        gradient = np.concatenate([(self.weights * first[i]) @ designs[i] for i in range(3)])
        hessian = np.block([[blocks[i, j] for j in range(3)] for i in range(3)])
        return float(np.sum(self.weights * values)), gradient, hessian

    def _indexes(self, b: Floats) -> Floats:
        """3 x rows."""
        parts = zip(self._equations, np.split(b, self._edges), strict=True)
        return self._signs * np.array([equation.index(part) for equation, part in parts])

    def _derivatives(self, b: Floats) -> tuple[Floats, Floats, Floats]:
        """The values (rows), and their derivatives by the indexes (3 x rows, 3 x 3 x rows)."""
        indexes = self._indexes(b)
        values = self._values(indexes)
        first, second = self._ratios(indexes, values)
        first = self._signs * first
        return values, first, self._signs * self._signs[:, None] * second - first * first[:, None]


class BivariateProbit(_TwoProbits):
    def __init__(
        self,
        first: Equation,
        second: Equation,
        first_success: Mask,
        second_success: Mask,
        weights: Floats,
    ) -> None:
        """The successes and `weights` (rows)."""
        super().__init__(first, second, (first_success, second_success), weights)

    def _values(self, indexes: Floats) -> Floats:
        return _log_joint(indexes)

    def _ratios(self, indexes: Floats, values: Floats) -> tuple[Floats, Floats]:
        return _joint_derivatives(indexes, values)


class PartialProbit(_TwoProbits):
    """Poirier's model, where all that is seen is whether both equations succeed."""

    def __init__(self, first: Equation, second: Equation, both: Mask, weights: Floats) -> None:
        """`both` and `weights` (rows)."""
        everywhere = np.ones_like(both)
        super().__init__(first, second, (everywhere, everywhere), weights)
        self._both = both

    def _values(self, indexes: Floats) -> Floats:
        # A failure is one of the first equation, or of the second alone: nothing is subtracted.
        joint = _log_joint(np.where(self._both, indexes, indexes * [[1], [-1], [-1]]))
        return np.where(self._both, joint, np.logaddexp(joint, normal.log_cdf(-indexes[0])))

    def _ratios(self, indexes: Floats, values: Floats) -> tuple[Floats, Floats]:
        first, second = _joint_derivatives(indexes, values)
        sign = np.where(self._both, 1.0, -1.0)
        return sign * first, sign * second


class SelectionProbit(_TwoProbits):
    """Where a row is not selected, its outcome, covariates and offset may be missing."""

    def __init__(
        self, outcome: Equation, selection: Equation, success: Mask, selected: Mask, weights: Floats
    ) -> None:
        """`success`, `selected` and `weights` (rows)."""
        offset = None if outcome.offset is None else np.where(selected, outcome.offset, 0.0)
        seen = Equation(np.where(selected[:, None], outcome.design, 0.0), offset)
        super().__init__(seen, selection, (success, selected), weights)
        self._selected = selected

    def _values(self, indexes: Floats) -> Floats:
        values = normal.log_cdf(indexes[1])
        values[self._selected] = _log_joint(indexes[:, self._selected])
        return values

    def _ratios(self, indexes: Floats, values: Floats) -> tuple[Floats, Floats]:
        first, second = np.zeros(indexes.shape), np.zeros((3, *indexes.shape))
        first[1] = normal.mills_ratio(indexes[1])
        second[1, 1] = -indexes[1] * first[1]
        rows = self._selected
        first[:, rows], second[:, :, rows] = _joint_derivatives(indexes[:, rows], values[rows])
        return first, second


def joint_probability(
    first_index: Floats, second_index: Floats, athrho: float, outcomes: tuple[int, int] = (1, 1)
) -> Floats:
    """Of a pair of outcomes, each 0 or 1. Indexes (rows) -> (rows)."""
    first, second = (1 if outcome else -1 for outcome in outcomes)
    rho = first * second * np.tanh(athrho)
    return bivariate_normal.cdf(first * first_index, second * second_index, rho)


def conditional_probability(index: Floats, given_index: Floats, athrho: float) -> Floats:
    """Of a success in one equation, given a success in the other. Indexes (rows) -> (rows)."""
    joint = bivariate_normal.log_cdf(index, given_index, np.tanh(athrho))
    return np.exp(joint - normal.log_cdf(given_index))


def _log_joint(indexes: Floats) -> Floats:
    """(3 x rows) -> (rows)."""
    return bivariate_normal.log_cdf(indexes[0], indexes[1], np.tanh(indexes[2]))


def _joint_derivatives(indexes: Floats, log_divisor: Floats) -> tuple[Floats, Floats]:
    """Of the bivariate CDF by its bounds and atanh(rho), each over the divisor.

    `indexes` (3 x rows), `log_divisor` (rows) -> (3 x rows), (3 x 3 x rows).
    """
    x, y, athrho = indexes
    rho, inverse_sd = np.tanh(athrho), np.cosh(athrho)
    y_given_x, x_given_y = (y - rho * x) * inverse_sd, (x - rho * y) * inverse_sd
    shared = -_LOG_TWO_PI / 2 - log_divisor
    by_x = np.exp(shared - x * x / 2 + normal.log_cdf(y_given_x))
    by_y = np.exp(shared - y * y / 2 + normal.log_cdf(x_given_y))
    scaled_density = np.exp(shared - (_LOG_TWO_PI + x * x + y_given_x**2) / 2)
    density, by_athrho = scaled_density * inverse_sd, scaled_density / inverse_sd
    second = [
        [-x * by_x - rho * density, density, -scaled_density * x_given_y],
        [density, -y * by_y - rho * density, -scaled_density * y_given_x],
        [
            -scaled_density * x_given_y,
            -scaled_density * y_given_x,
            by_athrho * (x_given_y * y_given_x - rho),
        ],
    ]
    return np.array([by_x, by_y, by_athrho]), np.array(second)
