"""Predictions after xtlogit and xtprobit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.commands.estimators.choice.clogit_predictions import ClogitPredictions
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.models.random_effects_probit import marginal_probability
from pystatml.numerics.arrays import Floats
from pystatml.numerics.quadrature import gauss_hermite
from pystatml.syntax.options import Options


def xtlogit_predictions(e: Estimates) -> Predictions:
    return (ClogitPredictions if e.macro("model") == "fe" else XtlogitPredictions)(e)


class RandomInterceptPredictions(Predictions, ABC):
    statistics, for_margins = "xb Pr pu0 stdp", "pr pu0 xb"
    model: type[BinaryModel]

    @abstractmethod
    def marginal(self, at: Point) -> Floats:
        """The probability of a success, with the random effect integrated out."""

    def pr(self, options: Options) -> Statistic:
        return self._probability("", self.marginal)

    def pu0(self, options: Options) -> Statistic:
        return self._probability(" | u_i=0", lambda at: self.model.probability(at.index))

    def _probability(self, condition: str, function: Callable[[Point], Floats]) -> Statistic:
        def observed(at: Point) -> Floats:
            # Where margins sets the covariates, it judges for itself what can be estimated.
            return function(at) if at.covariates.replaced else under_rules(self.e, at, function(at))

        return Statistic(f"Pr({self.depvar}=1{condition})", observed)


class XtlogitPredictions(RandomInterceptPredictions):
    model = Logit

    def marginal(self, at: Point) -> Floats:
        nodes, weights = gauss_hermite(self.e.details.points)
        effects = nodes * np.exp(at.parameters[0] / 2)
        return Logit.probability(at.index[:, None] + effects) @ weights


class XtprobitPredictions(RandomInterceptPredictions):
    model = Probit

    def marginal(self, at: Point) -> Floats:
        return marginal_probability(at.index, at.parameters[0])
