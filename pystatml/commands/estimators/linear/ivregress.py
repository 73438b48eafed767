"""ivregress 2sls, and the older ivreg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.linear.ivregress_estat import (
    estat_endogenous,
    estat_firststage,
    estat_overid,
)
from pystatml.commands.estimators.linear.ivregress_predictions import (
    InstrumentSet,
    IvregressPredictions,
)
from pystatml.commands.estimators.linear.regress import (
    analysis_of_variance,
    regress,
    regression,
    store_f_test,
    store_sums_of_squares,
    weights_and_size,
)
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.instruments import (
    Instrumented,
    instrument_lines,
    instrumented,
    parse_instrumented,
)
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce, sandwich
from pystatml.models.instrumental import TwoStage
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed, general
from pystatml.output.headers import Statistic, header
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.grammar import Parsed

_SHARED_OPTIONS = """
    NOCONstant  -- Leave out the constant.
    first       -- Show the regressions of the first stage too.
    PERfect     -- Allow instruments that predict an endogenous variable exactly.
"""


class Ivregress(Estimator):
    """Linear regression with instruments, by two-stage least squares.

    Syntax:
        ivregress 2sls depvar [exogenous] (endogenous = instruments) [if] [in] [weight]
            [, noconstant small first perfect vce(unadjusted|robust|cluster var) display_options]
    Example:
        ivregress 2sls lwage exper (educ = black hisp)
        estat firststage
        estat endogenous
        estat overid
    Model:
            depvar = w b + x c + e

        where the endogenous regressors w may be correlated with e. Two-stage least squares replaces
        w by its fit on the exogenous regressors x and the instruments, of which there must be at
        least as many as there are w.
    Stores:
        @fit @instruments @least_squares @model_test? @f_test?
        df_m -- The number of slopes.
        estimator -- 2sls.
        small? -- small, where t and F are reported.
        constant? -- noconstant, if there is none.
    """

    name, title = "ivregress", "Instrumental variables 2SLS regression"
    weights, vces, method_options = "aweight fweight iweight pweight", "UNadjusted", ""
    predictions = IvregressPredictions
    estat = {"ENDOGenous": estat_endogenous, "OVERid": estat_overid, "FIRSTstage": estat_firststage}
    options = f"""{_SHARED_OPTIONS}
        small  -- Divide by the residual degrees of freedom, and report t and F. By default the
               -- divisor is N, with z and chi-squared.
    """

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        self.model_text(parsed)

    def model_text(self, parsed: Parsed) -> str:
        method, text = scan.first_word(parsed.main)
        if method in ("liml", "gmm"):
            raise unsupported(f"ivregress {method}", "Only 2sls is fitted.")
        if method != "2sls":
            raise invalid_syntax("The estimator comes first: ivregress 2sls depvar ...")
        return text

    def is_small(self, request: Request) -> bool:
        return "small" in request.options

    def fit(self, request: Request) -> Estimates:
        text = parse_instrumented(request, self.model_text(request.parsed))
        sample = text.sample(request)
        design = request.design(text.regressors, sample, request.has_constant)
        terms = instrumented(request, text, sample, design)
        weights, size = weights_and_size(request, sample)
        if size <= len(terms.instruments.estimated):
            raise StataError(2001, "insufficient observations")
        if "perfect" not in request.options:
            terms.require_first_stage_errors("The option perfect allows that.")
        stages = terms.two_stage(request.column(text.depvar, sample), weights)
        vce, is_small = request.resolved_vce(sample), self.is_small(request)
        if "first" in request.options:
            show_first_stages(request, terms, sample, stages)
        df, layout = size - len(stages.fit.b), Layout().add_equation("", terms.regressors)
        variance = _variance(request, stages, vce, size, df if is_small else None)
        e = basic_estimates(request, layout, sample, stages.fit.b, variance, vce)
        e.update(N=size, depvar=text.depvar, title=self.title, estimator="2sls")
        e.update(
            small="small" if is_small else "", constant="" if design.has_constant else "noconstant"
        )
        terms.store(e)
        first_stage = [fit.b.tolist() for fit in stages.first_stage]
        e.keep(InstrumentSet(terms.instruments.estimated, terms.is_excluded.tolist(), first_stage))
        _store_fit(e, stages, size, df, design.has_constant)
        if request.vce.is_sandwich:
            e.update(V_modelbased=layout.square(stages.fit.bread))
        _store_test(e, df, is_small and not request.survey)
        if request.survey and vce.strata:
            request.survey.store(e, vce.strata)
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        right: list[Statistic] = [report.number("Number of obs", "N"), *report.model_test()]
        right.append(("R-squared", fixed(e.scalar("r2"), 4)))
        error = ("Root MSE", general(e.scalar("rmse"), 7))
        if "small" not in e or e.macro("vce") != "unadjusted":
            return header([e.macro("title")], [*right, error], 15, 10)
        right += [("Adj R-squared", fixed(e.scalar("r2_a"), 4)), error]
        return [e.macro("title"), "", *header(analysis_of_variance(e), right, 15, 9)]

    def footer(self, report: Report) -> list[str]:
        return instrument_lines(report.e)


class Ivreg(Ivregress):
    """The older form of ivregress 2sls with the option small.

    Syntax:
        ivreg depvar [exogenous] (endogenous = instruments) [if] [in] [weight] [, noconstant first
            robust cluster(var) display_options]
    Example:
        ivreg lwage exper (educ = black hisp)
    """

    name, title, options = "ivreg", "Instrumental variables (2SLS) regression", _SHARED_OPTIONS

    def model_text(self, parsed: Parsed) -> str:
        return parsed.main

    def is_small(self, request: Request) -> bool:
        return True


def _variance(
    request: Request, stages: TwoStage, vce: Vce, size: float, df: float | None
) -> Floats:
    """`df` is None for the large-sample variance, which has no correction at all."""
    fit = stages.fit
    if not request.vce.is_sandwich:
        return fit.bread * fit.residual_squares / (df or size)
    variance = sandwich(fit.bread, stages.fitted_x * fit.residuals[:, None], stages.weights, vce)
    if request.survey:
        return variance
    return variance * ((size - 1) / df if df else 1 - 1 / vce.cluster_count(stages.weights))


def _store_fit(e: Estimates, stages: TwoStage, size: float, df: float, has_constant: bool) -> None:
    squares = stages.fit.residual_squares
    store_sums_of_squares(e, stages.y, stages.weights, squares, size, df, has_constant)
    e.update(ll=None, ll_0=None, rmse=np.sqrt(squares / (df if "small" in e else size)))
    if e.scalar("r2") < 0:
        e.update(r2=np.nan, r2_a=np.nan)


def _store_test(e: Estimates, df: float, is_f: bool) -> None:
    store_f_test(e, counts_constant=False)
    if is_f:
        e.update(df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df)
    else:
        chi2 = e.scalar("F") * e.scalar("df_m")
        e.update(F=None, chi2=chi2, p=chi2_tail(e.scalar("df_m"), chi2), chi2type="Wald")


def show_first_stages(
    request: Request, terms: Instrumented, sample: Sample, stages: TwoStage
) -> None:
    request.out.lines(["", "First-stage regressions", "-" * 23])
    for name in terms.endogenous:
        e = regression(request, name, terms.instruments, sample, stages.weights, stages.size)
        if not request.vce.is_sandwich:
            e.update(vce="ols")
        regress.show(request.session, e, request.options)


ivregress, ivreg = Ivregress(), Ivreg()
