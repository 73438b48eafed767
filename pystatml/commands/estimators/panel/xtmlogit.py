"""xtmlogit: its options and its report. The two estimators have modules of their own."""

from __future__ import annotations

from pystatml.commands.estimators.panel.random_effects import requested_integration
from pystatml.commands.estimators.panel.xtmlogit_estat import estat_sd
from pystatml.commands.estimators.panel.xtmlogit_fe import (
    FE_OPTIONS,
    fit_fixed_effects,
    parse_rsample,
)
from pystatml.commands.estimators.panel.xtmlogit_predictions import (
    FixedEffectsPredictions,
    RandomEffectsPredictions,
    xtmlogit_predictions,
)
from pystatml.commands.estimators.panel.xtmlogit_re import RE_OPTIONS, fit_random_effects
from pystatml.errors import invalid_option
from pystatml.estimation import panels
from pystatml.estimation.comparison import variances_test_lines
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import for_macro
from pystatml.syntax.options import Options


class Xtmlogit(Estimator):
    """Multinomial logit with random or fixed panel effects.

    Syntax:
        xtmlogit depvar [indepvars] [if] [in] [weight] [, re i(varname) baseoutcome(#) noconstant
            covariance(independent|shared|identity|exchangeable|unstructured)
            intmethod(mvaghermite|ghermite|halton) intpoints(#) intburn(#) intprimes(numlist)
            startgrid(numlist) lrmodel rrr shared_options]
        xtmlogit depvar [indepvars] [if] [in] [weight], fe [i(varname) baseoutcome(#)
            rsample(#[, rseed(#)]) force favor(speed|space) nodots rrr shared_options]
    Example:
        generate job = 1 + (occupation > 4) + (occupation > 6)
        xtmlogit job exper i.married, covariance(unstructured)
    Model:
        Panel i has outcome j at time t with the probability

            exp(x_it b_j + u_ij) / sum over k of exp(x_it b_k + u_ik)

        where b and u are zero for the base outcome. With re, the effects u are normal and
        independent of x, and are integrated out. With fe they may be related to x in any way: the
        likelihood conditions on how often each panel has each outcome, so constants, covariates
        that do not vary within panels, and panels whose outcome never changes all drop out. `xtset`
        or i() names the panels.
    Stores:
        @likelihood @outcomes @panels @quadrature? @comparison? @null? @dropped? @permutations?
        model -- re or fe.
        covariance? -- With re, the structure of the effects' covariance.
        cmd2? -- With re, xtmlogit. As in Stata, e(cmd) is then gsem.
        rank0? -- With lrmodel, the number of parameters of the model without slopes.
        rssize?; nperm_sampled?; rs_rngstate? -- With rsample(): the percentage, the number of
            permutations drawn, and the state of the generator before that.
    """

    name = "xtmlogit"
    predictions = staticmethod(xtmlogit_predictions)
    kinds_of_predictions = {"re": RandomEffectsPredictions, "fe": FixedEffectsPredictions}
    options = f"""
        re              -- Random effects, which is the default.
        fe              -- Fixed effects, by conditional likelihood.
        i(varname)      -- The panel variable; by default that of xtset.
        Baseoutcome(#)  -- The outcome that the others are compared with. By default it is the most
                        -- frequent one.
        {RE_OPTIONS}
        {FE_OPTIONS}
        [re|fe]
    """
    eform = Eform("RRr", "RRR", "baseline relative risk (conditional on zero random effects)")
    estat = {"sd": estat_sd}
    points_option = "intpoints"

    def check_options(self, options: Options) -> None:
        model = options.one_of("re fe", "re")
        other, its_options = ("fe", FE_OPTIONS) if model == "re" else ("re", RE_OPTIONS)
        options.refuse(its_options, f"It belongs to xtmlogit, {other}.")
        if model == "re":
            requested_integration(options)
        parse_rsample(options)
        if not all(variance > 0 for variance in options.numlist("startgrid")):
            raise invalid_option("startgrid", "The variances must be positive.")

    def fit(self, request: Request) -> Estimates:
        model = request.options.one_of("re fe", "re")
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        fit = fit_random_effects if model == "re" else fit_fixed_effects
        estimates = fit(request, depvar, terms, sample)
        estimates.update(model=model, ml_method="d2")
        _store_predictions(estimates, model)
        return estimates

    def header(self, report: Report) -> list[str]:
        is_integrated = "intmethod" in report.e
        return panels.panel_header(report, panels.quadrature_lines(report) if is_integrated else ())

    def footer(self, report: Report) -> list[str]:
        return variances_test_lines(report.e, "vs. multinomial logit")


def _store_predictions(e: Estimates, model: str) -> None:
    default = "pr" if model == "re" else "pu0"
    outcomes = map(for_macro, e.matrix("out").values[0])
    e.update(
        predict="xtmlogit_p",
        marginsok="pr pu0 xb xb0" if model == "re" else "pu0 xb",
        marginsnotok="pcr xbu stdp REFfects SCores" if model == "re" else "stdp",
        marginsdefault=" ".join(f"predict({default} outcome({value}))" for value in outcomes),
    )


xtmlogit = Xtmlogit()
