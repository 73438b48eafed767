"""truncreg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.censored.predictions import BoundedPredictions
from pystatml.errors import StataError, no_observations
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.prediction.ranges import Sigma, limit_values
from pystatml.estimation.prediction.scores import score_statistic
from pystatml.estimation.prediction.statistic import Point, Statistic
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.censored import Bounded, PowerOfSigma
from pystatml.models.index_models import ALL_ROWS, Free, IndexModel, Linear
from pystatml.models.modified_densities import Truncated
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count
from pystatml.output.headers import header
from pystatml.runtime.sample import Sample
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options


class TruncregPredictions(BoundedPredictions):
    def sigma(self, at: Point) -> Sigma:
        return Sigma(at.parameters, np.zeros(1), 1 / at.parameters)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            limits = (limit_values(at, self.e.macro(name) or ".") for name in ("llopt", "ulopt"))
            y = at.column(self.depvar)
            density = Truncated(Bounded(y, y), Bounded(*limits))
            first = density.derivatives([at.index, np.log(at.parameters)], ALL_ROWS).first
            return np.column_stack([first[0], first[1] / at.parameters])

        return score_statistic(self, of_rows, [self.depvar])


class Truncreg(Estimator):
    """Linear regression of an outcome whose rows are seen only between two limits.

    Syntax:
        truncreg depvar [indepvars] [if] [in] [weight] [, ll(#|varname) ul(#|varname) noconstant
            offset(varname) shared_options]
    Example:
        truncreg hours educ i.married, ll(1500)
    Model:
        depvar = xb + e, where e is normal with standard deviation sigma, and a row is in the data
        only if depvar lies between the limits. If the rows beyond a limit are in the data, with the
        limit as their outcome, use tobit.
    Stores:
        @likelihood
        sigma -- The standard deviation of the error.
        N_bf -- The number of observations before those beyond the limits were left out.
        llopt?; ulopt? -- The limits.
    """

    name, weights = "truncreg", "aweight fweight iweight pweight"
    predictions = TruncregPredictions
    options = """
        ll(#|varname)    -- Rows with outcomes at or below this are left out. By default none is.
        ul(#|varname)    -- Rows with outcomes at or above this are left out. By default none is.
        NOCONstant       -- Leave out the constant.
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        limits = [_limit(request, option) for option in ("ll", "ul")]
        whole = request.sample(terms, depvar, *(text for text in limits if text in request.data))
        y, (low, high) = request.column(depvar, whole), (_values(request, whole, x) for x in limits)
        if np.any(low >= high):
            raise StataError(198, "the limit of ll() must lie below that of ul()")
        if not (is_seen := ~((y <= low) | (y >= high))).any():
            raise no_observations(f"No value of {depvar} lies between the limits.")
        if request.survey and not is_seen.all():
            hint = "Leave the rows beyond the limits out by subpop()."
            raise StataError(459, "the sample has truncated rows", hint)
        sample, exact = whole.keep(is_seen), Bounded(y[is_seen], y[is_seen])
        request.out.line(f"({count(whole.size - sample.size)} obs truncated)")
        design = request.design(terms, sample, request.has_constant)
        index, weights = Linear(design.matrix, request.offset(sample)), sample.unit_weights()
        density = Truncated(exact, Bounded(low[is_seen], high[is_seen]))
        model, start = IndexModel(density, [index, Free()], weights), exact.start(index, weights)
        layout = Layout().add_equation("eq1", design)
        layout.add_parameters(["sigma"], has_parameter_equations(request))
        request.log("", "Fitting full model:", "")
        problem = Problem(model, layout, sample, start, PowerOfSigma(1), tested=["eq1"])
        problem.aliases = {depvar: "eq1"}
        e = estimate(request, problem)
        e.update(depvar=depvar, title="Truncated regression", llopt=limits[0], ulopt=limits[1])
        e.update(N_bf=whole.size, sigma=e.b[-1], k_aux=1, ml_method="d2")
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        low, high = e.macro("llopt") or "-inf", e.macro("ulopt") or "+inf"
        left = [e.macro("title"), f"Limit: Lower = {low:>4}", f"       Upper = {high:>4}"]
        right = ["", report.number("Number of obs", "N"), *report.model_test()]
        return header([*left, report.likelihood_line()], right)


def _limit(request: Request, option: str) -> str:
    """A number, the name of a variable, or ""."""
    if (text := request.options.text(option, ".")) == ".":
        return ""
    return request.variable(option) if to_number(text) is None else text


def _values(request: Request, sample: Sample, limit: str) -> Floats:
    if limit in request.data:
        return request.column(limit, sample)
    return np.full(len(sample), float(limit or "nan"))


truncreg = Truncreg()
