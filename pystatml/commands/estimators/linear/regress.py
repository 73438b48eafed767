"""regress."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.linear.predictions import RegressPredictions
from pystatml.commands.estimators.linear.regress_estat import (
    estat_hettest,
    estat_imtest,
    estat_ovtest,
    estat_vif,
)
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import HandedOver, Problem, basic_estimates
from pystatml.estimation.model_test import constants_to_cover, slope_positions, wald_model_test
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce, sandwich
from pystatml.models.linear import (
    LeastSquares,
    centred_squares,
    least_squares,
    normal_log_likelihood,
)
from pystatml.models.normal_regression import NormalRegression
from pystatml.numerics.arrays import Floats
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import count, fixed, formatted, general
from pystatml.output.headers import Statistic, header
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

_LEVERAGE_POWERS = {"hc2": 0.5, "hc3": 1.0}


class Regress(Estimator):
    """Linear regression.

    Syntax:
        regress depvar [indepvars] [if] [in] [weight] [, noconstant hascons beta
            vce(ols|robust|cluster var|hc2|hc3) display_options]
    Example:
        regress lwage educ c.exper##c.exper, vce(cluster nr)
    Model:
            depvar = x b + e

        fitted by least squares. The default standard errors assume that the errors are independent
        and have one variance.
    Stores:
        @regression
        beta -- The standardized coefficients.
        model -- ols.
    """

    name = "regress"
    predictions = RegressPredictions
    method_options = ""
    model_based_options = "mse1 dof"
    options = """
        NOConstant  -- Leave out the constant.
        Hascons     -- The terms already add up to a constant, so add none, but compute R-squared
                    -- and F as for a model that has one.
        hc2         -- The older spelling of vce(hc2).
        hc3         -- The older spelling of vce(hc3).
        MSe1        -- Take the mean squared error as 1, and the degrees of freedom as N. This and
                    -- the next two are for programs that fit other models by least squares.
        DOF(integer:1..)  -- The residual degrees of freedom; by default N less the coefficients.
        DEPname(name)  -- Show and store this name for the dependent variable.
        [noconstant|hascons]
        [hc2|hc3]
    """
    display_options = """
        Beta  -- Show standardized coefficients in place of the confidence intervals.
    """
    weights = "aweight fweight iweight pweight"
    vces = "ols hc2 hc3"
    estat = {
        "HETtest": estat_hettest,
        "IMTest": estat_imtest,
        "OVTest": estat_ovtest,
        "vif": estat_vif,
    }

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        if len(sample) < 2:
            raise StataError(2001, "insufficient observations")
        if request.options.one_of("noconstant hascons") == "hascons":
            return _with_own_constant(request, depvar, terms, sample)
        design = request.design(terms, sample, request.has_constant)
        if request.hands_over:
            model = NormalRegression(design.matrix, request.column(depvar, sample), sample.weights)
            layout = Layout().add_equation(depvar, design).add_parameters(["sigma2"])
            raise HandedOver(Problem(model, layout, sample, model.start()))
        return regression(request, depvar, design, sample, *weights_and_size(request, sample))

    def header(self, report: Report) -> list[str]:
        e = report.e
        right: list[Statistic] = [report.number("Number of obs", "N"), *report.model_test()]
        right.append(("R-squared", fixed(e.scalar("r2"), 4)))
        error = ("Root MSE", general(e.scalar("rmse"), 7))
        if not e.macro("vcetype").startswith("Robust"):
            right.append(("Adj R-squared", fixed(e.scalar("r2_a"), 4)))
        if e.macro("vce") != "ols":
            return header([e.macro("title")], [*right, error], 17, 10)
        return header(analysis_of_variance(e), [*right, error], 15, 9)

    def table(self, report: Report) -> CoefficientTable:
        if "beta" in report.options:
            betas = report.e.matrix("beta").values[0] if "beta" in report.e else np.zeros(1)
            report.show_instead_of_intervals("Beta", np.resize(betas, len(report.e.b)))
        return report.table()


def _with_own_constant(
    request: Request, depvar: str, terms: list[Term], sample: Sample
) -> Estimates:
    """Terms that add up to a constant fit as well as one does, so the header is of that model."""
    weighting = weights_and_size(request, sample)
    with request.out.muted():
        usual_design = request.design(terms, sample, True)
    design, usual = (
        request.design(terms, sample, False),
        regression(request, depvar, usual_design, sample, *weighting),
    )
    if len(design.estimated) < len(usual_design.estimated):
        request.out.line("(note: hascons false)")
        return usual
    e = regression(request, depvar, design, sample, *weighting)
    e.update(**{name: usual.scalar(name) for name in ("df_m", "F", "r2", "r2_a", "mss", "ll_0")})
    return e


def regression(
    request: Request, depvar: str, design: Design, sample: Sample, weights: Floats, size: float
) -> Estimates:
    y = request.column(depvar, sample)
    ols = least_squares(design.matrix, y, weights)
    vce, df = request.resolved_vce(sample), size - len(ols.b)
    options = request.options
    df = options.integer("dof", None) or (size if "mse1" in options else df)
    variance = ols.bread * np.divide(ols.residual_squares, df) if df > 0 else 0 * ols.bread
    if "mse1" in options:
        variance = ols.bread
    if request.vce.is_sandwich:
        variance = _robust_variance(request, design.matrix, ols, weights, vce, size)
    layout = Layout().add_equation("", design)
    e = basic_estimates(request, layout, sample, ols.b, variance, vce)
    e.update(N=size, depvar=options.text("depname", depvar), title="Linear regression", model="ols")
    e.update(df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df)
    store_sums_of_squares(e, y, weights, ols.residual_squares, size, df, design.has_constant)
    if slopes := range(len(design.names) - design.has_constant):
        betas = layout.row(_standardized(design.matrix, y, weights, ols.b))
        e.update(beta=betas.select([0], slopes))
    if request.vce.is_sandwich:
        e.update(V_modelbased=layout.square(ols.bread))
    if "mse1" in options:
        e.update(rmse=1)
    store_f_test(e)
    if request.survey and vce.strata:
        e.update(chi2=e.scalar("F") * e.scalar("df_m"))
        request.survey.store(e, vce.strata)
    return e


def weights_and_size(request: Request, sample: Sample) -> tuple[Floats, float]:
    weights = sample.weights
    if np.any(weights < 0):
        raise StataError(402, "negative weights encountered")
    if sample.weight_kind == "iweight" and not request.vce.is_sandwich:
        return weights, float(np.floor(weights.sum()))
    if sample.weight_kind in ("", "fweight"):
        return weights, sample.size
    if not request.survey:
        request.out.line(f"(sum of wgt is {formatted(weights.sum(), '%18.0gc').strip()})")
    return weights / weights.mean(), sample.size


def _robust_variance(
    request: Request, design: Floats, ols: LeastSquares, weights: Floats, vce: Vce, size: float
) -> Floats:
    scores, df = design * ols.residuals[:, None], size - len(ols.b)
    if vce.kind not in _LEVERAGE_POWERS:
        factor = 1 if request.survey else (size - 1) / df if df > 0 else 0
        return sandwich(ols.bread, scores, weights, vce) * factor
    leverage = np.sum(design @ ols.bread * design, axis=1)
    leverage *= 1 if vce.frequency_weights else weights
    # A row that is fitted exactly has no residual to scale up.
    room = np.where(leverage < 1 - 1e-10, 1 - leverage, np.inf)
    scores /= room[:, None] ** _LEVERAGE_POWERS[vce.kind]
    return sandwich(ols.bread, scores, weights, vce) * (size - 1) / size


def _standardized(design: Floats, y: Floats, weights: Floats, b: Floats) -> Floats:
    squares = np.array([centred_squares(column, weights) for column in design.T])
    return b * np.sqrt(squares / centred_squares(y, weights))


def store_sums_of_squares(
    e: Estimates,
    y: Floats,
    weights: Floats,
    residual: float,
    size: float,
    df: float,
    has_constant: bool = True,
) -> None:
    centred = centred_squares(y, weights)
    total = centred if has_constant else float(weights @ y**2)
    r2 = 1 - np.divide(residual, total)
    e.update(
        r2=r2, r2_a=1 - (1 - r2) * np.divide(size - has_constant, df),
        rmse=np.sqrt(np.divide(residual, df)), mss=total - residual, rss=residual,
        ll=normal_log_likelihood(residual, size),
        ll_0=normal_log_likelihood(centred, size) if has_constant else None,
    )  # fmt: skip


def store_f_test(e: Estimates, counts_constant: bool = True) -> None:
    """The test that all slopes are zero."""
    slopes = slope_positions(e.names) & np.array([is_estimated(name) for _, name in e.names])
    df = int(slopes.sum())
    test = wald_model_test(
        e, slopes, df, constants_to_cover(e, slopes, df) if counts_constant else 0
    )
    e.update(df_m=test.df, F=np.divide(test.chi2, test.df) if slopes.any() else 0)


def analysis_of_variance(e: Estimates) -> list[str]:
    def row(title: str, squares: float, df: float) -> str:
        total, mean = (formatted(x, "%11.0g") for x in (squares, np.divide(squares, df)))
        return f"{title:>12} | {total} {count(df):>9} {mean}"

    model, residual = (e.scalar("mss"), e.scalar("df_m")), (e.scalar("rss"), e.scalar("df_r"))
    rule = "-" * 13 + "+" + "-" * 34
    return [
        "      Source |       SS           df       MS",
        rule,
        row("Model", *model),
        row("Residual", *residual),
        rule,
        row("Total", model[0] + residual[0], model[1] + residual[1]),
    ]


regress = Regress()
