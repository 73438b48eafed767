"""Predictions after cmmixlogit, cmxtmixlogit and asmixlogit."""

from __future__ import annotations

from functools import partial

import numpy as np

from pystatml.commands.estimators.choice.predictions import (
    ChoicePredictions,
    UnlabelledPredictions,
)
from pystatml.data.groups import Groups
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.scores import unit_scores
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.mixed_logit import MixedLogit, mean_probabilities
from pystatml.models.taste_simulation import Simulation
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


def mixlogit_predictions(e: Estimates) -> Predictions:
    return CmmixlogitPredictions(e) if "altvar" in e else _Unlabelled(e)


class CmmixlogitPredictions(ChoicePredictions):
    def pr(self, options: Options) -> Statistic:
        return self.probability(options, partial(_probabilities, self.e))

    def scores(self, options: Options) -> Statistic:
        return _scores(self, self.alternatives.variable)


class _Unlabelled(UnlabelledPredictions):
    def pr(self, options: Options) -> Statistic:
        return self.probability(options, partial(_probabilities, self.e))

    def scores(self, options: Options) -> Statistic:
        return _scores(self, "")


def _probabilities(e: Estimates, at: Point) -> Floats:
    """Averaged over the coefficients' distribution, whatever the panel has chosen."""
    simulation = e.record(Simulation)
    tastes, metric = simulation.tastes(at.groups.count)
    b = metric.working(at.b[at.estimated]) * simulation.found_signs
    design = at.equations[0].design(at.covariates)
    return mean_probabilities(b, design, at.groups, at.groups, tastes)


def _scores(source: Predictions, alternatives: str) -> Statistic:
    simulation, case = source.e.record(Simulation), source.e.macro("caseid")

    def scores(at: Point) -> Floats:
        (tastes, metric), signs = simulation.tastes(at.groups.count), simulation.found_signs
        b, design = metric.working(at.b[at.estimated]), at.equations[0].design(at.covariates)
        cases = Groups.of_runs([at.covariates.values(case)])
        model = MixedLogit(design, at.column(source.depvar) != 0, cases, at.groups, tastes)
        return model.scores(b * signs) * signs @ np.linalg.pinv(metric.jacobian(b))

    panel = source.e.macro("ivar")
    return unit_scores(source, scores, *((panel, case) if panel else (case, alternatives)))
