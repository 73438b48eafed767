"""What the maximizer and the variance estimators need from a model."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.numerics.arrays import Floats


class Likelihood(ABC):
    """A log likelihood that is a weighted sum over independent units: rows, cases or panels.

    A model gives `contributions` and `scores`, and overrides the rest where it can be faster
    or exact. At a point where the likelihood is not defined, the value is NaN or -inf: that is
    a step to shorten, never an exception.
    """

    #: One weight for each unit; ones when the fit has no weights.
    weights: Floats

    @abstractmethod
    def contributions(self, b: Floats) -> Floats:
        """Each unit's log likelihood, before weighting."""

    @abstractmethod
    def scores(self, b: Floats) -> Floats:
        """Each unit's gradient, before weighting: units x parameters."""

    def value(self, b: Floats) -> float:
        return float(np.sum(self.weights * self.contributions(b)))

    def ceiling(self, b: Floats) -> float:
        """A cheap upper bound on the value, which spares a line search its hopeless trials."""
        return np.inf

    def rough(self) -> Likelihood | None:
        """A much cheaper likelihood of nearly the same curvature, to guide a line search.

        The search then asks for the gradient at a point both before and after adapting to it.
        """
        return None

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        return self.value(b), self.weights @ self.scores(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient and the Hessian."""
        second = jacobian(lambda point: self.gradient(point)[1], b)
        return *self.gradient(b), (second + second.T) / 2

    def outer_product_hessian(self, b: Floats) -> Floats:
        """Minus the outer product of the scores, which BHHH takes for the Hessian."""
        scores = self.scores(b)
        return -(scores.T * self.weights) @ scores

    def identity(self, count: int) -> Floats:
        """What BFGS and DFP first take for minus the Hessian: parameters x parameters."""
        return np.eye(count)

    def adapt(self, b: Floats) -> bool:
        """Refit whatever is held fixed within an iteration, such as quadrature nodes.

        The maximizer calls this at each accepted point. It returns whether anything changed.
        """
        return False
