"""The families of generalized linear models. Every function is elementwise.

`y` and `mean` are those of one trial, and only the binomial has more trials than one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pystatml.models.counts import Counts, poisson_deviances, x_log_ratio
from pystatml.models.latent_errors import LOG_ROOT_TWO_PI
from pystatml.numerics.arrays import Floats

# A probability is kept this far from 0 and 1, where the variance would vanish.
_EDGE = 2.0**-53


class Family(ABC):
    #: Whether the scale of the variance is estimated; otherwise it is one.
    is_continuous = False

    @abstractmethod
    def kernel(self, y: Floats, mean: Floats) -> Floats:
        """The part of the log likelihood that depends on the mean."""

    @abstractmethod
    def constant(self, y: Floats, trials: Floats) -> Floats:
        """The rest of it. `y` and `trials` (rows)."""

    @abstractmethod
    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        """The variance function, and its slope."""

    @abstractmethod
    def deviances(self, y: Floats, mean: Floats) -> Floats: ...

    @abstractmethod
    def normalizing(self, x: Floats) -> Floats:
        """Anscombe's transformation: the integral of the variance function to the power -1/3."""

    def admitted(self, mean: Floats) -> Floats:
        """NaN where the mean is not possible."""
        return np.where(mean > 0, mean, np.nan)


class Gaussian(Family):
    is_continuous = True

    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return -((y - mean) ** 2) / 2

    def constant(self, y: Floats, trials: Floats) -> Floats:
        return np.full(len(y), -LOG_ROOT_TWO_PI)

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(mean), np.zeros_like(mean)

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        return (y - mean) ** 2

    def normalizing(self, x: Floats) -> Floats:
        return x

    def admitted(self, mean: Floats) -> Floats:
        return mean


class InverseGaussian(Family):
    is_continuous = True

    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return -self.deviances(y, mean) / 2

    def constant(self, y: Floats, trials: Floats) -> Floats:
        return -LOG_ROOT_TWO_PI - 1.5 * np.log(y)

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return mean**3, 3 * mean**2

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        return (y / mean - 1) ** 2 / y

    def normalizing(self, x: Floats) -> Floats:
        return np.log(x)


class Gamma(Family):
    is_continuous = True

    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return -y / mean - np.log(mean)

    def constant(self, y: Floats, trials: Floats) -> Floats:
        return np.zeros(len(y))

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return mean**2, 2 * mean

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        """An outcome of zero has none, though it leaves the estimates well defined."""
        return np.where(y > 0, 2 * (y / mean - 1 - np.log(y / mean)), np.nan)

    def normalizing(self, x: Floats) -> Floats:
        return 3 * np.cbrt(x)


class Binomial(Family):
    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return y * np.log(mean) + (1 - y) * np.log1p(-mean)

    def constant(self, y: Floats, trials: Floats) -> Floats:
        whole, successes, failures = (Counts(trials * share) for share in (1, y, 1 - y))
        return whole.log_factorials - successes.log_factorials - failures.log_factorials

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return mean * (1 - mean), 1 - 2 * mean

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        return 2 * (x_log_ratio(y, mean) + x_log_ratio(1 - y, 1 - mean))

    def normalizing(self, x: Floats) -> Floats:
        from scipy.special import beta, betainc

        return beta(2 / 3, 2 / 3) * betainc(2 / 3, 2 / 3, x)

    def admitted(self, mean: Floats) -> Floats:
        return np.where((mean >= 0) & (mean <= 1), np.clip(mean, _EDGE, 1 - _EDGE), np.nan)


class PoissonFamily(Family):
    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return y * np.log(mean) - mean

    def constant(self, y: Floats, trials: Floats) -> Floats:
        return -Counts(y).log_factorials

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return mean, np.ones_like(mean)

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        return poisson_deviances(y, mean)

    def normalizing(self, x: Floats) -> Floats:
        return 1.5 * np.cbrt(x) ** 2


@dataclass(frozen=True)
class NegativeBinomialFamily(Family):
    alpha: float

    def kernel(self, y: Floats, mean: Floats) -> Floats:
        return y * np.log(self.alpha * mean) - (y + 1 / self.alpha) * np.log1p(self.alpha * mean)

    def constant(self, y: Floats, trials: Floats) -> Floats:
        counts = Counts(y)
        return counts.log_rising(np.array([1 / self.alpha]), slice(None)) - counts.log_factorials

    def variance(self, mean: Floats) -> tuple[Floats, Floats]:
        return mean * (1 + self.alpha * mean), 1 + 2 * self.alpha * mean

    def deviances(self, y: Floats, mean: Floats) -> Floats:
        gap = np.log1p(self.alpha * y) - np.log1p(self.alpha * mean)
        return 2 * (x_log_ratio(y, mean) - (y + 1 / self.alpha) * gap)

    def normalizing(self, x: Floats) -> Floats:
        from scipy.special import hyp2f1

        return 1.5 * np.cbrt(x) ** 2 * hyp2f1(1 / 3, 2 / 3, 5 / 3, -self.alpha * x)
