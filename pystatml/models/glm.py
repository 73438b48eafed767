"""The generalized linear model: a family, a link and one linear index."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.models.glm_families import Binomial, Family, Gaussian
from pystatml.models.glm_links import Link
from pystatml.models.index_models import Density, Derivatives, IndexModel, Linear, rough_regression
from pystatml.numerics.arrays import Floats

# Residuals that are this small a share of the outcome are rounding.
_EXACT_FIT = 1e-14


class GlmDensity(Density):
    """With `is_expected` the second derivatives are their expectations, as in Fisher scoring."""

    def __init__(
        self, family: Family, link: Link, y: Floats, trials: Floats, is_expected: bool = False
    ) -> None:
        """`y` and `trials` (rows)."""
        self.family, self.link, self.is_expected = family, link, is_expected
        self.shares, self.trials = y / trials, trials
        self.constants = family.constant(self.shares, trials)
        #: The scale within the likelihood, which is one in every family but the Gaussian.
        self.scale = 1.0

    def mean(self, index: Floats) -> Floats:
        """Of one trial, in the shape of `index`."""
        return self.family.admitted(self.link.mean(index))

    def values(self, indexes: Sequence[Floats], rows: slice) -> Floats:
        return self._values(self.mean(indexes[0]), rows)

    def derivatives(self, indexes: Sequence[Floats], rows: slice) -> Derivatives:
        mean, size = self.mean(indexes[0]), self.trials[rows] / self.scale
        slope, curvature = self.link.slopes(indexes[0], mean)
        variance, variance_slope = self.family.variance(mean)
        pull, second = (self.shares[rows] - mean) / variance, -(slope**2) / variance
        if not self.is_expected:
            second += pull * (curvature + second * variance_slope)
        return Derivatives(self._values(mean, rows), [size * pull * slope], {(0, 0): size * second})

    def _values(self, mean: Floats, rows: slice) -> Floats:
        kernel = self.family.kernel(self.shares[rows], mean) * (self.trials[rows] / self.scale)
        return kernel + (self.constants[rows] - np.log(self.scale) / 2)

    def deviances(self, index: Floats) -> Floats:
        """(rows) -> (rows), as are the residuals."""
        return self.trials * self.family.deviances(self.shares, self.mean(index))

    def pearson_residuals(self, index: Floats) -> Floats:
        mean = self.mean(index)
        return (self.shares - mean) * np.sqrt(self.trials / self.family.variance(mean)[0])

    def deviance_residuals(self, index: Floats) -> Floats:
        sizes = np.sqrt(np.maximum(self.deviances(index), 0))
        return np.copysign(sizes, self.shares - self.mean(index))

    def anscombe_residuals(self, index: Floats) -> Floats:
        mean, normalizing = self.mean(index), self.family.normalizing
        spread = self.family.variance(mean)[0] ** (1 / 6) / np.sqrt(self.trials)
        return (normalizing(self.shares) - normalizing(mean)) / spread


class Glm(IndexModel):
    """The Gaussian's variance is concentrated out: `adapt` sets it to its best value."""

    def __init__(self, density: GlmDensity, linear: Linear, weights: Floats) -> None:
        """`weights` (rows)."""
        super().__init__(density, [linear], weights)
        self.glm, self.linear = density, linear

    def adapt(self, b: Floats) -> bool:
        if not isinstance(self.glm.family, Gaussian):
            return False
        before, squares = self.glm.scale, self.weights @ self.glm.deviances(self.linear.values(b))
        floor = _EXACT_FIT**2 * (self.weights @ self.glm.shares**2)
        self.glm.scale = float(max(squares, floor) / self.weights.sum())
        return self.glm.scale != before

    def start(self, means: Floats | None = None, steps: int = 1) -> Floats:
        """Steps of reweighted least squares from `means` (rows), or else a constant.

        The means are by default near the outcomes.
        """
        glm, link = self.glm, self.glm.link
        average = (self.weights * glm.trials) @ glm.shares / (self.weights @ glm.trials)
        mean = (glm.shares + average) / 2
        if isinstance(glm.family, Binomial):
            mean = (glm.trials * glm.shares + 0.5) / (glm.trials + 1)
        mean = mean if means is None else means / glm.trials
        start = self._scoring_step(np.where(np.isfinite(link.index(mean)), mean, average))
        if not np.isfinite(self.value(start)):
            flat = link.index(np.full(len(mean), average))
            return rough_regression(self.linear, flat, self.weights)
        for _ in range(steps - 1):
            further = self._scoring_step(link.mean(self.linear.values(start)))
            if not self.value(further) > self.value(start):
                break
            start = further
        return start

    def _scoring_step(self, mean: Floats) -> Floats:
        glm = self.glm
        index = glm.link.index(mean)
        slope = glm.link.slopes(index, mean)[0]
        weights = self.weights * glm.trials * slope**2 / glm.family.variance(mean)[0]
        return rough_regression(self.linear, index + (glm.shares - mean) / slope, weights)
