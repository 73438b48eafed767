"""Predictions after mvprobit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.binary.mvprobit_draws import Draws, point_set
from pystatml.data.dataset import Dataset
from pystatml.errors import invalid_option
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.multivariate_probit import pattern_probabilities
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class MvprobitPredictions(Predictions):
    statistics, for_margins = "xb stdp PMarg PATtern()", "xb pmarg pattern"
    options = "EQuation() DRaws(integer:1..1e7)"
    meanings = """
        pmarg            -- The probability that the outcome of an equation is 1.
        pattern(digits)  -- The probability of a combination of outcomes, as in pattern(1 0 .),
                         -- where a dot stands for either.
        draws(#)         -- The number of draws for pattern(); by default that of the fit.
    """

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        prediction = super().chosen(option_text, data, default)
        if prediction.name != "pattern":
            prediction.options.refuse("draws", "Only pattern() is simulated.")
        return prediction

    def pmarg(self, options: Options) -> Statistic:
        labels = [f"Pr({depvar}=1)" for depvar in self.depvar.split()]
        return Statistic(labels, lambda at: normal.cdf(at.indexes), picked_by="equation")

    def pattern(self, options: Options) -> Statistic:
        """The probability of outcomes such as 1 0 ., where a dot stands for either."""
        depvars, marks = (
            self.depvar.split(),
            "".join(options.text("pattern").replace(",", " ").split()),
        )
        if len(marks) != len(depvars) or set(marks) - set("01.") or not marks.strip("."):
            raise invalid_option(
                "pattern", f"Give 0, 1 or . for each of the {len(depvars)} outcomes."
            )
        outcomes = np.array([np.nan if mark == "." else float(mark) for mark in marks])
        simulation = self.e.record(Draws)
        simulation = replace(simulation, points=options.integer("draws", simulation.points))

        def probability(at: Point) -> Floats:
            points = point_set(simulation, len(at.indexes), len(depvars))
            b = np.append(np.ones(len(depvars)), at.parameters)
            return pattern_probabilities(np.hsplit(at.indexes, len(depvars)), outcomes, points, b)

        events = (
            f"{depvar}={mark}" for depvar, mark in zip(depvars, marks, strict=True) if mark != "."
        )
        return Statistic(f"Pr({','.join(events)})", probability)
