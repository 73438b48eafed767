"""Predictions of a fit with several equations, of which a statistic may need one only."""

from __future__ import annotations

from dataclasses import replace

from pystatml.data.dataset import Dataset
from pystatml.estimation.prediction.predictions import Prediction, Predictions


class SeveralEquations(Predictions):
    options = "NOOFFset"
    #: The statistics that see one equation only, so that the others' variables may be missing.
    of_one_equation: dict[str, int]

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        prediction = super().chosen(option_text, data, default)
        if (place := self.of_one_equation.get(prediction.name)) is None:
            return prediction
        equations = [
            eq if number == place else replace(eq, terms=(), positions=(), offset="")
            for number, eq in enumerate(prediction.equations)
        ]
        is_picked = prediction.statistic.picked_by and prediction.name != "scores"
        column = place if is_picked else prediction.column
        return replace(prediction, equations=equations, column=column)
