"""Predictions after xtlogit and xtprobit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.commands.estimators.choice.clogit_predictions import ClogitPredictions
from pystatml.commands.estimators.panel.intercept_predictions import InterceptPredictions
from pystatml.estimation.prediction.integration import INTEGRATION_OPTIONS, logit_intercept_rule
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.models.random_effects_probit import marginal_probability
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


def xtlogit_predictions(e: Estimates) -> Predictions:
    return (ClogitPredictions if e.macro("model") == "fe" else XtlogitPredictions)(e)


class RandomInterceptPredictions(InterceptPredictions):
    statistics, for_margins = "xb Pr pu0 stdp SCores", "pr pu0 xb"
    options = f"{Predictions.options} {INTEGRATION_OPTIONS}"
    model: type[BinaryModel]
    meanings = """
        pr   -- The probability of a positive outcome, with the effect integrated out.
        pu0  -- That probability if the effect is zero.
    """

    @property
    def link(self) -> str:
        return "logit" if self.model is Logit else "probit"

    def sigma(self, parameter: float) -> tuple[float, float]:
        sigma = np.exp(parameter / 2)
        return sigma, sigma / 2

    def pu0(self, options: Options) -> Statistic:
        return self._probability(" | u_i=0", lambda at: self.model.probability(at.index))

    def _probability(self, condition: str, function: Callable[[Point], Floats]) -> Statistic:
        def observed(at: Point) -> Floats:
            # Where margins sets the covariates, it judges for itself what can be estimated.
            return function(at) if at.covariates.replaced else under_rules(self.e, at, function(at))

        return Statistic(f"Pr({self.depvar}=1{condition})", observed)


class XtlogitPredictions(RandomInterceptPredictions):
    model = Logit

    def pr(self, options: Options) -> Statistic:
        rule = logit_intercept_rule(options, self.e.details.points, self.variance(self.e.b))

        def marginal(at: Point) -> Floats:
            return rule.mean(Logit.probability, at.index, self.variance(at.b))

        return replace(self._probability("", marginal), note=rule.note)


class XtprobitPredictions(RandomInterceptPredictions):
    model = Probit

    def pr(self, options: Options) -> Statistic:
        """The integral has a closed form, which any number of points would only approach."""
        return self._probability(
            "", lambda at: marginal_probability(at.index, np.log(self.variance(at.b)))
        )
