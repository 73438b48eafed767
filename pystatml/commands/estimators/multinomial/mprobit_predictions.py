"""Predictions after mprobit."""

from __future__ import annotations

import numpy as np

from pystatml.estimation.prediction.outcomes import OutcomePredictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.independent_probit import IndependentProbit, outcome_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class MprobitPredictions(OutcomePredictions):
    statistics, for_margins = "Pr xb stdp SCores", "pr xb"
    meanings = """
        pr  -- The probability of each outcome.
    """

    @property
    def _rule(self) -> tuple[int, bool]:
        return self.e.details.points, bool(self.e.scalar("probitparam"))

    def pr(self, options: Options) -> Statistic:
        return self.probabilities(lambda at: outcome_probabilities(at.indexes.T, *self._rule).T)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            is_outcome = at.column(self.depvar)[:, None] == self.outcomes
            ones, codes = np.ones(len(is_outcome)), is_outcome.argmax(axis=1)
            model = IndependentProbit(
                ones[:, None], codes, len(self.outcomes), self.base, ones, *self._rule
            )
            slopes = model.row_derivatives(np.delete(at.indexes.T, self.base, 0), slice(None)).first
            scores = np.insert(slopes, self.base, 0.0, axis=0).T
            return np.where(is_outcome.any(axis=1, keepdims=True), scores, np.nan)

        labels = [f"equation-level score for [{eq.name}] from mprobit" for eq in self.equations]
        return Statistic(labels, of_rows, picked_by="equation", needs=[self.depvar])
