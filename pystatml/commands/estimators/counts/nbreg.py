"""nbreg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.counts.poisson import (
    INCIDENCE_RATES,
    RATE_OPTIONS,
    CountData,
    count_data,
)
from pystatml.commands.estimators.counts.predictions import NbregPredictions
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.counts import NegativeBinomial, without_slopes
from pystatml.models.index_models import Free, IndexModel
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed
from pystatml.output.headers import bottom_aligned, header

_PARAMETERS = {"mean": "alpha", "constant": "delta"}
# A dispersion that adds less than this share to the Poisson's variance is as good as zero.
_VANISHED = 1e-4
_LEAST_START = np.log(0.05)


class Nbreg(Estimator):
    """Negative binomial regression.

    Syntax:
        nbreg depvar [indepvars] [if] [in] [weight] [, noconstant dispersion(mean|constant)
            exposure(varname) offset(varname) nolrtest irr shared_options]
    Example:
        nbreg hours educ i.married, irr
    Model:
        The count has the mean mu = exp(x b), times any exposure, and a variance above the
        Poisson's: mu (1 + alpha mu), or with dispersion(constant), mu (1 + delta). e(b) holds the
        log of alpha or delta. The test below the table is against the Poisson model.
    Stores:
        @likelihood @pseudo_r2 @comparison?
        dispers -- mean or constant.
        alpha?; delta? -- The dispersion, under the name that its form has.
        chi2_ct? -- The kind of the test below the table: LR.
    """

    name, eform = "nbreg", INCIDENCE_RATES
    predictions = NbregPredictions
    options = f"""{RATE_OPTIONS}
        Dispersion({{Mean|Constant}})  -- The variance is mu (1 + alpha mu) under mean, the
                                       -- default, and mu (1 + delta) under constant.
        NOLRtest                       -- Leave out the test against the Poisson model.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        data = count_data(request, depvar, terms, sample)
        dispersion = request.options.keyword("dispersion", "mean")
        density, parameter = (
            NegativeBinomial(data.counts, dispersion != "mean"),
            _PARAMETERS[dispersion],
        )
        layout = Layout().add_equation(depvar, data.design)
        layout.add_parameters([f"ln{parameter}"], has_parameter_equations(request))
        request.log("", "Fitting Poisson model:", "")
        poisson = preliminary_fit(*data.poisson(), request)
        model = IndexModel(density, [data.linear, Free()], data.weights)
        start, null_value = _start(request, data, density, poisson.point)
        request.log("", "Fitting full model:", "")
        e = estimate(
            request, Problem(model, layout, sample, start, tested=[depvar], null_value=null_value)
        )
        e.update(depvar=depvar, title="Negative binomial regression", dispers=dispersion)
        e.update(k_aux=1, ml_method="d2", **{parameter: np.exp(e.b[-1])})
        store_pseudo_r2(e)
        if "nolrtest" not in request.options:
            store_comparison(e, poisson.value, 1)
            e.update(chi2_ct="LR" if "chi2_c" in e else "")
        excess = e.scalar(parameter) * (1 if density.is_constant else data.counts.y.mean())
        if excess < _VANISHED and "Cns" not in e:
            e.details.note(f"Note: {parameter} went to zero: the data show no overdispersion.")
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        right = [report.number("Number of obs", "N"), *report.model_test()]
        if "r2_p" in e:
            right.append(("Pseudo R2", fixed(e.scalar("r2_p"), 4)))
        bottom = [f"Dispersion: {e.macro('dispers')}", report.likelihood_line()]
        return header(bottom_aligned([e.macro("title")], bottom, len(right)), right)

    def table(self, report: Report) -> CoefficientTable:
        report.hide_parameter_tests()
        dispersion = report.shown[-1].exponentiated()
        return report.with_derived({_PARAMETERS[report.e.macro("dispers")]: dispersion})

    def footer(self, report: Report) -> list[str]:
        return boundary_test_line(report.e, f"of {_PARAMETERS[report.e.macro('dispers')]}=0")


def _start(
    request: Request, data: CountData, density: NegativeBinomial, poisson: Floats
) -> tuple[Floats, float | None]:
    """The Poisson's coefficients with the dispersion of the model without slopes, and its value."""
    if not data.design.has_constant:
        return np.append(poisson, 0.0), None
    request.log("", "Fitting constant-only model:", "")
    restricted = without_slopes(density, data.linear, data.weights)
    null = preliminary_fit(restricted, np.array([data.constant(), 0.0]), request)
    # From a dispersion near zero the search could not get away, since the likelihood is flat there.
    return np.append(poisson, max(null.point[-1], _LEAST_START)), null.value


nbreg = Nbreg()
