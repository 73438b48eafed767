"""Predictions after glm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.commands.estimators.counts.glm_choices import GlmChoice
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.estimation.binomial import Trials
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.estimation.prediction.ranges import limit_values
from pystatml.estimation.prediction.scores import density_scores
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.models.glm import GlmDensity
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


class GlmPredictions(Predictions):
    statistics = "Mu xb Eta stdp Anscombe Cooksd Deviance Hat Pearson Response SCores Working"
    for_margins, synonyms = "mu xb", {"eta": "xb"}
    options = f"{Predictions.options} STAndardized STUdentized"
    meanings = """
        mu        -- The expected outcome.
        eta       -- The same as xb.
        anscombe  -- Anscombe's residual.
        cooksd    -- Cook's distance.
        deviance  -- The deviance residual.
        hat       -- The leverage.
        pearson   -- Pearson's residual.
        response  -- The outcome less its expectation.
        scores    -- The derivative of the log likelihood by x b.
        working   -- The residual on the scale of the link.
        standardized
                  -- Divide a residual by the square root of one less the leverage.
        studentized
                  -- Divide a residual by the square root of the scale.
    """

    @cached_property
    def choice(self) -> GlmChoice:
        return self.e.record(GlmChoice)

    @property
    def trial_variables(self) -> Sequence[str]:
        return Trials(self.choice.trials).variables

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        prediction = super().chosen(option_text, data, default)
        if prediction.name not in ("response", "pearson", "deviance", "working", "anscombe"):
            prediction.options.refuse("standardized studentized", "It goes with a residual.")
        return prediction

    def mu(self, options: Options) -> Statistic:
        link = self.choice.link

        def mean(at: Point) -> Floats:
            return under_rules(self.e, at, self._trials(at) * link.mean(at.index))

        def derivatives(at: Point) -> Linearized:
            mean, trials = link.mean(at.index), self._trials(at)
            return by_indexes(at, trials * mean, trials * link.slopes(at.index, mean)[0])

        label = f"Predicted mean {self.depvar}"
        statistic = Statistic(label, mean, derivatives, needs=self.trial_variables)
        return replace(statistic, description=f"predicted mean {self.depvar}")

    def response(self, options: Options) -> Statistic:
        return self._residual(
            options, "Response residual", lambda glm, x: glm.trials * _gap(glm, x)
        )

    def pearson(self, options: Options) -> Statistic:
        return self._residual(options, "Pearson residual", GlmDensity.pearson_residuals)

    def deviance(self, options: Options) -> Statistic:
        return self._residual(options, "Deviance residual", GlmDensity.deviance_residuals)

    def working(self, options: Options) -> Statistic:
        def residuals(glm: GlmDensity, index: Floats) -> Floats:
            return _gap(glm, index) / glm.link.slopes(index, glm.mean(index))[0]

        return self._residual(options, "Working residual", residuals)

    def anscombe(self, options: Options) -> Statistic:
        return self._residual(options, "Anscombe residual", GlmDensity.anscombe_residuals)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return density_scores(self._density(at), at) / self.e.scalar("phi")

        return Statistic("Score residual", of_rows, needs=[self.depvar, *self.trial_variables])

    def hat(self, options: Options) -> Statistic:
        """From the expected information of the whole sample, whatever the vce."""
        if self.e.macro("wtype") or self.e.macro("prefix") == "svy":
            raise StataError(198, "leverages are not available after a weighted fit")
        return Statistic("Hat diagonal", self._leverages, sample_only=True)

    def cooksd(self, options: Options) -> Statistic:
        def distances(at: Point) -> Floats:
            hat, squares = self._leverages(at), self._density(at).pearson_residuals(at.index) ** 2
            terms = len(at.equations[0].estimated)
            return squares * hat / (terms * self.e.scalar("phi") * (1 - hat) ** 2)

        return replace(self.hat(options), labels="Cook's distance", function=distances)

    def _leverages(self, at: Point) -> Floats:
        glm = self._density(at, is_expected=True)
        information = -glm.derivatives([at.index], slice(None)).second[0, 0]
        design = at.equations[0].design(at.covariates) * np.sqrt(information)[:, None]
        return np.sum(np.linalg.qr(design)[0] ** 2, axis=1)

    def _residual(
        self, options: Options, label: str, function: Callable[[GlmDensity, Floats], Floats]
    ) -> Statistic:
        scale = self.e.scalar("phi") if "studentized" in options else 1.0

        def residuals(at: Point) -> Floats:
            return function(self._density(at), at.index) / np.sqrt(scale)

        def standardized(at: Point) -> Floats:
            return residuals(at) / np.sqrt(1 - self._leverages(at))

        if "standardized" in options:
            return replace(self.hat(options), labels=label, function=standardized)
        return Statistic(label, residuals, needs=[self.depvar, *self.trial_variables])

    def _trials(self, at: Point) -> Floats:
        return limit_values(at, self.choice.trials)

    def _density(self, at: Point, is_expected: bool = False) -> GlmDensity:
        choice, y = self.choice, at.column(self.depvar)
        return GlmDensity(choice.family, choice.link, y, self._trials(at), is_expected)


def _gap(glm: GlmDensity, index: Floats) -> Floats:
    return glm.shares - glm.mean(index)
