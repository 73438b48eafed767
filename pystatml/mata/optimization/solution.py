"""Where a problem's search ended, with the derivatives and variances there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pystatml.data.groups import level_codes
from pystatml.inference.constraints import Constraints
from pystatml.inference.curvature import Curvature
from pystatml.inference.variance import Vce, outer_product_variance, sandwich
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import flattened
from pystatml.mata.optimization.evaluation import MataEvaluation
from pystatml.mata.values import as_array
from pystatml.models.evaluators import UserLikelihood
from pystatml.numerics.arrays import Floats, Mask


@dataclass
class Solution:
    """The likelihood is the function itself, or minus it if that was minimized."""

    likelihood: UserLikelihood[MataEvaluation]
    estimated: Mask
    constraints: Constraints | None
    #: The estimated parameters, and the likelihood at each iteration.
    point: Floats
    values: list[float]
    converged: bool
    #: The gradient and the Hessian, if the search had them.
    known: tuple[Floats, Floats] | None = None

    @property
    def sign(self) -> float:
        return -1.0 if self.likelihood.evaluator.problem.settings.get("which") == "min" else 1.0

    @property
    def coefficients(self) -> Floats:
        return self.likelihood.evaluator.whole(self.point)[None]

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats]:
        return self.known or self.likelihood.hessian(self.point)[1:]

    @cached_property
    def _among_all(self) -> Floats:
        """All coefficients x estimated ones."""
        return np.eye(len(self.estimated))[:, self.estimated]

    @property
    def _basis(self) -> Floats:
        return self.constraints.basis if self.constraints else np.eye(len(self.point))

    @property
    def gradient(self) -> Floats:
        return self.sign * (self._among_all @ self._derivatives[0])[None]

    @property
    def hessian(self) -> Floats:
        return self.sign * self._among_all @ self._derivatives[1] @ self._among_all.T

    @cached_property
    def _scores(self) -> Floats:
        if not self.likelihood.has_scores(self.point):
            raise MataError(3498, "scores are not available", "They need a type other than d.")
        return self.likelihood.scores(self.point)

    @property
    def scores(self) -> Floats:
        if self.likelihood.evaluator.problem.method.family == "lf":
            return self.sign * self.likelihood.equation_scores(self.point).T
        return self.sign * self._scores @ self._among_all.T

    def variance(self, kind: str) -> Floats:
        basis, weights = self._basis, self.likelihood.weights
        if kind == "opg":
            free = outer_product_variance(self._scores @ basis, weights)
        else:
            free = Curvature(basis.T @ self._derivatives[1] @ basis).inverse()
        if kind == "robust":
            free = sandwich(free, self._scores @ basis, weights, self.vce)
        variance = (spread := self._among_all @ basis) @ free @ spread.T
        return (variance + variance.T) / 2

    @property
    def vce(self) -> Vce:
        """Panels are the units of a robust variance, unless there are clusters."""
        problem = self.likelihood.evaluator.problem
        if data := problem.data:
            identifiers = data.by if data.clusters is None else data.clusters
        else:
            given = problem.settings.get("cluster")
            identifiers = None if given is None else flattened(as_array(given))
        if identifiers is not None and len(identifiers) != len(self.likelihood.weights):
            raise MataError(3200, hint="There must be a cluster for each observation.")
        codes = None if identifiers is None else level_codes(identifiers)[1]
        return Vce("robust", codes, problem.settings.get("weighttype") == "fweight")
