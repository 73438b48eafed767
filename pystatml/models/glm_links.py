"""The links of generalized linear models. Every function is elementwise.

A link relates the index to the mean or, in the binomial family, to the mean of one trial.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pystatml.models.latent_errors import LOGISTIC, NORMAL, LatentError
from pystatml.numerics.arrays import Floats


class Link(ABC):
    @abstractmethod
    def index(self, mean: Floats) -> Floats: ...

    @abstractmethod
    def mean(self, index: Floats) -> Floats:
        """NaN where the index is out of range."""

    @abstractmethod
    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """The first and second derivatives of the mean by the index."""


class Identity(Link):
    def index(self, mean: Floats) -> Floats:
        return mean

    def mean(self, index: Floats) -> Floats:
        return index

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(index), np.zeros_like(index)


class Log(Link):
    def index(self, mean: Floats) -> Floats:
        return np.log(mean)

    def mean(self, index: Floats) -> Floats:
        return np.exp(index)

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        return mean, mean


@dataclass(frozen=True)
class Power(Link):
    power: float

    def index(self, mean: Floats) -> Floats:
        return mean**self.power

    def mean(self, index: Floats) -> Floats:
        return np.where(index > 0, index, np.nan) ** (1 / self.power)

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        first = mean / (self.power * index)
        return first, first * (1 / self.power - 1) / index


@dataclass(frozen=True)
class Quantile(Link):
    error: LatentError

    def index(self, mean: Floats) -> Floats:
        return self.error.quantile(mean)

    def mean(self, index: Floats) -> Floats:
        return self.error.cdf(index)

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        first = self.error.density(index)
        return first, first * self.error.log_density_slope(index)


class ComplementaryLogLog(Link):
    def index(self, mean: Floats) -> Floats:
        return np.log(-np.log1p(-mean))

    def mean(self, index: Floats) -> Floats:
        return -np.expm1(-np.exp(index))

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        first = np.exp(index - np.exp(index))
        return first, -first * np.expm1(index)


class LogLog(Link):
    def index(self, mean: Floats) -> Floats:
        return -np.log(-np.log(mean))

    def mean(self, index: Floats) -> Floats:
        return np.exp(-np.exp(-index))

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        first = mean * np.exp(-index)
        return first, first * np.expm1(-index)


class LogComplement(Link):
    def index(self, mean: Floats) -> Floats:
        return np.log1p(-mean)

    def mean(self, index: Floats) -> Floats:
        return -np.expm1(index)

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        return mean - 1, mean - 1


@dataclass(frozen=True)
class OddsPower(Link):
    power: float

    def index(self, mean: Floats) -> Floats:
        return ((mean / (1 - mean)) ** self.power - 1) / self.power

    def mean(self, index: Floats) -> Floats:
        return LOGISTIC.cdf(np.log1p(self.power * index) / self.power)

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        base = 1 + self.power * index
        first = mean * (1 - mean) / base
        return first, first * (1 - 2 * mean - self.power) / base


@dataclass(frozen=True)
class NegativeBinomialLink(Link):
    alpha: float

    def index(self, mean: Floats) -> Floats:
        return -np.log1p(1 / (self.alpha * mean))

    def mean(self, index: Floats) -> Floats:
        return 1 / (self.alpha * np.expm1(-index))

    def slopes(self, index: Floats, mean: Floats) -> tuple[Floats, Floats]:
        first = mean * (1 + self.alpha * mean)
        return first, first * (1 + 2 * self.alpha * mean)


LOGIT, PROBIT = Quantile(LOGISTIC), Quantile(NORMAL)
