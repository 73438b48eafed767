"""intreg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.censored.bounds import (
    count_lines,
    require_information,
    store_counts,
)
from pystatml.commands.estimators.censored.predictions import IntregPredictions
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.censored import Bounded
from pystatml.models.index_models import Free, Index, IndexModel, Linear, rough_regression
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import plural
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.options import parse_options


class Intreg(Estimator):
    """Interval regression. A missing bound is open, and equal bounds are an exact value.

    Syntax:
        intreg lower upper [indepvars] [if] [in] [weight] [, noconstant offset(varname)
            het(varlist [, noconstant]) shared_options]
    Example:
        generate low = floor(lwage)
        generate high = low + 1
        intreg low high educ i.married
    Model:
            y* = x b + e,   with normal errors

        Only an interval that holds y* is observed, as with income that is reported in bands. The
        two dependent variables are its ends. e(b) holds the log of the errors' standard deviation.
    Stores:
        @likelihood @censored @null?
        depvar -- The two variables that hold the bounds.
        N_int -- The number of observations that have two different bounds.
        sigma?; se_sigma? -- Without het(), the errors' standard deviation, and its standard error.
        het? -- With het(), heteroskedasticity.
    """

    name, weights = "intreg", "aweight fweight iweight pweight"
    predictions = IntregPredictions
    options = """
        NOCONstant       -- Leave out the constant.
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
        het(varlist)     -- The log of sigma is linear in these variables and, unless noconstant
                         -- follows a comma, a constant. By default sigma is constant.
    """

    def fit(self, request: Request) -> Estimates:
        low, terms = request.model()
        if not terms:
            raise StataError(102, "too few variables specified", "Name both bounds first.")
        high, terms = request.split_model(terms)
        het_text, het_options = scan.partition(request.options.text("het"), ",")
        het_terms = request.terms(het_text)
        has_bound = request.complete([], low) | request.complete([], high)
        sample = request.sample([*terms, *het_terms], usable=has_bound)
        bounds = _bounds(request, sample, low, high)
        design = request.design(terms, sample, request.has_constant)
        index, (spread, weights) = Linear(design.matrix, request.offset(sample)), _spread(sample)
        layout, start = Layout().add_equation("model", design), bounds.start(index, weights)
        null_value = None
        if het_terms:
            has_constant = "noconstant" not in parse_options(het_options or "", "NOCONstant")
            het = request.design(het_terms, sample, has_constant)
            layout.add_equation("lnsigma", het)
            level = np.full(len(sample), start[-1])
            start = np.append(start[:-1], rough_regression(Linear(het.matrix), level, weights))
            spread = Linear(het.matrix, spread.offset if isinstance(spread, Linear) else None)
        else:
            layout.add_parameters(["lnsigma"], as_equations=True)
            if design.has_constant:
                request.log("", "Fitting constant-only model:", "")
                null = IndexModel(bounds, [constant := index.constant_only(), spread], weights)
                null_value = preliminary_fit(null, bounds.start(constant, weights), request).value
        request.log("", "Fitting full model:", "")
        model = IndexModel(bounds, [index, spread], weights)
        problem = Problem(model, layout, sample, start, tested=["model"], null_value=null_value)
        e = estimate(request, problem)
        e.details.offsets.pop("lnsigma", None)
        e.update(depvar=f"{low} {high}", title="Interval regression", k_dv=2, ml_method="d2")
        store_counts(e, bounds, sample, with_intervals=True)
        if het_terms:
            e.update(het="heteroskedasticity")
        else:
            sigma = np.exp(e.b[-1])
            e.update(sigma=sigma, se_sigma=sigma * e.standard_errors[-1], k_aux=1)
        return e

    def header(self, report: Report) -> list[str]:
        right = [*count_lines(report), *report.model_test()]
        left = bottom_aligned([report.e.macro("title")], [report.likelihood_line()], len(right))
        return header(left, right)

    def table(self, report: Report) -> CoefficientTable:
        if "het" in report.e:
            return report.table()
        return report.with_derived({"sigma": report.intervals[-1].exponentiated()})


def _bounds(request: Request, sample: Sample, low: str, high: str) -> Bounded:
    lower, upper = request.column(low, sample), request.column(high, sample)
    if (reversed_rows := sample.rows[lower > upper]).size:
        hint = (
            f"The bounds are reversed in {plural(len(reversed_rows), 'observation')}; "
            f"the first is number {reversed_rows[0] + 1}."
        )
        raise StataError(498, f"observations with {low} > {high} not allowed", hint)
    require_information(bounds := Bounded(lower, upper))
    return bounds


def _spread(sample: Sample) -> tuple[Index, Floats]:
    """The log of sigma, and the weights of the likelihood. An aweight divides the variance."""
    weights = sample.unit_weights()
    if sample.weight_kind != "aweight":
        return Free(), weights
    return Linear(np.ones((len(sample), 1)), -np.log(weights) / 2), np.ones(len(sample))


intreg = Intreg()
