"""Predictions after tobit and intreg."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.prediction.ranges import RANGE_STATISTICS, RangePredictions, Sigma
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.models.censored import Bounded, censored_bounds
from pystatml.models.index_models import ALL_ROWS
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class BoundedPredictions(RangePredictions):
    statistics = f"xb index stdp stdf {RANGE_STATISTICS} SCores"
    for_margins = "xb pr truncated ystar"

    def xb(self, options: Options) -> Statistic:
        return replace(super().xb(options), description="fitted values")


class TobitPredictions(BoundedPredictions):
    def sigma(self, at: Point) -> Sigma:
        """e(b) ends with the variance or, before version 15, with sigma."""
        power = 2 if self.e.names[-1].eq == "/" else 1
        return Sigma(at.parameters ** (1 / power), np.zeros(1), 1 / (power * at.parameters))

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            limits = (self._limit(at, name) for name in ("llopt", "ulopt"))
            bounds, sigma = (
                Bounded(*censored_bounds(at.column(self.depvar), *limits)),
                self.sigma(at),
            )
            first = bounds.derivatives([at.index, np.log(sigma.values)], ALL_ROWS).first
            return np.column_stack([first[0], first[1] * sigma.by_parameter])

        return score_statistic(self, of_rows, [self.depvar])

    def _limit(self, at: Point, name: str) -> Floats:
        variable = self.e.macro(name)
        return at.column(variable) if variable else np.array([self.e.scalar(name)])


class IntregPredictions(BoundedPredictions):
    outcome_name = "y"

    def sigma(self, at: Point) -> Sigma:
        if "het" in self.e:
            return Sigma(np.exp(at.indexes[:, 1]), np.array([0.0, 1.0]), np.zeros(0))
        return Sigma(np.exp(at.parameters), np.zeros(1), np.ones(1))

    def scores(self, options: Options) -> Statistic:
        if self.e.macro("wtype") == "aweight":
            raise StataError(198, "option scores not allowed after a fit with aweights")

        def of_rows(at: Point) -> Floats:
            bounds = Bounded(*map(at.column, self.depvar.split()))
            is_unseen = bounds.is_left & bounds.is_right
            return np.where(is_unseen[:, None], np.nan, density_scores(bounds, at))

        return score_statistic(self, of_rows, [])
