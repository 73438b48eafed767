"""Predictions after cmclogit and asclogit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.predictions import ChoicePredictions
from pystatml.errors import unsupported
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.models.conditional_logit import choice_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class CmclogitPredictions(ChoicePredictions):
    def pr(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            p, cases = _probabilities(at), at.groups

            def gradient(column: int, weights: Floats) -> Floats:
                by_utility = p * (weights - cases.spread(cases.sum(weights * p)))
                return at.gradient(by_utility[:, None], np.zeros(0))

            return Linearized(p[:, None], gradient)

        return self.probability(options, _probabilities, derivatives)

    def scores(self, options: Options) -> Statistic:
        def slopes(at: Point) -> tuple[Floats, Floats]:
            chosen = at.column(self.depvar)
            if chosen.sum() > at.groups.count:
                raise unsupported("scores with several choices in a case")
            return chosen - _probabilities(at), np.zeros((at.groups.count, 0))

        return self.row_scores(options, slopes)


def _probabilities(at: Point) -> Floats:
    return choice_probabilities(at.index, at.groups)
