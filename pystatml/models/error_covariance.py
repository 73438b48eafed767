"""Parameterizations of the covariance of normal errors, for multinomial and multivariate probits.

Alternatives count from 0, and from 1 in parameter names. Lower triangles are listed column by
column. Factors put the scale alternative first, and then the others but the base in their order.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pystatml.inference.metric import Metric
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.cholesky import cholesky_or_nan


def pairs_below_diagonal(size: int) -> tuple[Integers, Integers]:
    """The rows and the columns (pairs)."""
    columns, rows = np.triu_indices(size, 1)
    return rows, columns


class ErrorCovariance(ABC):
    """A covariance matrix over all alternatives, as a function of its parameters."""

    names: list[str]
    start: Floats  # parameters
    #: The size of an error at the start, and so of the coefficients.
    unit = 1.0
    #: The alternatives that `shown` covers: all, or all but the base if it is differenced.
    shown_alternatives: list[int]

    @abstractmethod
    def matrix(self, parameters: Floats) -> Floats:
        """(parameters) -> alternatives x alternatives; NaN if they are not admissible."""

    @abstractmethod
    def slopes(self, parameters: Floats) -> Floats:
        """The matrix's derivatives: (parameters) -> parameters x alternatives x alternatives."""

    def unchecked_matrix(self, parameters: Floats) -> Floats:
        """As `matrix`, but whether or not it is positive definite."""
        return self.matrix(parameters)

    def shown(self, parameters: Floats) -> Floats:
        """(parameters) -> shown alternatives x shown alternatives."""
        return self.matrix(parameters)[np.ix_(self.shown_alternatives, self.shown_alternatives)]


def identified_parameters(covariance: ErrorCovariance, together: Mask | None = None) -> int:
    """Choices reveal only the variances of the errors' differences, and not their scale.

    `together` (alternatives x alternatives) marks the pairs that some case offers together.
    """
    # A start has symmetries that would lower the rank.
    point = covariance.start + 0.01 * np.cos(np.arange(len(covariance.start)))
    point = point if np.isfinite(covariance.matrix(point)).all() else covariance.start
    matrices = np.concatenate([covariance.matrix(point)[None], covariance.slopes(point)])
    is_pair = np.tri(matrices.shape[1], k=-1, dtype=bool)
    i, j = np.nonzero(is_pair if together is None else is_pair & together)
    differenced = matrices[:, i, i] + matrices[:, j, j] - 2 * matrices[:, i, j]
    if not np.isfinite(differenced).all():
        return len(point)
    return int(np.linalg.matrix_rank(differenced, rtol=1e-10)) - 1


class _Factored(ErrorCovariance):
    """A constant plus F F', where each parameter is an element of F or the log of one."""

    _constant: Floats  # alternatives x alternatives
    _fixed: Floats  # alternatives x columns of F
    _places: tuple[Integers, Integers]  # the row and the column in F (parameters)
    _logged = 0  # how many of the leading parameters are logs

    def __init__(self, count: int, base: int, scale: int, structural: bool) -> None:
        self._order = np.array([scale, *(j for j in range(count) if j not in (base, scale))])
        self.shown_alternatives = list(range(count)) if structural else self._order.tolist()
        # Errors that are differenced with the base's are those of a base without any error.
        self._constant = np.zeros((count, count))
        self._constant[base, base] = 1 if structural else 0

    def _factor(self, parameters: Floats) -> Floats:
        """(parameters) -> alternatives x columns of F."""
        factor = self._fixed.copy()
        logs, others = parameters[: self._logged], parameters[self._logged :]
        factor[self._places] = np.concatenate([np.exp(logs), others])
        return factor

    def matrix(self, parameters: Floats) -> Floats:
        factor = self._factor(parameters)
        return self._constant + factor @ factor.T

    def slopes(self, parameters: Floats) -> Floats:
        factor = self._factor(parameters)
        rows, columns = self._places
        half = np.zeros((len(rows), *self._constant.shape))
        half[np.arange(len(rows)), rows] = factor.T[columns]
        half[: self._logged] *= np.exp(parameters[: self._logged, None, None])
        return half + half.mT


class CholeskyCovariance(_Factored):
    """Every identified parameter is free. It starts from independent errors of variance one."""

    def __init__(self, count: int, base: int, scale: int, structural: bool = False) -> None:
        super().__init__(count, base, scale, structural)
        diagonal = np.arange(1, count - 1)
        rows, columns = pairs_below_diagonal(count - 1)
        self.names = [f"lnl{j}_{j}" for j in diagonal + 1]
        self.names += [f"l{i}_{j}" for i, j in zip(rows + 1, columns + 1, strict=True)]
        self._logged = len(diagonal)
        self._places = self._order[np.append(diagonal, rows)], np.append(diagonal, columns)
        self._fixed = np.zeros((count, count - 1))
        self._fixed[scale, 0] = 1 if structural else np.sqrt(2)
        self.start = self.parameters(np.eye(count) + (0 if structural else 1))

    def parameters(self, matrix: Floats) -> Floats:
        """The inverse of `matrix`: alternatives x alternatives -> (parameters)."""
        factor = np.zeros_like(self._fixed)
        factor[self._order] = cholesky_or_nan(matrix[np.ix_(self._order, self._order)])
        values = factor[self._places]
        return np.concatenate([np.log(values[: self._logged]), values[self._logged :]])


class FactorCovariance(_Factored):
    """I + C'C, where C has a row for each factor and the scale's column is (1, 0, ...)."""

    def __init__(
        self, count: int, base: int, scale: int, factors: int, structural: bool = False
    ) -> None:
        super().__init__(count, base, scale, structural)
        factor, place = np.indices((factors, count - 2)).reshape(2, -1)
        alternative = self._order[place + 1]
        numbers = alternative + 1 if structural else place + 2
        self.names = [f"c{i}_{j}" for i, j in zip(factor + 1, numbers, strict=True)]
        self._constant[self._order, self._order] = 1
        self._places = alternative, factor
        self._fixed = np.zeros((count, factors))
        self._fixed[scale, 0] = 1
        # A later factor whose loadings were zero, or equal to another's, would sit on a saddle.
        self.start = np.where(factor == 0, 1.0, 0.25 * np.cos(factor * (place + 1.0)))

    def loadings(self, parameters: Floats) -> Floats:
        """C: (parameters) -> factors x shown alternatives."""
        return self._factor(parameters)[self.shown_alternatives].T


@dataclass(frozen=True)
class Pattern:
    """Standard deviations (a vector) or correlations (a matrix, read below its diagonal).

    An element is the parameter that `numbers` gives, counting from 1, or `fixed` where that is 0.
    """

    numbers: Integers  # alternatives, or alternatives x alternatives
    fixed: Floats  # in the shape of `numbers`

    @classmethod
    def from_numbers(cls, numbers: Floats) -> Pattern:
        """Zero or missing means a standard deviation of 1, or a correlation of 0.

        `numbers` has the pattern's shape.
        """
        whole = np.nan_to_num(numbers).astype(np.int64)
        if whole.ndim == 1:
            return cls(whole, np.ones(whole.shape))
        return cls(np.tril(whole, -1), np.zeros(whole.shape))

    @classmethod
    def from_fixed(cls, values: Floats) -> Pattern:
        """Each missing value is a parameter of its own. `values` has the pattern's shape."""
        free = np.isnan(values) if values.ndim == 1 else np.tril(np.isnan(values), -1)
        numbers = np.cumsum(free.T).reshape(free.shape).T * free
        return cls(numbers, np.nan_to_num(values))

    @property
    def count(self) -> int:
        return int(self.numbers.max())

    def filled(self, values: Floats) -> Floats:
        """(parameters) -> the pattern's shape."""
        return np.where(self.numbers > 0, np.append(0.0, values)[self.numbers], self.fixed)

    def indicators(self) -> Floats:
        """Parameters x the pattern's shape: ones where the parameter stands."""
        return np.equal.outer(np.arange(1, self.count + 1), self.numbers).astype(np.float64)

    def free_values(self, elements: Floats) -> Floats:
        """The inverse of `filled`: the pattern's shape -> (parameters)."""
        values = np.empty(self.count + 1)
        values[self.numbers] = elements
        return values[1:]


def heteroskedastic(count: int, base: int, scale: int) -> Pattern:
    values = np.full(count, np.nan)
    values[[base, scale]] = 1
    return Pattern.from_fixed(values)


def homoskedastic(count: int) -> Pattern:
    return Pattern.from_numbers(np.zeros(count))


def unstructured(count: int, base: int) -> Pattern:
    values = np.full((count, count), np.nan)
    values[base] = values[:, base] = 0
    return Pattern.from_fixed(values)


def exchangeable(count: int, base: int) -> Pattern:
    return Pattern.from_numbers(np.where(unstructured(count, base).numbers > 0, 1.0, 0.0))


def independent(count: int) -> Pattern:
    return Pattern.from_numbers(np.zeros((count, count)))


class PatternCovariance(ErrorCovariance):
    """The parameters are the logs of standard deviations, then the atanh of correlations."""

    def __init__(
        self, deviations: Pattern, correlations: Pattern, names: list[str] | None = None
    ) -> None:
        self.deviations, self.correlations = deviations, correlations
        self.names = names or [
            *(f"lnsigmaP{k + 1}" for k in range(deviations.count)),
            *(f"atanhrP{k + 1}" for k in range(correlations.count)),
        ]
        self.shown_alternatives = list(range(len(deviations.numbers)))
        fixed = deviations.fixed[deviations.numbers == 0]
        self.unit = float(fixed.mean()) if len(fixed) else 1.0
        self.start = self._admissible_start()

    def _admissible_start(self) -> Floats:
        """Deviations like the fixed ones, and no correlation unless the fixed ones need it.

        Returns (parameters).
        """
        start = np.zeros(len(self.names))
        start[: self.deviations.count] = np.log(self.unit)
        for _ in range(200):
            if not np.isnan(self.matrix(start)).any():
                break
            # Head for the matrix whose eigenvalues are raised to a small positive floor.
            roots, vectors = np.linalg.eigh(self.correlation_matrix(start))
            target = (vectors * np.maximum(roots, 0.05)) @ vectors.T
            places = self.correlations.indicators()
            means = np.tensordot(places, target) / places.sum(axis=(1, 2))
            start[self.deviations.count :] = np.arctanh(np.clip(means, -0.99, 0.99))
        return start

    def standard_deviations(self, parameters: Floats) -> Floats:
        """(parameters) -> (alternatives)."""
        return self.deviations.filled(np.exp(parameters[: self.deviations.count]))

    def correlation_matrix(self, parameters: Floats) -> Floats:
        """(parameters) -> alternatives x alternatives."""
        lower = np.tril(self.correlations.filled(np.tanh(parameters[self.deviations.count :])), -1)
        return lower + lower.T + np.eye(len(lower))

    def unchecked_matrix(self, parameters: Floats) -> Floats:
        deviations = self.standard_deviations(parameters)
        return np.outer(deviations, deviations) * self.correlation_matrix(parameters)

    def matrix(self, parameters: Floats) -> Floats:
        matrix = self.unchecked_matrix(parameters)
        return (
            matrix if np.isfinite(cholesky_or_nan(matrix)).all() else np.full_like(matrix, np.nan)
        )

    def slopes(self, parameters: Floats) -> Floats:
        deviations = self.standard_deviations(parameters)
        scales, correlations = np.outer(deviations, deviations), self.correlation_matrix(parameters)
        by_deviation = self.deviations.indicators()[:, :, None] * scales * correlations
        by_correlation = self.correlations.indicators() * scales * (1 - correlations**2)
        half = np.concatenate([by_deviation, by_correlation])
        return half + half.mT

    def parameters(self, matrix: Floats) -> Floats:
        """The inverse of `matrix`: alternatives x alternatives -> (parameters)."""
        deviations = np.sqrt(np.diag(matrix))
        correlations = self.correlations.free_values(matrix / np.outer(deviations, deviations))
        return np.append(np.log(self.deviations.free_values(deviations)), np.arctanh(correlations))


def structural_covariance(count: int, base: int, scale: int) -> PatternCovariance:
    """The full structural form, with its parameters named after the alternatives."""
    names = [f"lnsigma{j + 1}" for j in range(count) if j not in (base, scale)]
    pairs = zip(*pairs_below_diagonal(count), strict=True)
    names += [f"atanhr{i + 1}_{j + 1}" for i, j in pairs if base not in (i, j)]
    return PatternCovariance(heteroskedastic(count, base, scale), unstructured(count, base), names)


class StructuralMetric(Metric):
    """From the structural Cholesky factor to standard deviations and correlations.

    The coefficients, which come first, pass through.
    """

    def __init__(self, count: int, base: int, scale: int) -> None:
        self.working_covariance = CholeskyCovariance(count, base, scale, structural=True)
        self.reported_covariance = structural_covariance(count, base, scale)

    def reported(self, working: Floats) -> Floats:
        return _converted(working, self.working_covariance, self.reported_covariance)

    def working(self, reported: Floats) -> Floats:
        return _converted(reported, self.reported_covariance, self.working_covariance)


def _converted(
    b: Floats, source: ErrorCovariance, target: CholeskyCovariance | PatternCovariance
) -> Floats:
    """`b` with its covariance parameters in the target's terms, at the same length."""
    split = len(b) - len(source.names)
    return np.append(b[:split], target.parameters(source.matrix(b[split:])))
