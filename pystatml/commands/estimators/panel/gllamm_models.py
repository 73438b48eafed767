"""The likelihoods of gllamm: the multinomial logit, and the other links with one intercept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.estimators.panel.gllamm_data import Responses, responses
from pystatml.commands.estimators.panel.pooled import Pooled, pooled_model
from pystatml.data.matrix import Name, equations
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.fitting import Problem, preliminary_fit
from pystatml.estimation.request import Request
from pystatml.inference.likelihood import Likelihood
from pystatml.models.effect_loadings import cholesky_loadings
from pystatml.models.multinomial_logit import MultinomialLogit
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.models.random_intercept import RandomInterceptModel
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import GaussHermite
from pystatml.syntax.options import Options

_STARTING_SD = 0.5


def check_link(options: Options, link: str) -> None:
    """Refuse the options that belong to other links."""
    if link != "mlogit":
        options.refuse("expanded basecategory", "It belongs to link(mlogit).")
        if link in ("ologit", "oprobit"):
            options.refuse("noconstant", "The thresholds take the place of the constant.")
        return
    options.refuse("offset", "It is not available with link(mlogit).")
    if words := options.text("expanded").split():
        if len(words) != 3 or words[2] not in ("m", "o"):
            hint = "Write expand(RESPONSE CHOSEN m), or o for one equation."
            raise invalid_option("expand", hint)
        if words[2] == "o":
            options.refuse("basecategory", "With one equation there is no base category.")


def one_intercept_problem(
    request: Request, link: str, cluster: str, effects: Sequence[str], rule: GaussHermite
) -> tuple[Problem, Pooled]:
    depvar, terms = request.model()
    named = [name for name in effects if name != "_cons"]
    sample = request.sample(terms, depvar, cluster, *named).grouped_by(cluster)
    if len(effects) > 1 or any(np.any(request.column(name, sample) != 1) for name in named):
        raise unsupported(
            "gllamm with random slopes", "Under this link there is one random intercept."
        )
    pooled = pooled_model(request, link, depvar, terms, sample)
    layout, sample = Layout().add_equation(depvar, pooled.design), pooled.sample
    layout.names += [Name(f"_cut1{number}", "_cons") for number in pooled.cut_numbers]
    start = np.append(preliminary_fit(pooled.model, pooled.start).point, _STARTING_SD)
    model = intercept_likelihood(pooled, len(rule.log_weights), rule.adaptive)
    return Problem(model, layout, sample, start, tested=[depvar]), pooled


def intercept_likelihood(pooled: Pooled, points: int, is_adaptive: bool) -> Likelihood:
    sample = pooled.sample
    rows = pooled.model.reweighted(np.ones(len(sample)))
    return RandomInterceptModel(rows, sample.panels, sample.unit_weights(), points, is_adaptive)


def multinomial_problem(
    request: Request,
    cluster: str,
    effects: Sequence[str],
    places: Sequence[tuple[int, int]],
    rule: GaussHermite,
) -> tuple[Problem, Floats]:
    """With the share of each effect in each equation."""
    data = responses(request, cluster, effects)
    _require_identified(data.effects)
    (likelihood, start), tested = _model(data, places, rule), equations(data.layout.names)
    return Problem(likelihood, data.layout, data.sample, start, tested=tested), data.effects


def _model(
    data: Responses, places: Sequence[tuple[int, int]], rule: GaussHermite
) -> tuple[Likelihood, Floats]:
    """The parameters of the effects are the elements of their covariance's Cholesky factor."""
    outcomes, weights = data.outcomes, data.sample.unit_weights()
    coding = outcomes.count, outcomes.base
    pooled = MultinomialLogit(data.x, outcomes.codes, *coding, data.clusters.spread(weights))
    slopes = preliminary_fit(data.tied(pooled), np.zeros(data.layout.estimated.sum())).point
    rows = PanelOutcomes(data.x, outcomes.codes, data.clusters, *coding, weights)
    likelihood = RandomEffectsLogit(rows, cholesky_loadings(data.effects, places=places), rule)
    start = np.append(slopes, [_STARTING_SD if row == column else 0.0 for row, column in places])
    return data.tied(likelihood, len(places)), start


def _require_identified(effects: Floats) -> None:
    if np.linalg.matrix_rank(effects) < effects.shape[1]:
        hint = (
            "An effect that all alternatives share, or that repeats the others, cancels.\n"
            "With expand(), give eqs() variables that mark alternatives other than the base."
        )
        raise StataError(498, "the random effects are not identified", hint)
