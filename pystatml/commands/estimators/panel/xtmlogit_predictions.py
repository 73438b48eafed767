"""Predictions after xtmlogit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.panel.random_effects import (
    Integration,
    covariance_of,
    integration_rule,
)
from pystatml.estimation.prediction.integration import INTEGRATION_OPTIONS, prediction_rule
from pystatml.estimation.prediction.outcomes import (
    OutcomePredictions,
    logit_derivatives,
    logit_probabilities,
)
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic
from pystatml.inference.estimates import Estimates
from pystatml.models.effect_predictions import IntegratedOutcomes
from pystatml.models.multinomial_logit import outcome_probabilities
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import Rule
from pystatml.syntax.options import Options


def xtmlogit_predictions(e: Estimates) -> OutcomePredictions:
    return (RandomEffectsPredictions if e.macro("model") == "re" else FixedEffectsPredictions)(e)


class FixedEffectsPredictions(OutcomePredictions):
    statistics, for_margins = "pu0 xb stdp", "pu0 xb"
    meanings = """
        pu0  -- The probability of each outcome, if the panel's effects are zero.
    """

    def pu0(self, options: Options) -> Statistic:
        return self.probabilities(logit_probabilities, logit_derivatives, "|u=0")


class RandomEffectsPredictions(FixedEffectsPredictions):
    statistics = "Pr pcr pu0 xb xb0 xbu stdp REFfects SCores"
    options = f"{OutcomePredictions.options} RESEs() {INTEGRATION_OPTIONS}"
    for_margins = "pr pu0 xb"
    synonyms = {"xb0": "xb"}
    meanings = """
        pr        -- The probability of each outcome, with the effects integrated out.
        pcr       -- That probability at the posterior means of the panel's effects.
        xb0       -- The same as xb.
        xbu       -- x b plus the posterior mean of the effect.
        reffects  -- The posterior means of the effects.
        scores    -- The derivatives of each panel's log likelihood, with a variable for each column
                  -- of e(b). Give stub*.
    """

    def __init__(self, e: Estimates) -> None:
        super().__init__(e)
        self._covariance, self._variances = covariance_of(e)
        self._rule = integration_rule(e.record(Integration), self._covariance.dimensions)
        self._others = [place for place in range(len(self.outcomes)) if place != self.base]

    def pr(self, options: Options) -> Statistic:
        rule, note = self._prior_rule(options)

        def integrated(at: Point) -> IntegratedOutcomes:
            return self._integrated(at.b, rule)

        def derivatives(at: Point) -> Linearized:
            found = integrated(at).derivatives(at.indexes[:, self._others])

            def gradient(column: int, weights: Floats) -> Floats:
                by_index = np.zeros(at.indexes.shape, order="F")
                by_index[:, self._others] = found.by_index[:, column] * weights[:, None]
                total = at.gradient(by_index, np.zeros(len(at.parameter_positions)))
                total[self._variances] = weights @ found.by_parameter[:, column]
                return total

            return Linearized(found.values, gradient)

        statistic = self.probabilities(
            lambda at: integrated(at).probabilities(at.indexes[:, self._others]), derivatives
        )
        return replace(statistic, note=note)

    def _integrated(self, b: Floats, rule: Rule) -> IntegratedOutcomes:
        return IntegratedOutcomes(self.base, self._covariance.loadings, b[self._variances], rule)

    def _prior_rule(self, options: Options) -> tuple[Rule, str]:
        fitted, effects = self.e.record(Integration), self._covariance.dimensions
        if fitted.method == "halton":
            draws = options.integer("intpoints", fitted.points)
            return integration_rule(replace(fitted, points=draws), effects), ""

        def averaged(rule: Rule, indexes: Floats) -> Floats:
            return self._integrated(self.e.b, rule).probabilities(indexes)

        return prediction_rule(options, fitted.points, averaged, len(self._others), effects)

    def pcr(self, options: Options) -> Statistic:
        def conditional(at: Point) -> Floats:
            return outcome_probabilities(self._with_effects(at).T).T

        statistic = self.probabilities(conditional, condition="|u")
        return replace(statistic, group=self.e.macro("ivar"), sample_only=True)

    def xbu(self, options: Options) -> Statistic:
        labels = self.equation_labels("Linear prediction with random effects")
        return replace(self._of_panels(labels, self._with_effects), picked_by="outcome")

    def reffects(self, options: Options) -> Statistic:
        effects = self._covariance.effects

        def moments(at: Point) -> Floats:
            # A shared effect is the same in every equation.
            return np.hstack([moment[:, : len(effects)] for moment in self._posterior(at)])

        labels = [f"Empirical Bayes means for {effect}" for effect in effects]
        return replace(self._of_panels(labels, moments), errors_option="reses")

    def scores(self, options: Options) -> Statistic:
        def on_last_rows(at: Point) -> Floats:
            model, positions = self._likelihood(at)
            by_panel = np.zeros((at.groups.count, len(at.b)))
            by_panel[:, positions] = model.scores(at.b[positions])
            scores = np.full((len(at.covariates), len(at.b)), np.nan)
            scores[at.groups.bounds[1:] - 1] = by_panel
            return scores

        return self._of_panels([f"Score for {name}" for name in self.e.names], on_last_rows)

    def _of_panels(self, labels: Sequence[str], function: Callable[[Point], Floats]) -> Statistic:
        return Statistic(labels, function, group=self.e.macro("ivar"), sample_only=True)

    def _likelihood(self, at: Point) -> tuple[RandomEffectsLogit, list[int]]:
        """The fit's likelihood, and the places of its parameters in e(b)."""
        equations = [at.equations[place] for place in self._others]
        codes = np.searchsorted(self.outcomes, at.column(self.depvar))
        design = equations[0].design(at.covariates)
        data = PanelOutcomes(design, codes, at.groups, len(self.outcomes), self.base)
        positions = [position for equation in equations for position in equation.estimated]
        model = RandomEffectsLogit(data, self._covariance.loadings, self._rule)
        return model, positions + self._variances

    def _posterior(self, at: Point) -> list[Floats]:
        """The means and the standard deviations, as rows x equations without the base."""
        model, positions = self._likelihood(at)
        return [at.groups.spread(moment) for moment in model.posterior_effects(at.b[positions])]

    def _with_effects(self, at: Point) -> Floats:
        return at.indexes + np.insert(self._posterior(at)[0], self.base, 0.0, axis=1)
