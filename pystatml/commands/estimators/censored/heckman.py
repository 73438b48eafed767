"""heckman."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.censored.heckman_data import (
    Selection,
    selection_data,
    show_probit,
)
from pystatml.commands.estimators.censored.heckman_predictions import HeckmanPredictions
from pystatml.data.matrix import Name
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.estimation.comparison import store_zero_test, zero_test_line
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.estimation.fitting import Problem, basic_estimates, estimate
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS, with_null_model
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.estimation.sample_selection import (
    selection_header,
    store_selected,
)
from pystatml.estimation.two_step import check_two_step, refuse_survey
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import interval
from pystatml.inference.variance import Vce
from pystatml.numerics import normal
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.runtime import variables
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_RHO_RULES = "rhosigma rhotrunc rholimited rhoforce"
_LARGEST_START = 0.85
_PERFECT_CORRELATION = 0.995


class Heckman(Estimator):
    """Linear regression with sample selection, by maximum likelihood or in two steps.

    Syntax:
        heckman depvar [indepvars] [if] [in] [weight], select([depvar_s =] varlist
            [, noconstant offset(varname)]) [noconstant offset(varname) mills(newvar) first
            lrmodel shared_options]
        heckman depvar [indepvars] [if] [in], select(...) twostep [noconstant mills(newvar)
            first rhosigma|rhotrunc|rholimited|rhoforce display_options]
    Example:
        heckman lwage educ, select(union = educ i.married i.black)
        heckman lwage educ, select(union = educ i.married i.black) twostep
    Model:
            depvar = x b + e1,   observed only if z g + e2 > 0

        where z are the variables of select(). The errors are jointly normal: e1 has the standard
        deviation sigma, e2 has 1, and their correlation is rho. Least squares on the selected rows
        is biased unless rho is zero. For credible estimates, z should hold a variable that x lacks.
    Stores:
        @fit @model_test @selected @zero_test?
        method -- ml or twostep.
        rho; sigma -- The errors' correlation, and the standard deviation of e1.
        lambda; selambda -- rho times sigma, and its standard error.
        title2 -- The second line of the title.
        ll? -- The log likelihood; not with twostep.
        df_m_c? -- The degrees of freedom of the test below the table.
        rhometh? -- With twostep, the rule for a rho outside [-1, 1].
        mills? -- The variable that mills() made.
    """

    name, vces = "heckman", "oim opg conventional"
    predictions = HeckmanPredictions
    options = f"""
        SELect(equation)  -- The selection equation; required. Without a dependent variable, the
                          -- rows whose outcome is not missing are the selected ones.
        TWOstep           -- Heckman's two steps, in place of maximum likelihood.
        mle               -- Maximum likelihood, which is the default.
        NOCONstant        -- Leave out the constant of the outcome's equation.
        OFFset(varname)   -- Add this variable to the outcome's index, with a coefficient of one.
        FIRst             -- Show the probit of selection first.
        Mills(newvar)     -- Store the inverse Mills ratio in this new variable.
        NShazard(newvar)  -- The same as mills().
        RHOSigma          -- With twostep, move a rho outside [-1, 1] to the nearer limit, and make
                          -- sigma agree with it. This is the default.
        RHOTrunc          -- Move such a rho to the limit, and leave sigma as it is.
        RHOLimited        -- Use the limit only in the rows' error variances.
        RHOForce          -- Leave such a rho as it is.
        {NULL_MODEL_OPTIONS}
        [mle|twostep] [mills|nshazard]
        [rhosigma|rhotrunc|rholimited|rhoforce]
    """

    def check_options(self, options: Options) -> None:
        options.required("select")
        if "twostep" not in options:
            options.refuse(_RHO_RULES, "It goes with twostep.")

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        check_two_step(parsed, f"{LIKELIHOOD_OPTIONS} {NULL_MODEL_OPTIONS}", "", "conventional")

    def fit(self, request: Request) -> Estimates:
        options = request.options
        is_two_step = options.one_of("mle twostep") == "twostep"
        if is_two_step:
            refuse_survey(request)
        mills = _mills_name(request)
        data = selection_data(request)
        if "first" in options:
            show_probit(request, data.selection, data.sample, data.probit)
        e = _two_step(request, data) if is_two_step else _likelihood_fit(request, data)
        texts = data.outcome, data.selection.text
        e.details.offsets = {text.name: text.offset for text in texts if text.offset}
        e.update(depvar=f"{texts[0].depvar} {texts[1].depvar}".strip(), offset=None)
        e.update(offset1=texts[0].offset, offset2=texts[1].offset, k_dv=1 + bool(texts[1].depvar))
        store_selected(e, data.sample, data.sample.keep(data.selection.success))
        if mills:
            _store_mills(request, e, data, mills)
        return e

    def header(self, report: Report) -> list[str]:
        return selection_header(report, [report.e.macro("title"), report.e.macro("title2")])

    def table(self, report: Report) -> CoefficientTable:
        e = report.e
        if e.macro("method") == "ml":
            se = _lambda_error(e)
            return report.with_derived({
                "rho": report.intervals[-2].through_tanh(),
                "sigma": report.intervals[-1].exponentiated(),
                "lambda": interval(e.scalar("lambda"), se, report.style.level, e.scalar("df_r")),
            })  # fmt: skip
        table = report.table()
        if not report.style.legend:
            table.rule()
            table.text_row("rho", f"{fixed(e.scalar('rho'), 5):>11}")
            table.text_row("sigma", f"{general(e.scalar('sigma'), 10):>11}")
        return table

    def footer(self, report: Report) -> list[str]:
        is_tested = report.e.macro("method") == "ml"
        return zero_test_line(report.e, "indep. eqns. (rho = 0)") if is_tested else []


def _two_step(request: Request, data: Selection) -> Estimates:
    rule = request.options.one_of(_RHO_RULES, "rhosigma")
    if len(data.selection.design.estimated) == data.selection.design.has_constant:
        hint = "The inverse Mills ratio is constant without covariates in select()."
        raise StataError(481, "equation not identified", hint)
    steps, layout = data.two_step(rule), data.layout()
    if abs(steps.raw_rho) > 1:
        fate = f"is being truncated to {general(steps.rho)}"
        fate = "is outside [-1, 1]" if steps.rho == steps.raw_rho else fate
        request.out.line(f"note: two-step estimate of rho = {general(steps.raw_rho)} {fate}.")
    mills = "mills" if has_parameter_equations(request) else "/mills"
    layout.names.append(Name(mills, "lambda"))
    e = basic_estimates(request, layout, data.sample, steps.b, steps.variance, Vce("conventional"))
    e.details.tested, e.details.equation_aliases = [data.outcome.name], {"mills": mills}
    store_model_test(e, np.nan, None, may_use_lr=False)
    e.update(
        title="Heckman selection model -- two-step estimates", method="twostep", rhometh=rule,
        title2="(regression model with sample selection)", rho=steps.rho, sigma=steps.sigma,
        selambda=e.standard_errors[-1], **{"lambda": e.b[-1]},
    )  # fmt: skip
    return e


def _likelihood_fit(request: Request, data: Selection) -> Estimates:
    (independent, apart), steps = data.independent(), data.two_step("rhosigma")
    athrho = np.arctanh(np.clip(steps.rho, -_LARGEST_START, _LARGEST_START))
    start = np.append(steps.b[:-1], [athrho, np.log(steps.sigma)])
    layout = data.layout().add_parameters(["athrho", "lnsigma"], has_parameter_equations(request))
    problem = Problem(data.likelihood(), layout, data.sample, start, tested=[data.outcome.name])
    if abs(steps.raw_rho) > _LARGEST_START:  # the two steps are then a poor guide
        problem.other_starts = lambda found: [independent]
    else:
        problem.follows_stata = True
    problem = with_null_model(request, problem)
    request.log("")
    e = estimate(request, problem)
    rho, sigma = np.tanh(e.b[-2]), np.exp(e.b[-1])
    e.update(
        title="Heckman selection model", title2="(regression model with sample selection)",
        method="ml", rho=rho, sigma=sigma, selambda=_lambda_error(e),
        k_aux=2, ml_method="d2", **{"lambda": rho * sigma},
    )  # fmt: skip
    store_zero_test(e, [len(e.names) - 2], apart)
    if abs(rho) > _PERFECT_CORRELATION:
        e.details.note("Note: rho went to its boundary; do not rely on its standard error.")
    return e


def _lambda_error(e: Estimates) -> float:
    """The standard error of rho times sigma."""
    rho = np.tanh(e.b[-2])
    slopes = np.exp(e.b[-1]) * np.array([1 - rho**2, rho])
    return float(np.sqrt(slopes @ e.V[-2:, -2:] @ slopes))


def _mills_name(request: Request) -> str:
    if not (option := request.options.one_of("mills nshazard")):
        return ""
    name, *others = variables.new_names(request.session, request.options.text(option))
    if others:
        raise StataError(103, "too many variables specified", f"{option}() takes one new name.")
    return name


def _store_mills(request: Request, e: Estimates, data: Selection, name: str) -> None:
    layout = data.layout()
    b = e.b[: len(layout.names)][layout.estimated][len(data.design.estimated) :]
    values = np.full(request.data.rows, np.nan)
    values[data.sample.rows] = normal.mills_ratio(data.selection.arrays.index(b))
    request.data.add(name, Variable.of(values, "double", "Nonselection hazard"))
    e.update(mills=name)


heckman = Heckman()
