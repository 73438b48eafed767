"""What the predictions of all fits with an equation for each outcome share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.estimation.prediction.covariates import Equation, equations_of
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.models.multinomial_logit import outcome_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import for_macro
from pystatml.syntax.numlist import to_number


class OutcomePredictions(Predictions):
    """For a fit that `Outcomes.store` describes. The base has an equation too, with index zero."""

    options = "Outcome() EQuation()"

    @cached_property
    def outcomes(self) -> Floats:
        return self.e.matrix("out").values[0]

    @cached_property
    def base(self) -> int:
        return int(self.e.scalar("ibaseout")) - 1

    @cached_property
    def equations(self) -> list[Equation]:
        found = {eq.name: eq for eq in equations_of(self.e, self.parameter_positions)}
        return [found.get(name, Equation(name, (), ())) for name in self.e.macro("eqnames").split()]

    def margins_defaults(self) -> list[str]:
        name = self.for_margins.split()[0]
        return [f"{name} outcome({for_macro(value)})" for value in self.outcomes]

    def place_of(self, option: str, text: str, data: Dataset) -> int:
        names = [equation.name for equation in self.equations]
        values = self.outcomes.tolist()
        # A label may be a numeral. Then outcome() means the value, and equation() the name.
        if option == "equation" and text in names:
            return names.index(text)
        if to_number(text) in values:
            return values.index(to_number(text))
        for place, value in enumerate(values):
            if text in (names[place], f"#{place + 1}", data.label_of(self.depvar, value)):
                return place
        hint = f"The outcomes are: {', '.join(names)}."
        raise StataError(303, f"equation {text} not found", hint)

    def equation_labels(self, label: str) -> list[str]:
        return [f"{label}, {self.depvar}=={equation.name}" for equation in self.equations]

    def probabilities(
        self,
        function: Callable[[Point], Floats],
        derivatives: Callable[[Point], Linearized] | None = None,
        condition: str = "",
    ) -> Statistic:
        """From a function that gives rows x outcomes."""
        labels = [f"Pr({self.depvar}=={equation.name}{condition})" for equation in self.equations]
        return Statistic(labels, function, derivatives, "outcome", "predicted probabilities")


def logit_probabilities(at: Point) -> Floats:
    return outcome_probabilities(at.indexes.T).T


def logit_derivatives(at: Point) -> Linearized:
    p = logit_probabilities(at)

    def gradient(column: int, weights: Floats) -> Floats:
        by_index = (np.eye(p.shape[1])[column] - p) * (weights * p[:, column])[:, None]
        return at.gradient(by_index, np.zeros(len(at.parameter_positions)))

    return Linearized(p, gradient)
