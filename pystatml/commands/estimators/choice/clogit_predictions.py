"""Predictions after clogit."""

from __future__ import annotations

from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models.binary import Logit
from pystatml.models.conditional_logit import choice_probabilities
from pystatml.syntax.options import Options


class ClogitPredictions(Predictions):
    statistics, for_margins = "Pc1 pu0 xb stdp", "pu0 xb"

    def pc1(self, options: Options) -> Statistic:
        return Statistic(
            f"Pr({self.depvar}|single outcome w/i group)",
            lambda at: choice_probabilities(at.index, at.groups),
            description="probability of success given one success within group",
            group=self.e.macro("group") or self.e.macro("ivar"),
        )

    def pu0(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            p = Logit.probability(at.index)
            return by_indexes(at, p, p * Logit.probability(-at.index))

        label = f"Pr({self.depvar}|fixed effect is 0)"
        return Statistic(label, lambda at: Logit.probability(at.index), derivatives)
