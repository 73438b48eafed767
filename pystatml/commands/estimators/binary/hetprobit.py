"""hetprobit."""

from __future__ import annotations

from itertools import compress

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.commands.estimators.binary.two_probits import ProbitEquation
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import store_zero_test, zero_test_line
from pystatml.estimation.equations import EquationText
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.null_model import NULL_MODEL_OPTIONS, with_null_model
from pystatml.estimation.old_names import has_parameter_equations
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.several_equations import SeveralEquations
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.binary_densities import HeteroskedasticProbit, ScaleOrigin
from pystatml.models.index_models import IndexModel, Linear
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime import variables
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options

# A variance term is far from zero at this many of its standard deviations.
_FAR = 10
# Logs of a factor of the coefficients: one that earns a note, and the most that e(V) can hold.
_STRIKING, _LARGEST = np.log(100), 340


class HetprobitPredictions(SeveralEquations):
    statistics, for_margins = "Pr xb Sigma stdp SCores", "pr xb sigma"
    of_one_equation = {"xb": 0, "stdp": 0, "sigma": 1}
    meanings = """
        pr     -- The probability of a positive outcome.
        sigma  -- The error's standard deviation, exp(z g).
    """

    def pr(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            precision = np.exp(-at.indexes[:, 1])
            density = normal.density(bound := at.index * precision)
            by_index = np.column_stack([density * precision, -density * bound])
            return by_indexes(at, normal.cdf(bound), by_index)

        def probability(at: Point) -> Floats:
            return under_rules(self.e, at, derivatives(at).values[:, 0])

        return Statistic(f"Pr({self.depvar})", probability, derivatives)

    def sigma(self, options: Options) -> Statistic:
        return Statistic("Sigma", lambda at: np.exp(at.indexes[:, 1]))

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return density_scores(HeteroskedasticProbit(at.column(self.depvar) != 0), at)

        return score_statistic(self, of_rows, [self.depvar])


class Hetprobit(Estimator):
    """Probit regression in which the variance of the error depends on covariates.

    Syntax:
        hetprobit depvar [indepvars] [if] [in] [weight], het(varlist [, offset(varname)])
            [noconstant offset(varname) asis waldhet lrmodel shared_options]
    Example:
        hetprobit union educ exper i.married, het(educ)
    Model:
            Pr(depvar != 0) = normal(x b / exp(z g))

        where z are the variables of het(), without a constant. The test below the table is of g =
        0, which gives the ordinary probit.
    Stores:
        @likelihood @zero_test
        df_m_c -- The degrees of freedom of that test.
        N_f; N_s -- The numbers of zero and of nonzero outcomes.
    """

    name, predictions = "hetprobit", HetprobitPredictions
    options = f"""
        het(varlist)     -- The log of the error's standard deviation is linear in these; required.
        NOCONstant       -- Leave out the constant.
        OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
        asis             -- Keep the terms that predict the outcome perfectly, and their rows.
        WALDhet          -- Test for heteroskedasticity by Wald, not by likelihood ratio.
        NOLRtest         -- The older spelling of waldhet.
        {NULL_MODEL_OPTIONS}
        [waldhet|nolrtest]
        !het
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        het_text, het_options = scan.partition(request.options.text("het"), ",")
        het_terms, offset = request.terms(het_text), parse_options(het_options or "", "OFFset()")
        het_offset = offset.text("offset") and variables.varname(
            request.session, offset.text("offset")
        )
        sample = request.sample([*terms, *het_terms], depvar, het_offset)
        design, sample, success, rules = binary_data(request, depvar, terms, sample)
        # A constant in the variance could not be told from the scale of the coefficients.
        het = request.design(het_terms, sample, constant=True).without_constant()
        if not het.estimated:
            raise StataError(102, "too few variables specified", "Nothing in het() varies.")
        text = EquationText(depvar, depvar, terms, design.has_constant, request.offset_name)
        probit = ProbitEquation(
            text, design, request.offset(sample), success, sample.unit_weights()
        )
        plain = probit.fitted_alone(request, "Fitting probit model:")
        shift = request.column(het_offset, sample) if het_offset else None
        eq = "lnsigma2" if has_parameter_equations(request) else "lnsigma"
        layout = Layout().add_equation(depvar, design).add_equation(eq, het)
        start = np.append(plain.point, np.zeros(len(het.estimated)))

        def fitted_about(origin: Floats, title: str) -> Estimates:
            indexes = Linear(design.matrix, probit.offset), Linear(het.matrix - origin, shift)
            model = IndexModel(HeteroskedasticProbit(success), indexes, probit.weights)
            metric = ScaleOrigin(origin) if origin.any() else None
            problem = Problem(
                model, layout, sample, start, metric, tested=[depvar],
                aliases={"lnsigma2": eq, "lnsigma": eq}, follows_stata=not metric,
            )  # fmt: skip
            problem = with_null_model(request, problem)
            request.log("", title, "")
            e = estimate(request, problem)
            if metric:
                far = list(compress(het.estimated, origin))
                _note_scale(e, metric.log_factor(e.b[layout.estimated]), " and ".join(far))
            return e

        origin, means = (_far_origin(request, het.matrix, far) for far in (_FAR, 0))
        e = fitted_about(origin, "Fitting full model:")
        if not e.scalar("converged") and any(means != origin) and "iterate" not in request.options:
            e = fitted_about(means, "Fitting full model again, with het() centred:")
        if not e.scalar("converged") and origin.any():
            e.details.failure += " A variable of het() is far from zero; try centring it."
        e.details.offsets = {n: x for n, x in ((depvar, text.offset), (eq, het_offset)) if x}
        e.details.rules, successes = rules, sample.keep(success).size
        e.update(
            depvar=depvar, title="Heteroskedastic probit model", N_s=successes, ml_method="d2",
            N_f=sample.size - successes, offset=None, offset1=text.offset, offset2=het_offset,
        )  # fmt: skip
        # With an offset in the variance, the plain probit is not a special case.
        by_wald = request.options.one_of("waldhet nolrtest") or het_offset
        tested = np.flatnonzero(layout.estimated)[-len(het.estimated) :].tolist()
        store_zero_test(e, tested, None if by_wald else plain.value)
        return e

    def header(self, report: Report) -> list[str]:
        counts = {"Number of obs": "N", "Zero outcomes": "N_f", "Nonzero outcomes": "N_s"}
        right = [*(report.number(*pair) for pair in counts.items()), "", *report.model_test()]
        left = bottom_aligned([report.e.macro("title")], [report.likelihood_line()], len(right))
        return header(left, right, 17, 10)

    def footer(self, report: Report) -> list[str]:
        return zero_test_line(report.e, f"{report.e.names[-1].eq}=0")


def _far_origin(request: Request, columns: Floats, far: float) -> Floats:
    """The mean of each column that is `far` standard deviations from zero; for the others, zero.

    A term like a year puts the coefficients on a sharply curved ridge, which no search can follow.
    An offset in the main equation fixes the scale, and so leaves no ridge.
    """
    means = columns.mean(axis=0)
    if request.offset_name or "norescue" in request.options:
        return np.zeros(len(means))
    return np.where(np.abs(means) > far * columns.std(axis=0), means, 0.0)


def _note_scale(e: Estimates, log_factor: float, names: str) -> None:
    if not abs(log_factor) < _LARGEST:  # an overflow has made it NaN
        message = "the coefficients are too large or too small to be stored"
        raise StataError(430, message, f"They refer to a zero of {names}. Centre it in het().")
    if abs(log_factor) > _STRIKING:
        e.details.note(
            f"Note: The coefficients refer to a zero of {names}, far from the data. That\n"
            f"      multiplies them by {np.exp(log_factor):.3g} and spoils their tests. "
            "Centre it in het()."
        )


hetprobit = Hetprobit()
