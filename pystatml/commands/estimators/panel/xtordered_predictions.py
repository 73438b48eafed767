"""Predictions after xtologit and xtoprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.ordered.predictions import OrderedPredictions
from pystatml.commands.estimators.panel.intercept_predictions import InterceptPredictions
from pystatml.commands.estimators.panel.pooled import ERRORS
from pystatml.estimation.prediction.integration import INTEGRATION_OPTIONS, logit_intercept_rule
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.ordered import ordered_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class XtorderedPredictions(InterceptPredictions, OrderedPredictions):
    statistics, for_margins = "xb Pr pu0 stdp SCores", "pr pu0 xb"
    options = f"{OrderedPredictions.options} {INTEGRATION_OPTIONS}"
    meanings = """
        pr   -- The probability of each outcome, with the effect integrated out.
        pu0  -- That probability if the effect is zero.
    """

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self.error = ERRORS[e.macro("link")]

    def pr(self, options: Options) -> Statistic:
        is_probit = self.link == "oprobit"
        rule = logit_intercept_rule(options, self.e.details.points, self.variance(self.e.b))

        def marginal(at: Point) -> Floats:
            cuts, variance = self.cuts(at), self.variance(at.b)
            if is_probit:
                scale = np.sqrt(1 + variance)
                return ordered_probabilities(self.error, at.index / scale, cuts / scale)
            return rule.mean(
                lambda x: ordered_probabilities(self.error, x, cuts), at.index, variance
            )

        note = "" if is_probit else rule.note  # the probit's integral is exact
        return Statistic(
            self.labels(), marginal, None, "outcome", "predicted probabilities", note=note
        )

    def pu0(self, options: Options) -> Statistic:
        return self.given_index(" | u_i=0")
