"""Prior distributions, with Stata's parameters and with all their constants."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats

_LOG_TWO_PI = math.log(2 * math.pi)


class Prior(ABC):
    is_proper = True

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """Within the support: ... x parameters -> (...)."""


def _normal(x: Floats, mean: float, variance: float) -> Floats:
    return -((x - mean) ** 2 / variance + math.log(variance) + _LOG_TWO_PI) / 2


def _t(x: Floats, mean: float, squared_scale: float, df: float) -> Floats:
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2)
    constant -= math.log(df * math.pi * squared_scale) / 2
    return constant - (df + 1) / 2 * np.log1p((x - mean) ** 2 / (df * squared_scale))


def _gamma(x: Floats, shape: float, scale: float) -> Floats:
    return (shape - 1) * np.log(x) - x / scale - math.lgamma(shape) - shape * math.log(scale)


def _beta(x: Floats, a: float, b: float) -> Floats:
    constant = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return constant + (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)


class Family(NamedTuple):
    #: The names of its arguments; those in `_ANY_SIGN` apart, they must be positive.
    arguments: str
    log_density: Callable[..., Floats]
    support: Callable[..., tuple[float, float]] = lambda *_: (-math.inf, math.inf)


def _positive(*_: float) -> tuple[float, float]:
    return 0.0, math.inf


_ANY_SIGN = ("mean", "location", "lower", "upper")
FAMILIES = {
    "normal": Family("mean variance", _normal),
    "t": Family("mean squared_scale df", _t),
    "cauchy": Family("location scale", lambda x, at, scale: _t(x, at, scale**2, 1)),
    "laplace": Family("mean scale", lambda x, at, b: -np.abs(x - at) / b - math.log(2 * b)),
    "uniform": Family("lower upper", lambda x, a, b: 0 * x - math.log(b - a), lambda a, b: (a, b)),
    "lognormal": Family(
        "mean variance", lambda x, m, v: _normal(np.log(x), m, v) - np.log(x), _positive
    ),
    "gamma": Family("shape scale", _gamma, _positive),
    "igamma": Family(
        "shape scale", lambda x, a, b: _gamma(1 / x, a, 1 / b) - 2 * np.log(x), _positive
    ),
    "exponential": Family("scale", lambda x, scale: _gamma(x, 1, scale), _positive),
    "chi2": Family("df", lambda x, df: _gamma(x, df / 2, 2), _positive),
    "beta": Family("a b", _beta, lambda a, b: (0.0, 1.0)),
    "pareto": Family(
        "shape scale",
        lambda x, a, b: math.log(a / b) - (a + 1) * np.log(x / b),
        lambda a, b: (b, math.inf),
    ),
    "flat": Family("", lambda x: 0 * x),
    "jeffreys": Family("", lambda x: -np.log(x), _positive),
}


class Independent(Prior):
    """The same distribution for each parameter. Bad arguments are a ValueError that says why."""

    def __init__(self, family: str, *arguments: float) -> None:
        self.family, self.arguments = family, arguments
        self.is_proper = family not in ("flat", "jeffreys")
        names = FAMILIES[family].arguments.split()
        if len(names) != len(arguments):
            raise ValueError(f"Write {family}({', '.join(names)}).".replace("()", ""))
        for name, value in zip(names, arguments, strict=True):
            if not math.isfinite(value):
                raise ValueError(f"The argument {name} of {family}() is missing.")
            if value <= 0 and name not in _ANY_SIGN:
                raise ValueError(f"The argument {name} of {family}() must be positive.")
        if self.support[0] >= self.support[1]:
            raise ValueError(f"The lower limit of {family}() must lie below the upper one.")

    @property
    def support(self) -> tuple[float, float]:
        return FAMILIES[self.family].support(*self.arguments)

    def log_density(self, x: Floats) -> Floats:
        return FAMILIES[self.family].log_density(x, *self.arguments).sum(axis=-1)


class MultivariateNormal(Prior):
    def __init__(self, mean: Floats, covariance: Floats) -> None:
        """`mean` (parameters), `covariance` (parameters x parameters)."""
        factor = _factor(covariance, len(mean))
        self._mean, self._whitening = mean, np.linalg.inv(factor).T
        self._constant = -len(mean) * _LOG_TWO_PI / 2 - np.log(np.diag(factor)).sum()

    def log_density(self, x: Floats) -> Floats:
        return self._constant - np.sum(((x - self._mean) @ self._whitening) ** 2, axis=-1) / 2


@dataclass(frozen=True)
class Triangle:
    """A symmetric matrix as a vector: its lower triangle, column by column."""

    size: int

    @property
    def places(self) -> list[tuple[int, int]]:
        return [(row, column) for column in range(self.size) for row in range(column, self.size)]

    def lower(self, elements: Floats) -> Floats:
        """... x elements -> ... x size x size."""
        matrix = np.zeros((*elements.shape[:-1], self.size, self.size))
        columns, rows = np.triu_indices(self.size)
        matrix[..., rows, columns] = elements
        return matrix

    def symmetric(self, elements: Floats) -> Floats:
        lower = self.lower(elements)
        return lower + np.tril(lower, -1).mT

    def elements(self, matrix: Floats) -> Floats:
        columns, rows = np.triu_indices(self.size)
        return matrix[..., rows, columns]


class Wishart(Prior):
    """Of the elements of a `Triangle`; with `inverse`, the inverse Wishart."""

    def __init__(self, size: int, df: float, scale: Floats, inverse: bool) -> None:
        """`scale` (size x size)."""
        if not df > size - 1:
            raise ValueError(f"The degrees of freedom must exceed {size - 1}.")
        self._triangle, self._sign = Triangle(size), -1 if inverse else 1
        half_log_determinant = np.log(np.diag(_factor(scale, size))).sum()
        self._weights = scale if inverse else np.linalg.inv(scale)
        self._power = (self._sign * df - size - 1) / 2
        log_gamma = sum(math.lgamma((df - j) / 2) for j in range(size))
        log_gamma += size * (size - 1) / 4 * math.log(math.pi)
        self._constant = (
            -self._sign * df * half_log_determinant - df * size / 2 * math.log(2) - log_gamma
        )

    def log_density(self, x: Floats) -> Floats:
        # By eigenvalues, since a matrix that rounding made singular must not raise.
        finite = np.where(np.isfinite(x), x, 0.0)
        values, vectors = np.linalg.eigh(self._triangle.symmetric(finite))
        weights = np.sum(vectors * (self._weights @ vectors), axis=-2)
        terms = self._power * np.log(values) - weights * values**self._sign / 2
        return self._constant + terms.sum(axis=-1)


def _factor(matrix: Floats, size: int) -> Floats:
    if matrix.shape != (size, size):
        raise ValueError(f"The matrix must be {size} x {size}.")
    is_symmetric = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, atol=0)
    if not (is_symmetric and np.linalg.eigvalsh(matrix)[0] > 0):
        raise ValueError("The matrix must be symmetric and positive definite.")
    return np.linalg.cholesky(matrix).astype(np.float64)
