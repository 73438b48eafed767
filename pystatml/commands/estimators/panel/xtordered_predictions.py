"""Predictions after xtologit and xtoprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.ordered.predictions import OrderedPredictions
from pystatml.commands.estimators.panel.pooled import ERRORS
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.ordered import ordered_probabilities
from pystatml.models.random_intercept import averaged_over_intercept
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class XtorderedPredictions(OrderedPredictions):
    statistics, for_margins = "xb Pr pu0 stdp", "pr pu0 xb"

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self.error = ERRORS[e.macro("link")]

    def pr(self, options: Options) -> Statistic:
        def marginal(at: Point) -> Floats:
            cuts, variance = self.cuts(at), abs(at.parameters[-1])
            if self.e.macro("link") == "oprobit":
                scale = np.sqrt(1 + variance)
                return ordered_probabilities(self.error, at.index / scale, cuts / scale)
            return averaged_over_intercept(
                lambda index: ordered_probabilities(self.error, index, cuts),
                at.index, variance, self.e.details.points,
            )  # fmt: skip

        return Statistic(self.labels(), marginal, None, "outcome", "predicted probabilities")

    def pu0(self, options: Options) -> Statistic:
        return self.given_index(" | u_i=0")
