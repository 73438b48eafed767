"""Predictions after cmroprobit and asroprobit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.choice.cmmprobit_predictions import CmmprobitPredictions
from pystatml.commands.estimators.choice.error_structures import structure_of
from pystatml.commands.estimators.choice.ghk_options import Integration, point_set
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.multinomial_probit import ChoiceSets
from pystatml.models.rank_ordered_probit import RankOrderedProbit
from pystatml.numerics.arrays import Floats, Mask
from pystatml.syntax.options import Options


class CmroprobitPredictions(CmmprobitPredictions):
    statistics, for_margins = "Pr pr1 xb stdp SCores", "pr1 xb"
    meanings = """
        pr   -- The probability of the case's whole ranking.
        pr1  -- The probability that this row's alternative is ranked first.
    """

    def pr1(self, options: Options) -> Statistic:
        label = f"Pr({self.alternatives.variable} is ranked first)"
        return replace(super().pr(options), labels=label, in_margins="")

    def pr(self, options: Options) -> Statistic:
        def probabilities(at: Point) -> Floats:
            logs = np.zeros(at.groups.count)  # a case whose ranks are all tied is certain
            if (varies := at.groups.varies(at.column(self.depvar))).any():
                logs[varies] = self._model(at, varies).contributions(at.b[at.estimated])
            return at.groups.spread(np.exp(logs))

        statistic = Statistic(f"Pr({self.depvar})", probabilities, needs=[self.depvar])
        return self.over_cases(statistic, options)

    def scores(self, options: Options) -> Statistic:
        def scores(at: Point) -> Floats:
            model = self._model(at, np.ones(at.groups.count, dtype=bool))
            return model.scores(at.b[at.estimated])

        return self.case_scores(scores)

    def _model(self, at: Point, cases: Mask) -> RankOrderedProbit:
        """Of the marked cases, with its dimensions ordered at the centre of any difference."""
        rows, count = at.groups.spread(cases), len(self.alternatives.values)
        bounds, integration = (
            np.append(0, np.cumsum(at.groups.sizes[cases])),
            self.e.record(Integration),
        )
        design, ranks = at.equations[0].design(at.covariates)[rows], at.column(self.depvar)[rows]
        model = RankOrderedProbit(
            ChoiceSets(design, self.codes(at)[rows], bounds, count),
            ranks if self.e.scalar("reverse") else -ranks, structure_of(self.e)[1],
            lambda orders: point_set(integration, orders, count), np.ones(len(bounds) - 1),
            integration.pivot,
        )  # fmt: skip
        model.adapt((at.centre or at).b[at.estimated])
        return model
