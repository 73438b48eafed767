"""glm."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.counts.glm_choices import CHOICE_OPTIONS, GlmChoice, glm_choice
from pystatml.commands.estimators.counts.glm_display import SCALE_SOURCES, GlmPresentation
from pystatml.commands.estimators.counts.glm_predictions import GlmPredictions
from pystatml.commands.estimators.counts.poisson import (
    RATE_OPTIONS,
    controls_for_dispersion,
    require_counts,
)
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.binomial import Trials
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.request import Request
from pystatml.estimation.vce import VceChoice
from pystatml.inference.details import PerfectPredictor
from pystatml.inference.estimates import Estimates
from pystatml.models.counts import Counts, NegativeBinomial, poisson_start
from pystatml.models.glm import Glm, GlmDensity
from pystatml.models.glm_families import Gaussian
from pystatml.models.index_models import Free, IndexModel, Linear
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import general
from pystatml.runtime import variables
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options


class GlmCommand(GlmPresentation, Estimator):
    """Generalized linear models.

    Syntax:
        glm depvar [indepvars] [if] [in] [weight] [, family(name) link(name) noconstant
            exposure(varname) offset(varname) asis scale(x2|dev|#) irls eform shared_options]
    Example:
        glm hours educ i.married, family(gamma) link(log) eform
    Model:
            g(mu) = x b

        where mu is the mean of the outcome and g is the link. The family gives the variance as a
        function of mu. For example, family(binomial) link(logit) is a logit, which with vce(robust)
        also serves for shares between 0 and 1.
    Stores:
        @likelihood
        varfunct; varfuncf -- The name of the family, and its variance function.
        linkt; linkf -- The name of the link, and its formula.
        m; a; power -- The binomial's number of trials, the negative binomial's alpha, and the
            link's power.
        df -- The residual degrees of freedom.
        deviance; deviance_p -- The deviance, and Pearson's chi-squared.
        dispers; dispers_p -- Each of those divided by e(df).
        phi -- The scale parameter.
        bic -- The BIC, computed from the deviance.
        ll? -- The log likelihood; not with irls.
        aic? -- The AIC, divided by the number of observations; not with irls.
        scale? -- What scale() was given.
    """

    name, weights, vces = "glm", "fweight aweight iweight pweight", "oim opg eim"
    predictions = GlmPredictions
    model_based_options = "scale"
    options = f"""{CHOICE_OPTIONS}{RATE_OPTIONS}
        asis             -- Keep the terms that predict a binary outcome perfectly, and their rows.
        SCAle(x2|dev|#)  -- Multiply the variance by the Pearson or deviance dispersion, or by a
                         -- number. The default is x2 in a continuous family, and otherwise 1.
        irls             -- Fit by Fisher scoring, and use the expected information.
        ml               -- Fit by Newton's method, which is the default.
        FISHER(integer:0..1000)
                         -- Take so many steps of Fisher scoring first; 1 by default.
        MU(varname)      -- Start from these means. By default they are near the outcomes.
        INIT(varname)    -- Another name for mu().
        [ml|irls]
        [mu|init]
    """

    def check_options(self, options: Options) -> None:
        glm_choice(options)
        if options.text("scale") not in SCALE_SOURCES and options.real("scale", 1) <= 0:
            raise invalid_option("scale", "It takes x2, dev or a positive number.")

    def fit(self, request: Request) -> Estimates:
        choice, (depvar, terms) = glm_choice(request.options), request.model()
        scale, is_expected = _scale_option(request, choice), _takes_expected_information(request)
        given, is_binomial = Trials.parse(request, choice.trials), choice.family_name == "binomial"
        sample = request.sample(terms, depvar, *given.variables)
        choice, y = replace(choice, trials=given.text), request.column(depvar, sample)
        trials = given.checked(request, depvar, sample) if is_binomial else np.ones(len(y))
        _require_support(request, choice, depvar, y)
        is_binary = is_binomial and given.text == "1" and not np.any(y % 1)
        rules: list[PerfectPredictor] = []
        if is_binary:
            design, sample, success, rules = binary_data(request, depvar, terms, sample)
            y, trials = success.astype(np.float64), np.ones(len(sample))
        else:
            design = request.design(terms, sample, request.has_constant)
        linear, weights = Linear(design.matrix, request.offset(sample)), sample.unit_weights()
        if np.isnan(choice.alpha):
            choice = replace(choice, alpha=_best_alpha(linear, y, weights))
        model = Glm(GlmDensity(choice.family, choice.link, y, trials), linear, weights)
        layout = Layout().add_equation(depvar, design)
        request.log("")
        e = estimate(request, _problem(request, model, layout, sample, is_expected))
        e.details.rules = rules
        e.update(depvar=depvar, title="Generalized linear models")
        _store_choice(e, choice, is_binary)
        _store_fit(e, model, e.b[layout.estimated], sample.size)
        _store_variance(request, e, scale, model.glm.scale, is_expected)
        if "irls" in request.options:
            e.update(opt="irls", ll=None, aic=None)
        return e


def _problem(
    request: Request, model: Glm, layout: Layout, sample: Sample, is_expected: bool
) -> Problem:
    options, means = request.options, None
    if name := options.text(options.one_of("mu init", "mu")):
        means = request.column(variables.varname(request.session, name), sample)
    start = model.start(means, options.integer("fisher", 1))
    if is_expected:  # Fisher scoring alone would stop some digits short of the maximum
        start, model.glm.is_expected = preliminary_fit(model, start).point, True
    problem = Problem(model, layout, sample, start)
    problem.follows_stata = not (is_expected or model.glm.family.is_continuous)
    if not isinstance(model.glm.family, Gaussian):
        residuals = model.glm.pearson_residuals(model.linear.values(start))
        problem.controls = controls_for_dispersion(request, float(np.mean(residuals**2)))
    return problem


def _scale_option(request: Request, choice: GlmChoice) -> str:
    """x2, dev, or a number."""
    options = request.options
    if "scale" not in options:
        return "x2" if choice.family.is_continuous else "1"
    return options.text("scale")


def _takes_expected_information(request: Request) -> bool:
    """From here on the expected information passes for the Hessian."""
    is_irls = request.options.one_of("ml irls") == "irls"
    if is_irls and request.options.text("vce") == "oim":
        raise StataError(198, "vcetype oim not allowed with irls", "Leave out irls.")
    if request.vce.kind != "eim":
        return is_irls
    request.vce = VceChoice("oim")
    return True


def _require_support(request: Request, choice: GlmChoice, depvar: str, y: Floats) -> None:
    family = choice.family_name
    if family in ("poisson", "nbinomial"):
        require_counts(request, depvar, y)
    elif (family == "gamma" and y.min() < 0) or (family == "igaussian" and y.min() <= 0):
        hint = f"family({family}) is for positive outcomes; the smallest is {general(y.min())}."
        raise StataError(499, f"{depvar} has {'negative' if y.min() else 'zero'} values", hint)
    if not y.any():
        raise StataError(2000, "outcome does not vary", f"{depvar} is 0 in every row.")


def _best_alpha(linear: Linear, y: Floats, weights: Floats) -> float:
    model = IndexModel(NegativeBinomial(Counts(y)), [linear, Free()], weights)
    best = preliminary_fit(model, np.append(poisson_start(linear, y, weights), 0.0))
    if not best.scaled_gradient < 1e-4:
        raise StataError(
            430, "convergence not achieved", "alpha could not be estimated; see nbreg."
        )
    return float(np.exp(best.point[-1]))


def _store_choice(e: Estimates, choice: GlmChoice, is_binary: bool) -> None:
    e.keep(choice)
    (family, variance), (link, formula) = choice.family_texts(), choice.link_texts()
    e.update(
        varfunct="Bernoulli" if is_binary else family, varfuncf=variance, linkt=link, linkf=formula,
        m=choice.trials, power=choice.power, a=choice.alpha, ml_method="e2",
    )  # fmt: skip


def _store_fit(e: Estimates, model: Glm, b: Floats, size: float) -> None:
    index, weights = model.linear.values(b), model.weights
    deviance = float(weights @ model.glm.deviances(index))
    pearson = float(weights @ model.glm.pearson_residuals(index) ** 2)
    parameters = len(b) - (e.matrix("Cns").shape[0] if "Cns" in e else 0)
    df = size - parameters
    e.update(
        df=df, deviance=deviance, deviance_p=pearson, dispers=np.divide(deviance, df),
        dispers_p=np.divide(pearson, df), bic=deviance - df * np.log(size),
        aic=2 * (parameters - e.scalar("ll")) / size if "ll" in e else None,
    )  # fmt: skip


def _store_variance(
    request: Request, e: Estimates, scale: str, fitted_scale: float, is_expected: bool
) -> None:
    """The likelihood held the scale at `fitted_scale`; the variance takes that of scale()."""
    source = {"x2": "dispers_p", "dev": "dispers"}.get(scale)
    phi = e.scalar(source) if source else request.options.real("scale", 1.0)
    is_continuous = e.record(GlmChoice).family.is_continuous
    e.update(phi=phi if is_continuous else 1, scale=request.options.text("scale"))
    # Without residual degrees of freedom there is no scale, and so no standard error.
    ratio, kind = (phi / fitted_scale if np.isfinite(phi) else 0.0), e.macro("vce")
    if request.vce.is_sandwich:
        if is_expected and not request.survey:
            e.update(vcetype="Semirobust")
        if ratio:
            _multiply(e, "V_modelbased", ratio)
        return
    _multiply(e, "V", ratio**2 if kind == "opg" and is_continuous else ratio)
    store_model_test(e, e.details.maximum, None, may_use_lr=False)
    if kind == "oim":
        e.update(vce="eim" if is_expected else "oim", vcetype="EIM" if is_expected else "OIM")


def _multiply(e: Estimates, name: str, factor: float) -> None:
    e.results[name] = e.matrix(name).with_values(e.matrix(name).values * factor)


glm = GlmCommand()
