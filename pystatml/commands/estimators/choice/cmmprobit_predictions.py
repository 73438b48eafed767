"""Predictions after cmmprobit and asmprobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.error_structures import structure_of
from pystatml.commands.estimators.choice.ghk_options import Integration, point_set
from pystatml.commands.estimators.choice.predictions import ChoicePredictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.models.multinomial_probit import (
    ChoiceSets,
    MultinomialProbit,
    choice_probabilities,
    choice_slopes,
)
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import PointSet
from pystatml.syntax.options import Options


class CmmprobitPredictions(ChoicePredictions):
    """The simulator sees two columns: the utilities, and those at the centre of a difference.

    Coefficients of (1, 0) then evaluate it, and (0, 1) order its dimensions.
    """

    def pr(self, options: Options) -> Statistic:
        def probabilities(at: Point) -> Floats:
            return choice_probabilities(*self._simulator(at), _own(at), self._pivot, _central(at))

        return self.probability(options, probabilities, self._derivatives)

    def scores(self, options: Options) -> Statistic:
        def slopes(at: Point) -> tuple[Floats, Floats]:
            choices, covariance, points = self._simulator(at)
            chosen = np.flatnonzero(at.column(self.depvar))
            model = MultinomialProbit(choices, chosen, covariance, points, pivot=self._pivot)
            model.adapt(_central(at))
            return model.row_scores(_own(at))

        return self.row_scores(options, slopes)

    def _derivatives(self, at: Point) -> Linearized:
        found = choice_slopes(*self._simulator(at), _own(at), self._pivot, _central(at))
        codes = self.codes(at)

        def gradient(column: int, weights: Floats) -> Floats:
            by_alternative = at.groups.sum(found.by_utility * weights[:, None])
            by_utility = by_alternative[at.groups.index, codes]
            return at.gradient(by_utility[:, None], weights @ found.by_covariance)

        return Linearized(found.probabilities[:, None], gradient)

    @property
    def _pivot(self) -> bool:
        return self.e.record(Integration).pivot

    def _simulator(self, at: Point) -> tuple[ChoiceSets, ErrorCovariance, PointSet]:
        count, utilities = len(self.alternatives.values), [at.index, (at.centre or at).index]
        choices = ChoiceSets(np.column_stack(utilities), self.codes(at), at.groups.bounds, count)
        points = point_set(self.e.record(Integration), at.groups.count, count)
        return choices, structure_of(self.e)[1], points


def _own(at: Point) -> Floats:
    return np.append([1.0, 0.0], at.parameters)


def _central(at: Point) -> Floats:
    return np.append([0.0, 1.0], (at.centre or at).parameters)
