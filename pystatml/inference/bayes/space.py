"""The map from the sampler's working parameters, which have no bounds, to the model's own."""

from __future__ import annotations

import numpy as np

from pystatml.inference.bayes.priors import Triangle
from pystatml.numerics.arrays import Floats
from pystatml.numerics.cholesky import cholesky_or_nan


class Space:
    """A lower bound is removed by a log, two bounds by a logit. The last parameters may be a
    covariance matrix, which is worked as its Cholesky factor with the diagonal in logs."""

    def __init__(self, lower: Floats, upper: Floats, matrix_size: int = 0) -> None:
        """`lower` and `upper` (parameters). There is no upper bound without a lower one."""
        self.lower, self.upper = lower, upper
        self._between = np.flatnonzero(np.isfinite(upper))
        self._above = np.flatnonzero(np.isfinite(lower) & ~np.isfinite(upper))
        self._triangle = Triangle(matrix_size)
        self._first = len(lower) - len(self._triangle.places)
        self._diagonal = [
            self._first + i for i, (r, c) in enumerate(self._triangle.places) if r == c
        ]
        #: Which working parameters are logs or logits.
        self.is_transformed = np.isfinite(lower)
        self.is_transformed[self._diagonal] = True

    def natural(self, working: Floats) -> tuple[Floats, Floats]:
        """... x parameters -> the same, and the log of the Jacobian (...)."""
        values, above, between = working.copy(), self._above, self._between
        values[..., above] = self.lower[above] + np.exp(working[..., above])
        log_jacobian = working[..., above].sum(axis=-1)
        if len(between):
            widths, logits = (self.upper - self.lower)[between], working[..., between]
            values[..., between] = self.lower[between] + widths / (1 + np.exp(-logits))
            slopes = np.log(widths) - np.logaddexp(0, logits) - np.logaddexp(0, -logits)
            log_jacobian = log_jacobian + slopes.sum(axis=-1)
        if size := self._triangle.size:
            logs = working[..., self._diagonal]
            values[..., self._diagonal] = np.exp(logs)
            factor = self._triangle.lower(values[..., self._first :])
            values[..., self._first :] = self._triangle.elements(factor @ factor.mT)
            log_jacobian = log_jacobian + size * np.log(2) + logs @ np.arange(size + 1.0, 1, -1)
        return values, log_jacobian

    def working(self, natural: Floats) -> Floats:
        """(parameters) -> the same, and not finite for those outside their support."""
        values, above, between = natural.copy(), self._above, self._between
        values[above] = np.log((natural - self.lower)[above])
        values[between] = np.log((natural - self.lower)[between] / (self.upper - natural)[between])
        if self._triangle.size:
            factor = cholesky_or_nan(self._triangle.symmetric(natural[self._first :]))
            values[self._first :] = self._triangle.elements(factor)
            values[self._diagonal] = np.log(values[self._diagonal])
        return values

    def inside(self, natural: Floats) -> Floats:
        """(parameters), with those that break a bound moved a little way within it."""
        margin = np.minimum((self.upper - self.lower) / 10, 0.1)
        raised = np.where(natural > self.lower, natural, self.lower + margin)
        return np.where(raised < self.upper, raised, self.upper - margin)
