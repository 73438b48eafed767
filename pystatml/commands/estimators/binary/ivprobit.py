"""ivprobit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.commands.estimators.binary.ivprobit_estat import estat_correlation, estat_covariance
from pystatml.commands.estimators.binary.ivprobit_predictions import IvprobitPredictions
from pystatml.commands.estimators.binary.probit_logit_estat import estat_classification
from pystatml.commands.estimators.linear.ivregress import show_first_stages
from pystatml.errors import StataError, invalid_syntax
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.estimation.fitting import Problem, basic_estimates, estimate
from pystatml.estimation.instruments import (
    Instrumented,
    instrument_lines,
    instrumented,
    parse_instrumented,
)
from pystatml.estimation.model_test import store_model_test
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.estimation.two_step import check_two_step, converged_probit, refuse_survey
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce
from pystatml.inference.wald import Wald, wald_test
from pystatml.models.binary_densities import EndogenousProbit, endogenous_probit_start
from pystatml.models.index_models import Free, IndexModel, Linear
from pystatml.models.instrumental import TwoStage
from pystatml.models.two_step import FirstStep, newey_two_step
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed
from pystatml.output.headers import header, spread_out
from pystatml.runtime.sample import Sample
from pystatml.syntax.grammar import Parsed


@dataclass(frozen=True)
class _Model:
    depvar: str
    sample: Sample
    terms: Instrumented
    stages: TwoStage

    def with_residuals(self, design: Floats) -> FirstStep:
        """The probit on these columns and the residuals of the first stage."""
        linear = Linear(np.column_stack([design, self.stages.first_residuals]))
        return converged_probit(linear, self.stages.y != 0, self.stages.weights, "second-stage")


class Ivprobit(Estimator):
    """Probit regression with continuous endogenous regressors.

    Syntax:
        ivprobit depvar [exogenous] (endogenous = instruments) [if] [in] [weight] [, mle asis
            first shared_options]
        ivprobit depvar [exogenous] (endogenous = instruments) [if] [in] [fweight], twostep [asis
            first display_options]
    Example:
        ivprobit union educ (lwage = exper hours)
    Model:
            depvar = 1 if w b + x c + u > 0,   w = x p + z q + v

        where w are the endogenous regressors, x the exogenous ones and z the instruments. The
        errors u and v are jointly normal, and w is exogenous if they are uncorrelated, which is
        tested below the table.
    Stores:
        @fit @model_test @instruments
        method -- ml or twostep.
        endog_ct -- The number of endogenous regressors.
        chi2_exog; df_exog; p_exog -- The Wald test of exogeneity, its degrees of freedom and its
            p-value.
        ll? -- The log likelihood; not with twostep.
    """

    name, vces = "ivprobit", "oim opg twostep"
    predictions = IvprobitPredictions
    estat = {
        "COVariance": estat_covariance,
        "CORrelation": estat_correlation,
        "CLASsification": estat_classification,
    }
    options = """
        Mle      -- Maximum likelihood, which is the default.
        TWOstep  -- Newey's minimum chi-squared estimator, whose coefficients have another scale.
        asis     -- Keep the terms that predict the outcome perfectly, and their rows.
        [mle|twostep]
    """
    display_options = """
        first    -- Show the reduced forms too.
    """

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        check_two_step(parsed, LIKELIHOOD_OPTIONS, "fweight", "twostep")

    def fit(self, request: Request) -> Estimates:
        is_two_step = request.options.one_of("mle twostep") == "twostep"
        if is_two_step:
            refuse_survey(request)
        text = parse_instrumented(request, request.parsed.main)
        if any(factor.categorical for term in text.endogenous for factor in term):
            hint = "They must be continuous. For a binary one, see biprobit."
            raise StataError(198, "endogenous variables may not be factor variables", hint)
        design, sample, success, rules = binary_data(
            request, text.depvar, text.regressors, text.sample(request)
        )
        terms = instrumented(request, text, sample, design)
        if not terms.endogenous:
            raise invalid_syntax("There is no endogenous variable; use probit.")
        terms.require_first_stage_errors()
        stages = terms.two_stage(success.astype(np.float64), sample.unit_weights())
        model = _Model(text.depvar, sample, terms, stages)
        e = _two_step(request, model) if is_two_step else _likelihood_fit(request, model)
        terms.store(e)
        e.update(depvar=text.depvar, endog_ct=stages.count)
        e.details.rules = rules
        return e

    def header(self, report: Report) -> list[str]:
        if "ll" in report.e:
            return super().header(report)
        right = [report.number("Number of obs", "N"), *report.model_test()]
        return header([report.e.macro("title")], right, 15, 10)

    def table(self, report: Report) -> CoefficientTable:
        e = report.e
        if e.macro("method") == "twostep" or report.style.legend:
            return report.table()
        shows_all = "first" in report.options
        table = report.table(None if shows_all else sum(n.eq == e.names[0].eq for n in e.names))
        table.depvar = ""
        names = [f"e.{name}" for name in (e.macro("depvar"), *e.macro("instd").split())]
        rows = iter(report.intervals[e.details.parameter_blocks[0][0] :])
        table.rule()
        for i, j in zip(*np.tril_indices(len(names), -1), strict=True):
            table.row(f"corr({names[i]},{names[j]})", next(rows).through_tanh().without_test())
        for name in names[1:]:
            table.row(f"sd({name})", next(rows).exponentiated().without_test())
        return table

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if e.macro("prefix") == "svy":
            return instrument_lines(e)
        test = _exogeneity_test(e) if e.macro("method") == "ml" else None
        chi2 = test.chi2 if test else e.scalar("chi2_exog")
        df = test.df if test else e.scalar("df_exog")
        title = f"Wald test of exogeneity{' (corr = 0)' if test else ''}: chi2({df:.0f})"
        probability = f"Prob > chi2 = {fixed(chi2_tail(df, chi2), 4)}"
        return [spread_out(f"{title} = {fixed(chi2, 2)}", probability), *instrument_lines(e)]


def _two_step(request: Request, model: _Model) -> Estimates:
    stages = model.stages
    request.log("", "Checking reduced-form model...")
    reduced, structural = model.with_residuals(stages.z), model.with_residuals(stages.x)
    b, variance = newey_two_step(
        stages.x, stages.z, reduced, structural.b, stages.count, stages.weights
    )
    if "first" in request.options:
        show_first_stages(request, model.terms, model.sample, stages)
    layout = Layout().add_equation("", model.terms.regressors)
    e = basic_estimates(request, layout, model.sample, b, variance, Vce("twostep"))
    store_model_test(e, np.nan, None, may_use_lr=False)
    last = slice(-stages.count, None)
    _store_exogeneity_test(e, wald_test(structural.b[last], structural.variance[last, last]))
    e.update(title="Two-step probit with endogenous regressors", method="twostep")
    return e


def _likelihood_fit(request: Request, model: _Model) -> Estimates:
    stages, terms, count = model.stages, model.terms, model.stages.count
    layout = Layout().add_equation(model.depvar, terms.regressors)
    for name in terms.endogenous:
        layout.add_equation(name.replace(".", "_"), terms.instruments)
    pairs = zip(*np.tril_indices(count + 1, -1), strict=True)
    names = [f"athrho{i + 1}_{j + 1}" for i, j in pairs] + [f"lnsigma{i + 2}" for i in range(count)]
    is_old = has_parameter_equations(request)
    layout.add_parameters(["athrho", "lnsigma"] if is_old and count == 1 else names, is_old)
    indexes = [
        Linear(stages.x),
        *(Linear(stages.z) for _ in range(count)),
        *(Free() for _ in names),
    ]
    density = EndogenousProbit(stages.y != 0, stages.x[:, :count].T)
    start = endogenous_probit_start(stages, model.with_residuals(stages.x).b)
    likelihood = IndexModel(density, indexes, stages.weights)
    request.log("", "Fitting full model:", "")
    e = estimate(request, Problem(likelihood, layout, model.sample, start, tested=[model.depvar]))
    e.update(endog_ct=count)
    _store_exogeneity_test(e, _exogeneity_test(e))
    e.update(title="Probit model with endogenous regressors", method="ml", k_aux=len(names))
    return e


def _exogeneity_test(e: Estimates) -> Wald:
    """That the probit's error is correlated with none of the others."""
    start, count = e.details.parameter_blocks[0][0], int(e.scalar("endog_ct"))
    places = start + np.flatnonzero(np.tril_indices(count + 1, -1)[1] == 0)
    return wald_test(e.b[places], e.V[np.ix_(places, places)])


def _store_exogeneity_test(e: Estimates, test: Wald) -> None:
    e.update(chi2_exog=test.chi2, df_exog=test.df, p_exog=chi2_tail(test.df, test.chi2))


ivprobit = Ivprobit()
