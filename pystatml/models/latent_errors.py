"""The normal and logistic errors of latent outcomes, and the chance that one lies in a range.

Every function is elementwise, over arrays of any shape.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats

#: Stands for an infinite bound. Unlike infinity, it gives zero when multiplied by its density.
FAR = 1e30
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Range(NamedTuple):
    log_probability: Floats
    #: The density at each bound, over the probability.
    at_lower: Floats
    at_upper: Floats


class LatentError(ABC):
    """A distribution that is symmetric about zero."""

    variance: float

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def log_cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, x: Floats) -> Floats: ...

    @abstractmethod
    def log_density_slope(self, x: Floats) -> Floats: ...

    def density(self, x: Floats) -> Floats:
        return np.exp(self.log_density(x))

    def log_cdf_derivatives(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The log of the CDF, with its first and second derivatives."""
        values = self.log_cdf(x)
        ratio = np.exp(self.log_density(x) - values)
        return values, ratio, ratio * (self.log_density_slope(x) - ratio)

    def log_between(self, lower: Floats, upper: Floats) -> Floats:
        """NaN where the bounds are reversed."""
        # By symmetry the range is moved to the left, where the CDF keeps its digits.
        top = self.log_cdf(np.minimum(upper, -lower))
        return top + np.log(-np.expm1(self.log_cdf(np.minimum(lower, -upper)) - top))

    def between(self, lower: Floats, upper: Floats) -> Range:
        values = self.log_between(lower, upper)
        at_lower, at_upper = (np.exp(self.log_density(x) - values) for x in (lower, upper))
        return Range(values, at_lower, at_upper)


class _Normal(LatentError):
    variance = 1.0

    def cdf(self, x: Floats) -> Floats:
        return normal.cdf(x)

    def log_cdf(self, x: Floats) -> Floats:
        return normal.log_cdf(x)

    def quantile(self, p: Floats) -> Floats:
        return normal.quantile(p)

    def log_density(self, x: Floats) -> Floats:
        return -x * x / 2 - LOG_ROOT_TWO_PI

    def log_density_slope(self, x: Floats) -> Floats:
        return -x


class _Logistic(LatentError):
    variance = math.pi**2 / 3

    def cdf(self, x: Floats) -> Floats:
        return 1 / (1 + np.exp(-x))

    def log_cdf(self, x: Floats) -> Floats:
        return np.minimum(x, 0) - np.log1p(np.exp(-np.abs(x)))

    def quantile(self, p: Floats) -> Floats:
        return np.log(p / (1 - p))

    def log_density(self, x: Floats) -> Floats:
        return 2 * self.log_cdf(x) - x

    def log_density_slope(self, x: Floats) -> Floats:
        return -np.tanh(x / 2)


NORMAL, LOGISTIC = _Normal(), _Logistic()
