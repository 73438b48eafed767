"""Predictions after ologit and oprobit."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.estimation.prediction.covariates import Equation, equations_of
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.estimation.prediction.scores import score_statistic
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.models.latent_errors import LOGISTIC, NORMAL, LatentError
from pystatml.models.ordered import ordered_probabilities, ordered_scores, with_ends
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import for_macro
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options


class OrderedPredictions(Predictions):
    statistics, for_margins = "Pr xb index stdp SCores", "pr xb"
    options = f"Outcome() {Predictions.options}"
    error: LatentError
    meanings = """
        pr  -- The probability of each outcome.
    """

    @cached_property
    def outcomes(self) -> Floats:
        return self.e.matrix("cat").values[0]

    @cached_property
    def equations(self) -> list[Equation]:
        """A model of cuts alone has an index too."""
        offset = self.e.macro("offset")
        return equations_of(self.e, self.parameter_positions) or [
            Equation(self.depvar, (), (), offset)
        ]

    def cuts(self, at: Point) -> Floats:
        return at.parameters[: len(self.outcomes) - 1]

    def margins_defaults(self) -> list[str]:
        name = self.for_margins.split()[0]
        return [f"{name} outcome({for_macro(value)})" for value in self.outcomes]

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        prediction = super().chosen(option_text, data, default)
        if prediction.statistic.picked_by != "outcome":
            prediction.options.refuse("outcome", f"It does not go with {prediction.name}.")
        return prediction

    def place_of(self, option: str, text: str, data: Dataset) -> int:
        if option != "outcome":
            return super().place_of(option, text, data)
        values = self.outcomes.tolist()
        if to_number(text) in values:
            return values.index(to_number(text))
        for place, value in enumerate(values):
            if text in (f"#{place + 1}", for_macro(value), data.label_of(self.depvar, value)):
                return place
        hint = f"The outcomes are: {', '.join(map(for_macro, values))}."
        raise StataError(303, f"outcome {text} not found", hint)

    def labels(self, condition: str = "") -> list[str]:
        return [f"Pr({self.depvar}=={for_macro(value)}{condition})" for value in self.outcomes]

    def pr(self, options: Options) -> Statistic:
        return self.given_index("")

    def given_index(self, condition: str) -> Statistic:
        def probabilities(at: Point) -> Floats:
            return ordered_probabilities(self.error, at.index, self.cuts(at))

        def derivatives(at: Point) -> Linearized:
            bounds = with_ends(self.cuts(at))

            def gradient(column: int, weights: Floats) -> Floats:
                densities = self.error.density(bounds[column : column + 2, None] - at.index)
                below, above = weights * densities
                by_bound = np.zeros(len(at.parameters) + 2)
                by_bound[column : column + 2] = -below.sum(), above.sum()
                return at.gradient((below - above)[:, None], by_bound[1:-1])

            return Linearized(probabilities(at), gradient)

        labels = self.labels(condition)
        return Statistic(labels, probabilities, derivatives, "outcome", "predicted probabilities")

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            is_outcome = at.column(self.depvar)[:, None] == self.outcomes
            scores = ordered_scores(self.error, at.index, self.cuts(at), is_outcome.argmax(axis=1))
            return np.where(is_outcome.any(axis=1, keepdims=True), scores, np.nan)

        return score_statistic(self, of_rows, [self.depvar])


class OlogitPredictions(OrderedPredictions):
    error = LOGISTIC


class OprobitPredictions(OrderedPredictions):
    error = NORMAL
