"""The binary logit with a random intercept, as xtlogit fits it."""

from __future__ import annotations

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.models.effect_loadings import ScaledPatterns
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_integrals import BlockIntegrals, Placement
from pystatml.numerics.effect_rules import Rule

_STEP = 1e-5  # in the log variance


class RandomInterceptLogit(RandomEffectsLogit):
    """The last parameter is the log of the intercept's variance.

    Unlike xtmlogit, xtlogit holds adapted nodes fixed in the effect u = sigma v itself. The value
    is the same, but where the rule is not exact the derivative by sigma differs, and the estimates
    with it.
    """

    def __init__(self, data: PanelOutcomes, rule: Rule) -> None:
        super().__init__(data, ScaledPatterns(np.ones((1, 1, 1)), [0.5]), rule)

    def scores(self, b: Floats) -> Floats:
        scores = super().scores(b)
        if self.rule.adaptive and (point := self._point(b)) is not None:
            means, variances = map(
                np.concatenate, zip(*self._map(BlockIntegrals.moments, *point), strict=True)
            )
            # Only the density of u depends on the variance.
            scores[:, -1] = (means[:, 0] ** 2 + variances[:, 0, 0] - 1) / 2
        return scores

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        return self.value(b), self.weights @ self.scores(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = super().hessian(b)
        if not self.rule.adaptive:
            return value, gradient, hessian

        def gradient_at(log_variance: Floats) -> Floats:
            return self.weights @ self.scores(np.append(b[:-1], log_variance))

        hessian[-1] = hessian[:, -1] = jacobian(gradient_at, b[-1:], np.array([_STEP]))[:, 0]
        return value, gradient_at(b[-1:]), hessian

    def _placement_for(self, loadings: Floats) -> Placement | None:
        if self._placement is None or np.array_equal(loadings, self._adapted_to):
            return self._placement
        ratio = self._adapted_to[0, 0] / max(loadings[0, 0], 1e-100)
        return Placement(ratio * self._placement.centers, ratio * self._placement.factors)
