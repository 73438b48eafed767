"""A likelihood seen through the metric that e(b) reports."""

from __future__ import annotations

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.metric import Metric
from pystatml.numerics.arrays import Floats


class InReportedMetric(Likelihood):
    """Needed when constraints, which are linear in e(b), bind transformed parameters."""

    def __init__(self, likelihood: Likelihood, metric: Metric) -> None:
        self.inner = likelihood
        self.metric = metric
        self.weights = likelihood.weights

    def contributions(self, b: Floats) -> Floats:
        working = self.metric.working(b)
        if not np.isfinite(working).all():
            return np.full(len(self.weights), np.nan)
        return self.inner.contributions(working)

    def scores(self, b: Floats) -> Floats:
        return self.inner.scores(self.metric.working(b)) @ self._slopes(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = self.inner.hessian(self.metric.working(b))
        slopes = self._slopes(b)
        # Differences of differences need the larger step.
        second_order = jacobian(
            lambda point: gradient @ self._slopes(point), b, 1e-3 * (np.abs(b) + 1e-2)
        )
        return (
            value,
            gradient @ slopes,
            slopes.T @ hessian @ slopes + (second_order + second_order.T) / 2,
        )

    def adapt(self, b: Floats) -> bool:
        return self.inner.adapt(self.metric.working(b))

    def _slopes(self, b: Floats) -> Floats:
        return jacobian(self.metric.working, b)
