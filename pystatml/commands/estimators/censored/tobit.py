"""tobit."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.censored.bounds import (
    count_lines,
    require_information,
    store_counts,
)
from pystatml.commands.estimators.censored.predictions import TobitPredictions
from pystatml.errors import StataError, no_observations
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.old_names import flatten_before_version_9, has_parameter_equations
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.censored import Bounded, PowerOfSigma, censored_bounds
from pystatml.models.index_models import Free, IndexModel, Linear
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import f_tail
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.numlist import to_number


class Tobit(Estimator):
    """Tobit regression.

    Syntax:
        tobit depvar [indepvars] [if] [in] [weight] [, ll[(#|varname)] ul[(#|varname)] noconstant
            offset(varname) shared_options]
    Example:
        tobit hours educ i.married, ul(2080)
    Model:
            y* = x b + e,   with normal errors

        The outcome is y* where that lies between the limits, and otherwise the limit. The
        coefficients are effects on y*; `margins, predict(ystar(a,b))` gives those on the censored
        outcome.
    Stores:
        @likelihood @pseudo_r2 @censored
        df_r -- The degrees of freedom of the t statistics.
        llopt?; ulopt? -- The lower and the upper limit.
        F? -- The test of the slopes, in place of e(chi2), where the variance is robust.
    """

    name, weights = "tobit", "aweight fweight iweight pweight"
    predictions = TobitPredictions
    options = """
        ll(#|varname)    -- Outcomes at or below this are censored. By default none is.
        ll               -- The lower limit is the smallest outcome.
        ul(#|varname)    -- Outcomes at or above this are censored. By default none is.
        ul               -- The upper limit is the largest outcome.
        NOCONstant       -- Leave out the constant.
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        y = request.column(depvar, sample)
        floor, ceiling = _limit(request, "ll", y.min()), _limit(request, "ul", y.max())
        bounds = _bounds(depvar, y, *(_values(request, sample, end) for end in (floor, ceiling)))
        _note_rounded_limits(request, depvar, y, floor, ceiling)
        design = request.design(terms, sample, request.has_constant)
        index, weights = Linear(design.matrix, request.offset(sample)), sample.unit_weights()
        is_old = has_parameter_equations(request)
        eq, parameter = (
            ("model", "sigma") if is_old else (depvar, f"var(e.{depvar.replace('.', '_')})")
        )
        layout = Layout().add_equation(eq, design).add_parameters([parameter], is_old, not is_old)
        model = IndexModel(bounds, [index, Free()], weights)
        metric = PowerOfSigma(1 if is_old else 2)
        problem = Problem(model, layout, sample, bounds.start(index, weights), metric, tested=[eq])
        if design.has_constant:
            null = IndexModel(bounds, [constant := index.constant_only(), Free()], weights)
            problem.null_value = preliminary_fit(null, bounds.start(constant, weights)).value
        request.log("")
        e = estimate(request, problem)
        e.update(depvar=depvar, title="Tobit regression", llopt=floor, ulopt=ceiling, k_aux=1)
        store_counts(e, bounds, sample, with_intervals=False)
        store_pseudo_r2(e)
        if not request.survey:
            _store_small_sample_tests(e)
        flatten_before_version_9(request, e, ["_se"])
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        right = [*count_lines(report), *report.model_test()]
        if "r2_p" in e:
            right.append(("Pseudo R2", fixed(e.scalar("r2_p"), 4)))
        low, high = _limit_text(e, "llopt", "-inf"), _limit_text(e, "ulopt", "+inf")
        width = max(len(low), len(high))
        top = [e.macro("title"), "", f"Limits: Lower = {low:>{width}}"]
        top.append(f"        Upper = {high:>{width}}")
        return header(bottom_aligned(top, [report.likelihood_line()], len(right)), right)

    def table(self, report: Report) -> CoefficientTable:
        report.hide_parameter_tests()
        return report.table()


def _limit(request: Request, option: str, extreme: float) -> float | str | None:
    """A number, the name of a variable, or None."""
    if option not in request.options or (text := request.options.text(option)) == ".":
        return None
    number = to_number(text) if text else float(extreme)
    return request.variable(option) if number is None else number


def _note_rounded_limits(
    request: Request, depvar: str, y: Floats, floor: float | str | None, ceiling: float | str | None
) -> None:
    """A float holds .1 as a little more than .1, so ll(.1) would censor none of those rows."""
    for option, limit, inward in (("ll", floor, 1), ("ul", ceiling, -1)):
        if not isinstance(limit, float):
            continue
        stored = float(np.float32(limit))
        if inward * (stored - limit) > 0 and np.any(y == stored):
            request.out.line(
                f"note: some values of {depvar} miss {option}() only by the rounding of a float, "
                f"and are not\n      censored. To censor them, give {option}({stored!r})."
            )


def _values(request: Request, sample: Sample, limit: float | str | None) -> Floats:
    if isinstance(limit, str):
        request.variables[limit] = None
        return request.column(limit, sample)
    return np.array([np.nan if limit is None else limit])


def _bounds(depvar: str, y: Floats, floor: Floats, ceiling: Floats) -> Bounded:
    if np.any(floor >= ceiling):
        raise StataError(198, "the limit of ll() must lie below that of ul()")
    bounds = Bounded(*censored_bounds(y, floor, ceiling))
    if not bounds.is_exact.any():
        raise no_observations(f"No value of {depvar} lies between the limits: all are censored.")
    require_information(bounds)
    return bounds


def _store_small_sample_tests(e: Estimates) -> None:
    """Alone among the likelihoods, tobit reports t statistics, and F in place of a Wald test."""
    slopes = e.scalar("df_m")
    e.update(df_r=e.scalar("N") - slopes)
    if e.macro("chi2type") == "Wald":
        statistic = np.divide(e.scalar("chi2"), slopes)
        e.update(F=statistic, p=f_tail(slopes, e.scalar("df_r"), statistic))
        e.update(chi2=None, chi2type=None)


def _limit_text(e: Estimates, name: str, default: str) -> str:
    return (e.macro(name) or general(e.scalar(name))) if name in e else default


tobit = Tobit()
