"""Predictions after melogit and meprobit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.commands.estimators.panel.intercept_predictions import InterceptPredictions
from pystatml.commands.estimators.panel.pooled import ERRORS
from pystatml.data.dataset import Dataset
from pystatml.errors import StataError
from pystatml.estimation.binomial import Trials
from pystatml.estimation.prediction.integration import INTEGRATION_OPTIONS, logit_intercept_rule
from pystatml.estimation.prediction.predictions import Prediction
from pystatml.estimation.prediction.ranges import limit_values
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.inference.details import Record
from pystatml.models.glm import GlmDensity
from pystatml.numerics.arrays import Floats
from pystatml.syntax.options import Options


@dataclass(frozen=True)
class GroupEffects(Record):
    """The posterior of each group's intercept, in the order of the groups."""

    kind = "group effects"

    means: Floats
    errors: Floats


class MultilevelPredictions(InterceptPredictions):
    statistics = "mu Pr eta FITted xb stdp REFfects PEArson DEViance ANScombe SCores"
    for_margins = "mu pr eta xb"
    options = "NOOFFset MARGinal CONDitional({EBMEANs|FIXEDonly}) FIXEDonly EBMEANs reses()"
    options += f" [marginal|conditional|fixedonly|ebmeans] {INTEGRATION_OPTIONS}"
    synonyms = {"fitted": "eta"}
    meanings = """
        mu         -- The expected outcome.
        pr         -- The probability of a positive outcome.
        eta        -- x b plus the group's intercept.
        fitted     -- x b plus the group's intercept.
        xb         -- x b alone.
        reffects   -- The posterior mean of the group's intercept.
        pearson    -- The residual over the outcome's standard deviation.
        deviance   -- The signed root of the row's deviance.
        anscombe   -- The residual, transformed to be nearly normal.
        marginal   -- Integrate the intercept out. This is the default of margins.
        conditional(ebmeans|fixedonly)
                   -- Put in the intercept's posterior mean, which is the default of predict, or
                   -- zero.
        fixedonly  -- Short for conditional(fixedonly).
        ebmeans    -- Short for conditional(ebmeans).
    """

    def chosen(self, option_text: str, data: Dataset, default: str = "") -> Prediction:
        """Margins, which names its default, integrates the intercept out unless told otherwise."""
        prediction = super().chosen(option_text, data, default)
        if prediction.name in ("xb", "stdp", "reffects", "scores"):
            prediction.options.refuse(
                "marginal conditional", f"It does not go with {prediction.name}."
            )
        elif prediction.name in ("pearson", "deviance", "anscombe"):
            prediction.options.refuse("marginal", f"It does not go with {prediction.name}.")
        elif default and prediction.statistic.sample_only:
            if _treatment(prediction.options, ""):
                hint = "Use marginal or conditional(fixedonly)."
                raise StataError(322, "margins cannot condition on estimated effects", hint)
            return super().chosen(f"{option_text} marginal", data, default)
        return prediction

    def pr(self, options: Options) -> Statistic:
        return self._mean(options, Trials("1"))

    def mu(self, options: Options) -> Statistic:
        return self._mean(options, Trials(self.e.macro("binomial") or "1"))

    def _mean(self, options: Options, trials: Trials) -> Statistic:
        error, treatment = ERRORS[self.e.macro("link")], _treatment(options)
        is_probit = self.link == "probit"
        rule = logit_intercept_rule(options, self.e.details.points, self.variance(self.e.b))

        def scaled(at: Point, probability: Floats) -> Floats:
            mean = probability * limit_values(at, trials.text)
            return mean if at.covariates.replaced else under_rules(self.e, at, mean)

        def marginal(at: Point) -> Floats:
            variance = self.variance(at.b)
            if is_probit:
                return scaled(at, error.cdf(at.index / np.sqrt(1 + variance)))
            return scaled(at, rule.mean(error.cdf, at.index, variance))

        if treatment == "marginal":
            note = "" if is_probit else rule.note  # the probit's integral is exact
            return Statistic("Marginal predicted mean", marginal, needs=trials.variables, note=note)
        statistic = self._given(treatment, "Predicted mean", lambda at, x: scaled(at, error.cdf(x)))
        return replace(statistic, needs=trials.variables)

    def eta(self, options: Options) -> Statistic:
        return self._given(_treatment(options), "Linear predictor", lambda at, index: index)

    def pearson(self, options: Options) -> Statistic:
        return self._residuals(options, "Pearson", GlmDensity.pearson_residuals)

    def deviance(self, options: Options) -> Statistic:
        return self._residuals(options, "Deviance", GlmDensity.deviance_residuals)

    def anscombe(self, options: Options) -> Statistic:
        return self._residuals(options, "Anscombe", GlmDensity.anscombe_residuals)

    def _residuals(
        self, options: Options, kind: str, function: Callable[[GlmDensity, Floats], Floats]
    ) -> Statistic:
        needs = [self.depvar, *Trials(self.e.macro("binomial") or "1").variables]
        statistic = self._given(
            _treatment(options), f"{kind} residuals", lambda at, x: function(self.binomial(at), x)
        )
        return replace(statistic, needs=needs)

    def reffects(self, options: Options) -> Statistic:
        effects, group = self.e.record(GroupEffects), self.e.macro("ivar")
        return Statistic(
            f"Empirical Bayes means for _cons[{group}]",
            lambda at: at.groups.spread(np.column_stack([effects.means, effects.errors])),
            group=group,
            sample_only=True,
            errors_option="reses",
        )

    def _given(
        self, treatment: str, label: str, function: Callable[[Point, Floats], Floats]
    ) -> Statistic:
        """`function` takes the index with each group's posterior mean, or with no intercept."""
        if treatment != "ebmeans":
            return Statistic(f"{label}, fixed portion only", lambda at: function(at, at.index))
        means = self.e.record(GroupEffects).means
        return Statistic(
            label,
            lambda at: function(at, at.index + at.groups.spread(means)),
            description="fixed effects and posterior means of random effects",
            group=self.e.macro("ivar"),
            sample_only=True,
        )


def _treatment(options: Options, default: str = "ebmeans") -> str:
    """What becomes of the intercept: marginal, fixedonly or ebmeans."""
    given = options.one_of("marginal conditional fixedonly ebmeans", default)
    return options.keyword("conditional") if given == "conditional" else given
