"""regress."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimation.coefficients import Design, Layout
from pystatml.commands.estimation.estimator import Estimator
from pystatml.commands.estimation.fitting import basic_estimates
from pystatml.commands.estimation.reporting import Report
from pystatml.commands.estimation.request import Request
from pystatml.data.terms import is_estimated
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import sandwich
from pystatml.inference.wald import wald_test
from pystatml.models.linear import least_squares, normal_log_likelihood
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count, fixed, formatted, general
from pystatml.output.headers import Statistic, header
from pystatml.runtime.sample import Sample


class Regress(Estimator):
    """Linear regression.

    Syntax:
        regress depvar [indepvars] [if] [in] [weight] [, noconstant vce(ols|robust|cluster var)
            display_options]
    Example:
        regress lwage educ c.exper##c.exper, vce(cluster nr)
    """

    name = "regress"
    predictions = "linear:RegressPredictions"
    options, method_options = "NOCONStant", ""
    weights = "aweight fweight iweight pweight"
    vces = "ols"

    def fit(self, request: Request) -> Estimates:
        depvar, terms = request.model()
        sample = request.sample(terms, depvar)
        if len(sample) < 2:
            raise StataError(2001, "insufficient observations")
        design, y = (
            request.design(terms, sample, request.has_constant),
            request.column(depvar, sample),
        )
        weights, size = _weights_and_size(request, sample)
        ols = least_squares(design.matrix, y, weights)
        vce, df = request.resolved_vce(sample), size - len(ols.b)
        variance = ols.bread * np.divide(ols.residual_squares, df) if df > 0 else 0 * ols.bread
        if request.vce.is_sandwich:
            variance = sandwich(ols.bread, design.matrix * ols.residuals[:, None], weights, vce)
            variance *= 1 if request.survey else np.divide(size - 1, df) if df > 0 else 0
        e = basic_estimates(
            request, Layout().add_equation("", design), sample, ols.b, variance, vce
        )
        e.update(N=size, depvar=depvar, title="Linear regression", model="ols")
        e.update(df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df)
        _store_fit(e, design, y, weights, ols.residual_squares)
        store_f_test(e)
        if request.survey and vce.strata:
            e.update(chi2=e.scalar("F") * e.scalar("df_m"))
            request.survey.store(e, vce.strata)
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        right: list[Statistic] = [report.number("Number of obs", "N"), *report.model_test()]
        right.append(("R-squared", fixed(e.scalar("r2"), 4)))
        error = ("Root MSE", general(e.scalar("rmse"), 7))
        if e.macro("vcetype") != "Robust":
            right.append(("Adj R-squared", fixed(e.scalar("r2_a"), 4)))
        if e.macro("vce") != "ols":
            return header([e.macro("title")], [*right, error], 17, 10)
        return header(_analysis_of_variance(e), [*right, error], 15, 9)


def _weights_and_size(request: Request, sample: Sample) -> tuple[Floats, float]:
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


def _store_fit(e: Estimates, design: Design, y: Floats, weights: Floats, residual: float) -> None:
    size, rank = e.scalar("N"), design.matrix.shape[1]
    centred = float(weights @ (y - weights @ y / weights.sum()) ** 2)
    total = float(centred if design.has_constant else weights @ y**2)
    r2 = 1 - np.divide(residual, total)
    e.update(
        r2=r2, r2_a=1 - (1 - r2) * np.divide(size - design.has_constant, size - rank),
        rmse=np.sqrt(np.divide(residual, size - rank)), mss=total - residual, rss=residual,
        ll=normal_log_likelihood(residual, size),
        ll_0=normal_log_likelihood(centred, size) if design.has_constant else None,
    )  # fmt: skip


def store_f_test(e: Estimates) -> None:
    """The test that all slopes are zero."""
    tested = [i for i, (_, name) in enumerate(e.names) if name != "_cons" and is_estimated(name)]
    test, slopes = wald_test(e.b[tested], e.V[np.ix_(tested, tested)]), len(tested)
    e.update(
        df_m=slopes, F=0 if not slopes else test.chi2 / slopes if test.df == slopes else np.nan
    )


def _analysis_of_variance(e: Estimates) -> list[str]:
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
