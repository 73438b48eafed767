"""Predictions after mlogit."""

from __future__ import annotations

from pystatml.estimation.prediction.outcomes import (
    OutcomePredictions,
    logit_derivatives,
    logit_probabilities,
)
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class MlogitPredictions(OutcomePredictions):
    statistics, for_margins = "Pr xb index stdp SCores", "pr xb"

    def pr(self, options: Options) -> Statistic:
        return self.probabilities(logit_probabilities, logit_derivatives)

    def scores(self, options: Options) -> Statistic:
        def residuals(at: Point) -> Floats:
            values = (at.column(self.depvar)[:, None] == self.outcomes) - logit_probabilities(at)
            values[:, self.base] = 0
            return values

        labels = [f"equation-level score for [{eq.name}] from mlogit" for eq in self.equations]
        return Statistic(labels, residuals, picked_by="equation", needs=[self.depvar])
