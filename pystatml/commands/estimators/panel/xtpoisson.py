"""xtpoisson."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.counts.poisson import (
    INCIDENCE_RATES,
    RATE_OPTIONS,
    count_data,
    require_counts,
)
from pystatml.errors import StataError, no_observations, unsupported
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.statistic import Statistic
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.counts import Counts
from pystatml.models.index_models import Linear
from pystatml.models.panel_poisson import PanelPoisson
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import count, plural
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term


class XtpoissonPredictions(Predictions):
    statistics, for_margins = "xb stdp nu0 iru0", "xb nu0 iru0"
    meanings = """
        nu0   -- The expected count, with a panel effect a_i of 1.
        iru0  -- The same for one unit of exposure, that is without the offset.
    """

    def nu0(self, options: Options) -> Statistic:
        return Statistic("Predicted number of events (assuming u_i=0)", lambda at: np.exp(at.index))

    def iru0(self, options: Options) -> Statistic:
        equation = replace(self.equations[0], offset="")
        label = "Predicted incidence rate (assuming u_i=0)"
        return Statistic(label, lambda at: np.exp(replace(at, equations=[equation]).index))


class Xtpoisson(Estimator):
    """Poisson regression with random panel effects from a gamma distribution, or fixed effects.

    With fe, the robust variance has no factor for the number of panels. That follows our memory
    of Stata, and agrees with the community's xtpqml.

    Syntax:
        xtpoisson depvar [indepvars] [if] [in] [iweight] [, re|fe i(varname) noconstant
            exposure(varname) offset(varname) irr shared_options]
    Example:
        xtpoisson hours exper i.married, fe i(nr) vce(robust)
    Model:
        The count of panel i in period t is Poisson with mean a_i exp(x_it b). With re, a_i follows
        a gamma distribution with mean 1 and variance alpha, and is independent of x. With fe, a_i
        may be anything: it drops out of the likelihood given the panel's total. So do terms that
        are constant within panels, and panels with one row or only zeros.
    Stores:
        @likelihood @panels @comparison?
        model -- re or fe.
        alpha? -- With re, the variance of the effects.
        distrib? -- With re, their distribution: Gamma.
    """

    name, eform, weights = "xtpoisson", INCIDENCE_RATES, "iweight"
    predictions = XtpoissonPredictions
    options = f"""{RATE_OPTIONS}
        re          -- Random effects, the default.
        fe          -- Fixed effects, by conditioning on each panel's total.
        i(varname)  -- The panel variable. The default is that of xtset.
        NORMal      -- Refused; gllamm with family(poisson) fits a normal random intercept.
        pa          -- Refused: population-averaged models are not fitted.
        [re|fe] [normal|pa]
    """

    def check_options(self, options: Options) -> None:
        if lacking := options.one_of("normal pa"):
            raise unsupported(f"xtpoisson, {lacking}", "gllamm fits a normal random intercept.")
        if "fe" in options:
            options.refuse("noconstant", "It belongs to xtpoisson, re.")

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        fit = _fixed_effects if "fe" in request.options else _random_effects
        e = fit(request, depvar, terms, sample)
        e.update(depvar=depvar, ml_method="d2")
        return e

    def header(self, report: Report) -> list[str]:
        return panels.panel_header(report)

    def table(self, report: Report) -> CoefficientTable:
        if report.e.macro("model") == "fe":
            return report.table()
        report.hide_parameter_tests()
        return report.with_derived({"alpha": report.shown[-1].exponentiated()})

    def footer(self, report: Report) -> list[str]:
        return boundary_test_line(report.e, "of alpha=0")


def _random_effects(request: Request, depvar: str, terms: list[Term], sample: Sample) -> Estimates:
    data = count_data(request, depvar, terms, sample)
    request.log("", "Fitting Poisson model:", "")
    pooled = preliminary_fit(*data.poisson(), request)
    model = PanelPoisson(data.linear, data.counts, sample.panels, sample.unit_weights(), False)
    layout = Layout().add_equation(depvar, data.design)
    layout.add_parameters(["lnalpha"], has_parameter_equations(request))
    request.log("", "Fitting full model:", "")
    start = np.append(pooled.point, 0.0)
    e = estimate(request, Problem(model, layout, sample, start, tested=[depvar]))
    e.update(title="Random-effects Poisson regression", model="re", distrib="Gamma")
    e.update(alpha=np.exp(e.b[-1]), k_aux=1)
    panels.store_groups(e, sample)
    store_comparison(e, pooled.value, 1)
    panels.note_vanished(e, ["alpha"], [e.scalar("alpha")])
    return e


def _fixed_effects(request: Request, depvar: str, terms: list[Term], sample: Sample) -> Estimates:
    require_counts(request, depvar, request.column(depvar, sample))
    sample = _informative(request, depvar, sample)
    design = request.within_design(terms, sample)
    if not design.estimated:
        raise StataError(102, "too few variables specified", "No term varies within a panel.")
    index, counts = (
        Linear(design.matrix, request.offset(sample)),
        Counts(request.column(depvar, sample)),
    )
    model = PanelPoisson(index, counts, sample.panels, sample.unit_weights(), True)
    request.log("")
    layout = Layout().add_equation(depvar, design)
    e = estimate(request, Problem(model, layout, sample, np.zeros(index.size)))
    if request.vce.kind in ("robust", "cluster"):
        e.update(V=e.matrix("V").with_values(e.V * (1 - 1 / e.scalar("N_clust"))))
        store_model_test(e, e.scalar("ll"), None, may_use_lr=False)
    e.update(title="Conditional fixed-effects Poisson regression", model="fe")
    panels.store_groups(e, sample)
    return e


def _informative(request: Request, depvar: str, sample: Sample) -> Sample:
    groups = sample.panels
    is_single = groups.sizes == 1
    is_empty = (groups.sum(request.column(depvar, sample)) == 0) & ~is_single
    for reason, lost in (("only one obs per group", is_single), ("all zero outcomes", is_empty)):
        if lost.any():
            size = f"{plural(lost.sum(), 'group')} ({count(groups.sizes[lost].sum())} obs)"
            request.out.line(f"note: {size} dropped because of {reason}")
    if (is_single | is_empty).all():
        raise no_observations("No panel has several rows and a positive count.")
    return sample.keep(groups.spread(~(is_single | is_empty)))


xtpoisson = Xtpoisson()
