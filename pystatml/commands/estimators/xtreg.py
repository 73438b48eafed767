"""xtreg with fe, re and mle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.commands.estimation.coefficients import Design, Layout
from pystatml.commands.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.commands.estimation.fitting import Problem, basic_estimates, estimate, preliminary_fit
from pystatml.commands.estimation.reporting import Report
from pystatml.commands.estimation.request import Request
from pystatml.commands.estimators import panels
from pystatml.commands.estimators.regress import store_f_test
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, interval
from pystatml.inference.variance import sandwich
from pystatml.models import linear_panel
from pystatml.models.linear import (
    LeastSquares,
    RandomIntercept,
    StandardDeviations,
    least_squares,
    normal_log_likelihood,
)
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.output.headers import bottom_aligned, header, spread_out
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term

_WEIGHTS = {"fe": ("aweight", "fweight", "pweight"), "re": (), "mle": ("iweight",)}
_FOR_MLE_ONLY = f"noconstant {LIKELIHOOD_OPTIONS}"


class Xtreg(Estimator):
    """Linear regression with fixed or random panel effects.

    Syntax:
        xtreg depvar [indepvars] [if] [in] [weight] [, {re|fe} i(varname)
            vce(conventional|robust|cluster var) display_options]
        xtreg depvar [indepvars] [if] [in] [iweight], mle [i(varname) noconstant shared_options]
    Example:
        xtreg lwage exper union, fe vce(robust)
    """

    name = "xtreg"
    predictions = "linear:XtregPredictions"
    options = "re fe MLe i() NOCONStant"
    weights = "aweight fweight iweight pweight"
    vces = "conventional oim opg"

    def fit(self, request: Request) -> Estimates:
        model = request.options.one_of("re fe mle", "re")
        if request.weight_kind not in ("", *_WEIGHTS[model]):
            raise StataError(101, f"{request.weight_kind}s not allowed with xtreg, {model}")
        if model != "mle":
            request.options.refuse(_FOR_MLE_ONLY, "It belongs to xtreg, mle.")
            if request.vce.kind in ("oim", "opg"):
                raise StataError(198, f"vcetype {request.vce.kind} not allowed with xtreg, {model}")
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        if not 1 < sample.panels.count < len(sample):
            raise StataError(
                2001, "insufficient observations", "It takes panels with several rows."
            )
        fit = {"fe": _fixed_effects, "re": _random_effects, "mle": _maximum_likelihood}[model]
        e = fit(request, terms, depvar, sample)
        effect, error = e.scalar("sigma_u") ** 2, e.scalar("sigma_e") ** 2
        e.update(
            depvar=depvar, model="ml" if model == "mle" else model, rho=effect / (effect + error)
        )
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        if e.macro("model") == "ml":
            return panels.panel_header(report)
        left = [e.macro("title"), f"Group variable: {e.macro('ivar')}", "", "R-squared:"]
        for title in ("Within", "Between", "Overall"):
            left.append(f"     {title:<7} = {fixed(e.scalar(f'r2_{title[0].lower()}'), 4)}")
        right = [report.number("Number of obs", "N"), report.number("Number of groups", "N_g"), ""]
        right += [*report.group_sizes(), ""]
        right += report.model_test()
        if e.macro("model") == "fe":
            last = f"corr(u_i, Xb) = {fixed(e.scalar('corr'), 4)}"
        else:
            last = "corr(u_i, X) = 0 (assumed)"
        return header(bottom_aligned(left, [last], len(right)), right, 17, 10)

    def table(self, report: Report) -> CoefficientTable:
        table, e = report.table(), report.e
        if e.macro("model") == "ml":
            table.row("rho", _rho_interval(e, report.style.level))
            return table
        table.rule()
        for name in ("sigma_u", "sigma_e", "rho"):
            remark = "   (fraction of variance due to u_i)" if name == "rho" else ""
            table.text_row(name, f"{general(e.scalar(name), 10):>11}{remark}")
        return table

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if "F_f" not in e:
            return panels.boundary_test_line(e, "of sigma_u=0")
        tested, df, statistic = e.scalar("df_a"), e.scalar("df_r"), e.scalar("F_f")
        test = f"F test that all u_i=0: F({tested:.0f}, {df:.0f}) = {fixed(statistic, 2)}"
        return [spread_out(test, f"Prob > F = {fixed(f_tail(tested, df, statistic), 4)}")]


def _fixed_effects(
    request: Request, terms: Sequence[Term], depvar: str, sample: Sample
) -> Estimates:
    groups, y = sample.panels, request.column(depvar, sample)
    weights = groups.spread(sample.unit_weights())
    weights = weights * sample.size / weights.sum()
    slopes = request.within_design(terms, sample)
    design = Design(
        (*slopes.names, "_cons"), np.column_stack([slopes.matrix, np.ones(len(y))]), slopes.empty
    )

    def within(values: Floats) -> Floats:
        """The grand mean is added back, so that _cons is the average effect."""
        return linear_panel.within_panels(values, groups) + weights @ values / weights.sum()

    transformed, width = within(design.matrix), slopes.matrix.shape[1]
    ols = least_squares(transformed, within(y), weights)
    df = sample.size - groups.count - width
    e = _linear_estimates(request, design, sample, y, transformed, ols, weights, df)
    effects = linear_panel.panel_means(y - design.matrix @ ols.b, groups)
    e.update(
        title="Fixed-effects (within) regression",
        df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df,
        df_a=groups.count - 1, df_b=width, sigma_u=effects.std(ddof=1), sigma_e=e.scalar("rmse"),
        corr=linear_panel.correlation(groups.spread(effects), design.matrix @ ols.b, weights),
        rss=ols.residual_squares, ll=normal_log_likelihood(ols.residual_squares, sample.size),
    )  # fmt: skip
    store_f_test(e)
    if not request.vce.is_sandwich:
        gain = least_squares(design.matrix, y, weights).residual_squares - ols.residual_squares
        noise = (groups.count - 1) * e.scalar("rmse") ** 2
        e.update(F_f=gain / noise if noise else np.nan, df_m=width + groups.count - 1)
    return e


def _random_effects(
    request: Request, terms: Sequence[Term], depvar: str, sample: Sample
) -> Estimates:
    groups, y = sample.panels, request.column(depvar, sample)
    design = request.design(terms, sample, constant=True)
    components = linear_panel.variance_components(design.matrix[:, :-1], y, groups)
    if not components.error > 0 or not np.isfinite(components.effect):
        raise StataError(2001, "insufficient observations")
    share = components.shrinkage(groups.sizes.astype(np.float64))
    transformed = linear_panel.within_panels(design.matrix, groups, share)
    ols = least_squares(transformed, linear_panel.within_panels(y, groups, share))
    e = _linear_estimates(
        request, design, sample, y, transformed, ols, np.ones(len(y)), len(y) - len(ols.b)
    )
    store_f_test(e)
    chi2 = e.scalar("F") * e.scalar("df_m")
    e.update(
        title="Random-effects GLS regression", F=None, chi2=chi2, chi2type="Wald",
        p=chi2_tail(e.scalar("df_m"), chi2), sigma_u=np.sqrt(components.effect),
        sigma_e=np.sqrt(components.error), theta=share[0] if np.ptp(share) == 0 else None,
    )  # fmt: skip
    return e


def _linear_estimates(
    request: Request,
    design: Design,
    sample: Sample,
    y: Floats,
    transformed: Floats,
    ols: LeastSquares,
    weights: Floats,
    df: float,
) -> Estimates:
    groups, vce = sample.panels, request.resolved_vce(sample)
    # A frequency weight repeats rows within their panel here, not the panel.
    vce = replace(vce, frequency_weights=False)
    error_variance = np.divide(ols.residual_squares, df)
    variance = ols.bread * error_variance
    if request.vce.is_sandwich:
        scores = groups.sum(transformed * (weights * ols.residuals)[:, None])
        variance = sandwich(ols.bread, scores, np.ones(groups.count), vce)
        variance *= (sample.size - 1) / (sample.size - len(ols.b))
    e = basic_estimates(request, Layout().add_equation("", design), sample, ols.b, variance, vce)
    panels.store_groups(e, sample)
    within, between, overall = linear_panel.r_squares(design.matrix @ ols.b, y, groups, weights)
    e.update(
        N_g=groups.count, g_avg=sample.size / groups.count, r2_w=within, r2_b=between, r2_o=overall,
        rmse=np.sqrt(error_variance),
    )  # fmt: skip
    return e


def _maximum_likelihood(
    request: Request, terms: Sequence[Term], depvar: str, sample: Sample
) -> Estimates:
    if request.vce.kind == "conventional":
        request.vce = request.vce._replace(
            kind="opg" if request.options.text("technique") == "bhhh" else "oim"
        )
    design, y = request.design(terms, sample, request.has_constant), request.column(depvar, sample)
    groups, weights, null_value = sample.panels, sample.unit_weights(), None

    def with_start(columns: Floats) -> tuple[RandomIntercept, Floats]:
        ols = least_squares(columns, y)
        error = np.sum(linear_panel.within_panels(ols.residuals, groups) ** 2) / (
            len(y) - groups.count
        )
        effect = max(ols.residual_squares / len(y) - error, error / 20)
        return RandomIntercept(columns, y, groups, weights), np.append(
            ols.b, np.log([effect, error]) / 2
        )

    if design.has_constant and design.matrix.shape[1] > 1:
        request.log("", "Fitting constant-only model:")
        null_value = preliminary_fit(*with_start(design.matrix[:, -1:]), logged_for=request).value
    request.log("", "Fitting full model:")
    layout = (
        Layout().add_equation(depvar, design).add_parameters(["sigma_u", "sigma_e"], positive=True)
    )
    likelihood, start = with_start(design.matrix)
    e = estimate(
        request,
        Problem(likelihood, layout, sample, start, StandardDeviations(), null_value=null_value),
    )
    e.update(
        title="Random-effects ML regression", distrib="Gaussian", sigma_u=e.b[-2], sigma_e=e.b[-1]
    )
    row_weights = groups.spread(weights)
    pooled = least_squares(design.matrix, y, row_weights).residual_squares
    panels.store_groups(e, sample)
    panels.store_comparison(e, normal_log_likelihood(pooled, row_weights.sum()), 1)
    panels.note_vanished(e, ["sigma_u"], [(e.b[-2] / e.b[-1]) ** 2])
    return e


def _rho_interval(e: Estimates, level: float) -> Interval:
    """Stata forms this interval on the probit scale."""
    effect, error = e.b[-2:]
    slopes = 2 * effect * error * np.array([error, -effect]) / (effect**2 + error**2) ** 2
    index = float(normal.quantile(e.scalar("rho")))
    se = np.sqrt(slopes @ e.V[-2:, -2:] @ slopes) / normal.density(index)
    return interval(index, se, level).transformed(normal.cdf, normal.density).without_test()


xtreg = Xtreg()
