"""Predictions after cmmixlogit, cmxtmixlogit and asmixlogit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.choice.mixing_options import Simulation
from pystatml.commands.estimators.choice.predictions import ChoicePredictions
from pystatml.data.groups import Groups
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.mixed_logit import MixedLogit, mean_probabilities
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class CmmixlogitPredictions(ChoicePredictions):
    @property
    def _signs(self) -> Floats:
        return np.array(self.e.record(Simulation).signs or 1.0)

    def pr(self, options: Options) -> Statistic:
        """Averaged over the coefficients' distribution, whatever the panel has chosen."""

        def probabilities(at: Point) -> Floats:
            tastes, metric = self.e.record(Simulation).tastes(at.groups.count)
            b = metric.working(at.b[_places(at)]) * self._signs
            design = at.equations[0].design(at.covariates)
            return mean_probabilities(b, design, at.groups, at.groups, tastes)

        return self.probability(options, probabilities)

    def scores(self, options: Options) -> Statistic:
        case = self.e.macro("caseid")

        def scores(at: Point) -> Floats:
            tastes, metric = self.e.record(Simulation).tastes(at.groups.count)
            b = metric.working(at.b[_places(at)]) * self._signs
            design = at.equations[0].design(at.covariates)
            cases = Groups.of_runs([at.covariates.values(case)])
            model = MixedLogit(design, at.column(self.depvar) != 0, cases, at.groups, tastes)
            found = np.zeros((len(design), len(at.b)))
            reported = (
                model.scores(b) * self._signs @ np.linalg.pinv(metric.jacobian(b * self._signs))
            )
            found[at.groups.bounds[1:, None] - 1, _places(at)] = reported
            return found

        labels = [f"Score for {name}" for name in self.e.names]
        statistic = self.over_cases(Statistic(labels, scores, sample_only=True), options)
        if panel := self.e.macro("ivar"):
            return replace(statistic, group=panel, within=case, casewise=False)
        return statistic


def _places(at: Point) -> list[int]:
    """Of the estimated parameters in e(b)."""
    return sorted([*at.equations[0].estimated, *at.parameter_positions])
