"""Predictions after cmmixlogit, cmxtmixlogit and asmixlogit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.choice.predictions import ChoicePredictions
from pystatml.data.groups import Groups
from pystatml.estimation.prediction.scores import unit_scores
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.mixed_logit import MixedLogit, mean_probabilities
from pystatml.models.taste_simulation import Simulation
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class CmmixlogitPredictions(ChoicePredictions):
    def pr(self, options: Options) -> Statistic:
        """Averaged over the coefficients' distribution, whatever the panel has chosen."""
        simulation = self.e.record(Simulation)

        def probabilities(at: Point) -> Floats:
            tastes, metric = simulation.tastes(at.groups.count)
            b = metric.working(at.b[at.estimated]) * simulation.found_signs
            design = at.equations[0].design(at.covariates)
            return mean_probabilities(b, design, at.groups, at.groups, tastes)

        return self.probability(options, probabilities)

    def scores(self, options: Options) -> Statistic:
        simulation, case = self.e.record(Simulation), self.e.macro("caseid")

        def scores(at: Point) -> Floats:
            (tastes, metric), signs = simulation.tastes(at.groups.count), simulation.found_signs
            b, design = metric.working(at.b[at.estimated]), at.equations[0].design(at.covariates)
            cases = Groups.of_runs([at.covariates.values(case)])
            model = MixedLogit(design, at.column(self.depvar) != 0, cases, at.groups, tastes)
            return model.scores(b * signs) * signs @ np.linalg.pinv(metric.jacobian(b))

        if panel := self.e.macro("ivar"):
            return unit_scores(self, scores, panel, case)
        return self.case_scores(scores)
