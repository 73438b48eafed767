"""Predictions after probit, logit and logistic."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from pystatml.commands.estimators.binary.logit_diagnostics import by_pattern
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.inference.estimates import Estimates
from pystatml.models.binary import BinaryModel, Logit, Probit
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


def under_rules(e: Estimates, at: Point, values: Floats, treatment: str = "") -> Floats:
    """Rows that a term predicts perfectly are missing, or with "rules" get their outcome."""
    # The first rule that a row breaks decides it, so that one is applied last.
    for term, value, outcome in reversed(e.details.rules if treatment != "asif" else ()):
        decided = float(outcome) if treatment == "rules" else np.nan
        values = np.where(at.column(term) != value, decided, values)
    return values


class BinaryPredictions(Predictions, ABC):
    statistics, for_margins = "Pr xb index stdp SCores", "pr xb"
    options = f"{Predictions.options} RULEs asif [rules|asif]"
    model: type[BinaryModel]
    meanings = """
        pr        -- The probability of a positive outcome.
        scores    -- The derivative of the log likelihood by x b.
        deviance  -- The deviance residual.
    """

    @abstractmethod
    def density(self, index: Floats) -> Floats: ...

    def pr(self, options: Options) -> Statistic:
        treatment = options.one_of("rules asif")

        def probability(at: Point) -> Floats:
            return under_rules(self.e, at, self.model.probability(at.index), treatment)

        def derivatives(at: Point) -> Linearized:
            return by_indexes(at, self.model.probability(at.index), self.density(at.index))

        return Statistic(f"Pr({self.depvar})", probability, derivatives)

    def scores(self, options: Options) -> Statistic:
        def score(at: Point) -> Floats:
            ones, success = np.ones((len(at.index), 1)), at.column(self.depvar) != 0
            return self.model(ones, success, ones[:, 0], at.index).scores(np.zeros(1))

        label = f"equation-level score from {self.e.command}"
        return Statistic(label, score, needs=[self.depvar])


class ProbitPredictions(BinaryPredictions):
    model = Probit
    statistics = f"{BinaryPredictions.statistics} DEviance"

    def deviance(self, options: Options) -> Statistic:
        def residuals(at: Point) -> Floats:
            sign = np.where(at.column(self.depvar) != 0, 1.0, -1.0)
            return sign * np.sqrt(-2 * np.log(Probit.probability(sign * at.index)))

        return Statistic("deviance residual", residuals, sample_only=True)

    def density(self, index: Floats) -> Floats:
        return normal.density(index)


class LogitPredictions(BinaryPredictions):
    model = Logit
    statistics = (
        f"{BinaryPredictions.statistics} Residuals RStandard DEviance Hat DX2 DDeviance DBeta "
        "Number"
    )
    meanings = """
        residuals  -- Pearson's residual. It and those below are computed for each pattern of
                   -- covariates.
        rstandard  -- Pearson's residual, standardized.
        hat        -- The leverage.
        dx2        -- How much Pearson's chi-squared falls without the pattern.
        ddeviance  -- How much the deviance falls without it.
        dbeta      -- Pregibon's measure of its influence on the coefficients.
        number     -- A number for each pattern.
    """

    def density(self, index: Floats) -> Floats:
        return Logit.probability(index) * Logit.probability(-index)

    def residuals(self, options: Options) -> Statistic:
        return by_pattern(self.e, "Pearson residual", lambda of: of.pearson)

    def rstandard(self, options: Options) -> Statistic:
        label = "standardized Pearson residual"
        return by_pattern(self.e, label, lambda of: of.pearson / np.sqrt(1 - of.leverage))

    def deviance(self, options: Options) -> Statistic:
        return by_pattern(self.e, "deviance residual", lambda of: of.deviance)

    def number(self, options: Options) -> Statistic:
        return by_pattern(self.e, "covariate pattern", lambda of: of.number)

    def hat(self, options: Options) -> Statistic:
        return by_pattern(self.e, "leverage", lambda of: of.leverage)

    def dx2(self, options: Options) -> Statistic:
        return by_pattern(self.e, "H-L dX^2", lambda of: of.pearson**2 / (1 - of.leverage))

    def ddeviance(self, options: Options) -> Statistic:
        return by_pattern(self.e, "H-L dD", lambda of: of.deviance**2 / (1 - of.leverage))

    def dbeta(self, options: Options) -> Statistic:
        return by_pattern(
            self.e,
            "Pregibon's dbeta",
            lambda of: of.pearson**2 * of.leverage / (1 - of.leverage) ** 2,
        )
