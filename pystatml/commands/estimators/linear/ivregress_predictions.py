"""Predictions after ivregress."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.commands.estimators.linear.predictions import FittedValues
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.ranges import RANGE_STATISTICS, RangePredictions, Sigma
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.details import Record
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class InstrumentSet(Record):
    kind = "instruments"

    #: The estimated terms of the first stage, and which of them e(b) lacks.
    names: list[str]
    is_excluded: list[bool]
    #: Endogenous terms x those: the coefficients. These terms come first in e(b).
    first_stage: list[list[float]]


class IvregressPredictions(FittedValues, RangePredictions):
    statistics = f"xb Residuals stdp stdf {RANGE_STATISTICS} SCores"
    for_margins = "xb pr truncated ystar"
    meanings = """
        scores  -- The residual times the first-stage fit of each endogenous regressor, and last the
                -- residual itself.
    """

    def residuals(self, options: Options) -> Statistic:
        return Statistic("Residuals", self.residual, needs=[self.depvar])

    def sigma(self, at: Point) -> Sigma:
        return Sigma(np.array([self.e.scalar("rmse")]), np.zeros(1), np.zeros(0))

    def scores(self, options: Options) -> Statistic:
        """One for each endogenous term, and last one that serves all the exogenous terms."""
        known = self.e.record(InstrumentSet)

        def of_rows(at: Point) -> Floats:
            instruments = at.covariates.design(known.names)
            fitted = [instruments @ b for b in known.first_stage]
            return (
                np.column_stack([*fitted, np.ones(len(instruments))]) * self.residual(at)[:, None]
            )

        names = [*self.e.macro("instd").split(), "exogenous terms"]
        return Statistic([f"score for {name}" for name in names], of_rows, needs=[self.depvar])

    def by_coefficient(self, scores: Floats, covariates: Covariates) -> Floats:
        equation, found = self.equations[0], np.zeros((len(scores), len(self.e.b)))
        estimated = np.nan_to_num(equation.design(covariates)) * scores[:, -1:]
        estimated[:, : scores.shape[1] - 1] = scores[:, :-1]
        found[:, list(equation.estimated)] = estimated
        return found
