"""Predictions after mlogit."""

from __future__ import annotations

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.errors import invalid_option
from pystatml.estimation.prediction.outcomes import (
    OutcomePredictions,
    logit_derivatives,
    logit_probabilities,
)
from pystatml.estimation.prediction.predictions import Prediction
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.numerics.arrays import Floats
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options


class MlogitPredictions(OutcomePredictions):
    statistics, for_margins = "Pr xb index stdp stddp SCores", "pr xb"
    meanings = """
        pr     -- The probability of each outcome.
        stddp  -- The standard error of the difference of two linear predictions, named as in
               -- outcome(1, 2).
    """

    def pr(self, options: Options) -> Statistic:
        return self.probabilities(logit_probabilities, logit_derivatives)

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        options = parse_options(option_text, "stddp Outcome() EQuation() * [outcome|equation]")
        if "stddp" not in options:
            return super().chosen(option_text, data, default)
        picker = options.one_of("outcome equation", "outcome")
        if len(pair := scan.split(options.required(picker), ",")) != 2:
            raise invalid_option(picker, "With stddp it takes two outcomes, as in outcome(1, 2).")
        first, second = (self.equations[self.place_of(picker, text, data)] for text in pair)

        def errors(at: Point) -> Floats:
            slopes = np.zeros((len(at.covariates), len(self.e.b)))
            slopes[:, list(first.estimated)] += first.design(at.covariates)
            slopes[:, list(second.estimated)] -= second.design(at.covariates)
            return np.sqrt(np.maximum(np.sum(slopes @ self.e.V * slopes, axis=1), 0))[:, None]

        statistic = Statistic(f"S.E. of the difference, {first.name} and {second.name}", errors)
        others = parse_options(options.others, "")
        return Prediction(self, "stddp", True, others, statistic, 0, self.equations)

    def scores(self, options: Options) -> Statistic:
        def residuals(at: Point) -> Floats:
            values = (at.column(self.depvar)[:, None] == self.outcomes) - logit_probabilities(at)
            values[:, self.base] = 0
            return values

        labels = [f"equation-level score for [{eq.name}] from mlogit" for eq in self.equations]
        return Statistic(labels, residuals, picked_by="equation", needs=[self.depvar])
