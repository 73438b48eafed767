"""cloglog and fracreg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_predictions import under_rules
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.null_model import store_pseudo_r2
from pystatml.estimation.perfect_prediction import binary_data
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.estimation.prediction.scores import density_scores, score_statistic
from pystatml.estimation.prediction.statistic import Linearized, Point, Statistic, by_indexes
from pystatml.estimation.reporting import Eform, Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.index_models import Density, IndexModel, Linear
from pystatml.models.latent_errors import LOGISTIC, NORMAL
from pystatml.models.modified_densities import Cloglog, Fractional
from pystatml.numerics.arrays import Floats
from pystatml.output.headers import bottom_aligned, header
from pystatml.runtime.sample import Sample
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_ERRORS = {"logit": LOGISTIC, "probit": NORMAL}
_INDEX_OPTIONS = """
    NOCONstant       -- Leave out the constant.
    OFFset(varname)  -- Add this variable to the index, with a coefficient of one.
"""


def _fitted(
    request: Request, depvar: str, density: Density, design: Design, sample: Sample
) -> Estimates:
    """From the fit without slopes."""
    index, weights = Linear(design.matrix, request.offset(sample)), sample.unit_weights()
    layout, start = Layout().add_equation(depvar, design), np.zeros(index.size)
    problem = Problem(IndexModel(density, [index], weights), layout, sample, start)
    if design.has_constant:
        null = preliminary_fit(IndexModel(density, [index.constant_only()], weights), np.zeros(1))
        start[-1], problem.null_value = null.point[0], null.value
    request.log("")
    e = estimate(request, problem)
    e.update(depvar=depvar, ml_method="d2")
    return e


class CloglogPredictions(Predictions):
    statistics, for_margins = "Pr xb index stdp SCores", "pr xb"
    meanings = """
        pr  -- The probability of a nonzero outcome.
    """

    def pr(self, options: Options) -> Statistic:
        def derivatives(at: Point) -> Linearized:
            rate = np.exp(at.index)
            return by_indexes(at, -np.expm1(-rate), np.exp(at.index - rate))

        def probability(at: Point) -> Floats:
            return under_rules(self.e, at, derivatives(at).values[:, 0])

        return Statistic(f"Pr({self.depvar})", probability, derivatives)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            return density_scores(Cloglog(at.column(self.depvar) != 0), at)

        return score_statistic(self, of_rows, [self.depvar])


class CloglogCommand(Estimator):
    """Complementary log-log regression.

    Syntax:
        cloglog depvar [indepvars] [if] [in] [weight] [, noconstant offset(varname) asis eform
            shared_options]
    Example:
        cloglog union educ i.married
    Model:
            Pr(depvar is not 0) = 1 - exp(-exp(xb))

        Unlike a logit or a probit, this is not symmetric in the two outcomes. It is the chance of
        an event within a period when the hazard is proportional to exp(xb).
    Stores:
        @likelihood @null?
        N_s; N_f -- The numbers of nonzero and of zero outcomes.
    """

    name, eform, predictions = "cloglog", Eform("EForm", "exp(b)"), CloglogPredictions
    options = f"""{_INDEX_OPTIONS}
        asis  -- Keep the terms that predict the outcome perfectly, and their rows.
    """

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        whole = request.sample(terms, depvar)
        design, sample, success, rules = binary_data(request, depvar, terms, whole)
        e = _fitted(request, depvar, Cloglog(success), design, sample)
        e.details.rules, successes = rules, sample.keep(success).size
        e.update(title="Complementary log-log regression")
        e.update(N_s=successes, N_f=sample.size - successes)
        return e

    def header(self, report: Report) -> list[str]:
        counts = {"Number of obs": "N", "Zero outcomes": "N_f", "Nonzero outcomes": "N_s"}
        right = [*(report.number(*pair) for pair in counts.items()), "", *report.model_test()]
        left = bottom_aligned([report.e.macro("title")], [report.likelihood_line()], len(right))
        return header(left, right, 17, 10)


class FracregPredictions(Predictions):
    statistics, for_margins = "cm xb stdp SCores", "cm xb"
    meanings = """
        cm  -- The expected share.
    """

    def cm(self, options: Options) -> Statistic:
        error = _ERRORS[self.e.macro("estimator")]

        def derivatives(at: Point) -> Linearized:
            return by_indexes(at, error.cdf(at.index), error.density(at.index))

        label = f"Conditional mean of {self.depvar}"
        return Statistic(label, lambda at: error.cdf(at.index), derivatives)

    def scores(self, options: Options) -> Statistic:
        def of_rows(at: Point) -> Floats:
            error = _ERRORS[self.e.macro("estimator")]
            return density_scores(Fractional(error, at.column(self.depvar)), at)

        return score_statistic(self, of_rows, [self.depvar])


class Fracreg(Estimator):
    """Regression of a share between 0 and 1, with a robust variance.

    Syntax:
        fracreg {logit|probit} depvar [indepvars] [if] [in] [weight] [, noconstant
            offset(varname) or shared_options]
    Example:
        generate share = hours / 5000
        fracreg logit share educ i.married
    Model:
            E(depvar | x) = F(xb)

        where F is the logistic or the normal distribution function. The fit maximizes the sum of y
        ln F + (1 - y) ln(1 - F), which gives consistent estimates whenever that mean is right
        (Papke and Wooldridge, 1996). Shares of exactly 0 and 1 are allowed.
    Stores:
        @likelihood @pseudo_r2?
        estimator -- logit or probit.
    """

    name, options, vces = "fracreg", _INDEX_OPTIONS, "Robust"
    eform, predictions = Eform("or", "Odds ratio", "baseline odds"), FracregPredictions

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        if _link(parsed) == "probit":
            parsed.options.refuse("or", "It belongs to fracreg logit.")

    def fit(self, request: Request) -> Estimates:
        link = _link(request.parsed)
        depvar, terms = request.model(scan.first_word(request.parsed.main)[1])
        shares = request.column(depvar, sample := request.sample(terms, depvar))
        if shares.min() < 0 or shares.max() > 1:
            raise StataError(459, f"{depvar} must lie between 0 and 1")
        if not np.ptp(shares):
            raise StataError(2000, "outcome does not vary")
        design = request.design(terms, sample, request.has_constant)
        e = _fitted(request, depvar, Fractional(_ERRORS[link], shares), design, sample)
        title = f"Fractional {'logistic' if link == 'logit' else link} regression"
        e.update(title=title, estimator=link)
        store_pseudo_r2(e)
        return e


def _link(parsed: Parsed) -> str:
    return abbreviations.choose(scan.first_word(parsed.main)[0], "LOGit PRobit", "fracreg model")


cloglog, fracreg = CloglogCommand(), Fracreg()
