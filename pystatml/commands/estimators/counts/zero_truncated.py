"""tpoisson and tnbreg, for counts that are seen only if positive."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.counts.poisson import INCIDENCE_RATES, RATE_OPTIONS, count_data
from pystatml.commands.estimators.counts.predictions import NbregPredictions, PoissonPredictions
from pystatml.errors import StataError, unsupported
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import boundary_test_line, store_comparison
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.counts import Counts, NegativeBinomial, Poisson
from pystatml.models.index_models import Density, Free, IndexModel
from pystatml.models.modified_densities import Not, Truncated
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options


def _positive(y: Floats, has_dispersion: bool) -> Density:
    kind = NegativeBinomial if has_dispersion else Poisson
    return Truncated(kind(Counts(y)), Not(kind(Counts(np.zeros(len(y))))))


class TpoissonPredictions(PoissonPredictions):
    """All but cm and the scores are of the count before truncation."""

    statistics, for_margins = "n ir cm Pr() xb stdp SCores", "n ir cm pr xb"
    meanings = """
        n   -- The expected count before truncation.
        cm  -- The expected count, given that it is positive.
    """

    def cm(self, options: Options) -> Statistic:
        def mean(at: Point) -> Floats:
            return np.exp(at.index) / self.at_least(np.ones(1), at)

        return Statistic(f"Conditional mean of {self.depvar} > 0", mean)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return density_scores(_positive(at.column(self.depvar), bool(at.parameters.size)), at)

        return score_statistic(self, of_rows, [self.depvar])


class TnbregPredictions(NbregPredictions, TpoissonPredictions):
    pass


class Tpoisson(Estimator):
    """Poisson regression of a count that is never zero. ztp is the older name.

    Syntax:
        tpoisson depvar [indepvars] [if] [in] [weight] [, ll(0) noconstant exposure(varname)
            offset(varname) irr shared_options]
    Example:
        tpoisson occupation educ
    Model:
        The count is Poisson with mean exp(xb), but rows with a count of zero are not in the data.
        So the likelihood of a row is Pr(y) / (1 - Pr(0)). The coefficients describe the whole
        population, zeros included.
    Stores:
        @likelihood @pseudo_r2?
        llopt -- The point of truncation: 0.
    """

    name, title, has_dispersion = "tpoisson", "Truncated Poisson regression", False
    eform, predictions = INCIDENCE_RATES, TpoissonPredictions
    options = f"""{RATE_OPTIONS}
        ll(#)  -- The point of truncation, which must be 0, the default.
    """

    def check_options(self, options: Options) -> None:
        if to_number(options.text("ll", "0")) != 0:
            raise unsupported("truncation at a count other than zero")

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        data = count_data(request, depvar, terms, sample := request.sample(terms, depvar))
        if data.counts.y.min() <= 0:
            hint = f"Leave the zeros out with if {depvar} > 0."
            raise StataError(459, f"{depvar} must be greater than zero", hint)
        if data.counts.y.max() <= 1:
            raise StataError(498, f"{depvar} is never above 1", "The likelihood has no maximum.")
        layout, free = Layout().add_equation(depvar, data.design), []
        plain = IndexModel(_positive(data.counts.y, False), [data.linear], data.weights)
        model, start = plain, data.poisson()[1]
        if self.has_dispersion:
            request.log("", "Fitting truncated Poisson model:", "")
            poisson, free = preliminary_fit(plain, start, request), [Free()]
            layout.add_parameters(["lnalpha"], has_parameter_equations(request))
            model = IndexModel(_positive(data.counts.y, True), [data.linear, *free], data.weights)
            start = np.append(poisson.point, 0.0)
            request.log("", "Fitting full model:")
        problem = Problem(model, layout, sample, start, tested=[depvar])
        if data.design.has_constant:
            null = IndexModel(model.density, [data.linear.constant_only(), *free], data.weights)
            null_start = np.append(data.constant(), np.zeros(len(free)))
            problem = replace(problem, null_value=preliminary_fit(null, null_start).value)
        request.log("")
        e = estimate(request, problem)
        e.update(depvar=depvar, title=self.title, llopt="0", ml_method="d2")
        store_pseudo_r2(e)
        if self.has_dispersion:
            e.update(alpha=np.exp(e.b[-1]), k_aux=1, dispers="mean")
            store_comparison(e, poisson.value, 1)
        return e


class Tnbreg(Tpoisson):
    """Negative binomial regression of a count that is never zero. ztnb is the older name.

    Syntax:
        tnbreg depvar [indepvars] [if] [in] [weight] [, ll(0) noconstant exposure(varname)
            offset(varname) irr shared_options]
    Example:
        tnbreg occupation educ if year == 1987
    Model:
        The count is negative binomial with mean m = exp(xb) and variance m(1 + alpha m), but rows
        with a count of zero are not in the data. So the likelihood of a row is Pr(y) / (1 - Pr(0)).
        The coefficients describe the whole population, zeros included.
    Stores:
        @likelihood @pseudo_r2?
        llopt -- The point of truncation: 0.
        @comparison
        alpha -- The dispersion parameter.
        dispers -- The form of the dispersion: mean.
    """

    options = f"""{Tpoisson.options}
        Dispersion({{Mean}})  -- The variance is mean (1 + alpha mean), which is the default.
                              -- Stata's dispersion(constant) is refused.
    """
    name, title, has_dispersion = "tnbreg", "Truncated negative binomial regression", True
    predictions = TnbregPredictions

    def table(self, report: Report) -> CoefficientTable:
        report.hide_parameter_tests()
        return report.with_derived({"alpha": report.shown[-1].exponentiated()})

    def footer(self, report: Report) -> list[str]:
        return boundary_test_line(report.e, "of alpha=0")


tpoisson, tnbreg = Tpoisson(), Tnbreg()
