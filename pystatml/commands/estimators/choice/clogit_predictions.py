"""Predictions after clogit."""

from __future__ import annotations

import numpy as np

from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models.binary import Logit
from pystatml.models.conditional_logit import choice_probabilities
from pystatml.models.fixed_effects_logit import FixedEffectsLogit
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class ClogitPredictions(Predictions):
    statistics, for_margins = "Pc1 pu0 xb stdp SCores", "pu0 xb"
    meanings = """
        pc1     -- The probability that this row has the positive outcome, if its group has exactly
                -- one.
        pu0     -- The probability of a positive outcome, if the group's effect is zero.
        scores  -- The derivative of the log likelihood by x b.
    """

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

    def scores(self, options: Options) -> Statistic:
        def residuals(at: Point) -> Floats:
            success, groups = (at.column(self.depvar) != 0).astype(np.int64), at.groups
            if success.sum() == groups.count:
                return success - choice_probabilities(at.index, groups)
            panels = PanelOutcomes(at.indexes, success, groups, 2, 0, np.ones(groups.count), None)
            return success - FixedEffectsLogit(panels).probabilities(np.ones(1))[:, 0]

        group = self.e.macro("group") or self.e.macro("ivar")
        label = f"equation-level score from {self.e.command}"
        return Statistic(label, residuals, group=group, sample_only=True)
