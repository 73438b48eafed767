"""xtreg, with its estimators by least squares: fe, be and re."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.linear import xtreg_mle
from pystatml.commands.estimators.linear.predictions import XtregPredictions
from pystatml.commands.estimators.linear.regress import store_f_test, store_sums_of_squares
from pystatml.data.groups import level_codes
from pystatml.errors import StataError
from pystatml.estimation import panels
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.comparison import boundary_test_line
from pystatml.estimation.estimator import LIKELIHOOD_OPTIONS, Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import Vce, sandwich
from pystatml.models import linear_panel
from pystatml.models.linear import LeastSquares, centred_squares, least_squares
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.coefficient_table import CoefficientTable
from pystatml.output.formats import fixed, general
from pystatml.output.headers import bottom_aligned, header, spread_out
from pystatml.runtime.sample import Sample
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Term

_WEIGHTS = {"fe": ("aweight", "fweight", "pweight"), "be": (), "re": (), "mle": ("iweight",)}
_THETA_PERCENTILES = {"min": 0, "5": 5, "50": 50, "95": 95, "max": 100}
_ROUNDING = 1e-6
_FOR_MLE_ONLY = f"noconstant {LIKELIHOOD_OPTIONS}"


class Xtreg(Estimator):
    """Linear regression with fixed or random panel effects.

    With fe, nonest allows clusters that cut across panels, and dfadj charges a clustered variance
    for the panel effects, as areg does. Both follow our memory of Stata, not a real log.

    Syntax:
        xtreg depvar [indepvars] [if] [in] [weight] [, {re|fe|be} i(varname) theta
            vce(conventional|robust|cluster var) nonest dfadj display_options]
        xtreg depvar [indepvars] [if] [in] [iweight], mle [i(varname) noconstant shared_options]
    Example:
        xtreg lwage exper union, fe vce(robust)
    Model:
            depvar_it = x_it b + u_i + e_it

        With re and mle, the panel effect u is independent of x. With fe it may be related to x in
        any way, and only variation within panels is used, so covariates that never change within a
        panel drop out. be regresses the panels' means on each other. `xtset` or i() names the
        panels.
    Stores:
        @fit @panels @least_squares? @f_test? @model_test? @null? @comparison?
        model -- re, fe, be or ml.
        df_m -- The model's degrees of freedom.
        r2_w?; r2_b?; r2_o? -- The R-squared within panels, between them and overall; not with mle.
        Tbar?; Tcon? -- The harmonic mean of the panels' sizes, and 1 if all are equal; not with
            mle.
        sigma_u?; sigma_e?; sigma? -- The standard deviations of u, of e and of their sum; not with
            be.
        rho? -- The share of u in the variance; not with be.
        ll? -- The log likelihood; not with re.
        corr? -- With fe, the correlation of u with x b.
        tss? -- With fe, the total sum of squares.
        df_a?; df_b? -- With fe, the degrees of freedom of the effects and of the slopes.
        F_f? -- With fe and vce(conventional), the test that all u are equal.
        theta? -- With re and panels of one size, the share of their means that is subtracted.
        thta_min?; thta_#?; thta_max? -- Otherwise its least value, its 5th, 50th and 95th
            percentiles, and its greatest.
        distrib? -- With mle, Gaussian.
    """

    name = "xtreg"
    predictions = XtregPredictions
    options = """
        re          -- Random effects, by generalized least squares. This is the default.
        fe          -- Fixed effects: the regression within panels.
        be          -- The regression between panels, on their means.
        MLe         -- Random effects, by maximum likelihood.
        i(varname)  -- The panel variable; by default that of xtset.
        NOCONstant  -- With mle, leave out the constant.
        nonest      -- With fe, allow clusters that cut across panels. By default they are refused.
        dfadj       -- With fe, count the panel effects against the degrees of freedom of a
                    -- clustered variance, as areg does. By default they are not counted.
        [re|fe|be|mle]
    """
    display_options = """
        THeta  -- With re, show the share of the panel means that is subtracted from the data.
    """
    weights = "aweight fweight iweight pweight"
    vces = "conventional oim opg"

    def check_options(self, options: Options) -> None:
        for model, own in {"re": "theta", "fe": "nonest dfadj", "mle": _FOR_MLE_ONLY}.items():
            if model != options.one_of("re fe be mle", "re"):
                options.refuse(own, f"It belongs to xtreg, {model}.")

    def fit(self, request: Request) -> Estimates:
        model = request.options.one_of("re fe be mle", "re")
        if request.weight_kind not in ("", *_WEIGHTS[model]):
            raise StataError(101, f"{request.weight_kind}s not allowed with xtreg, {model}")
        is_of_likelihood = request.vce.kind in ("oim", "opg")
        if (model != "mle" and is_of_likelihood) or (model == "be" and request.vce.is_sandwich):
            raise StataError(198, f"vcetype {request.vce.kind} not allowed with xtreg, {model}")
        depvar, terms = request.model()
        sample = panels.panel_sample(request, terms, depvar)
        if not 1 < sample.panels.count < len(sample):
            raise StataError(
                2001, "insufficient observations", "It takes panels with several rows."
            )
        fits = {"fe": _fixed_effects, "be": _between, "re": _random_effects, "mle": xtreg_mle.fit}
        e = fits[model](request, terms, depvar, sample)
        e.update(depvar=depvar, model="ml" if model == "mle" else model)
        if model != "be":
            effect, error = e.scalar("sigma_u") ** 2, e.scalar("sigma_e") ** 2
            e.update(rho=effect / (effect + error), sigma=np.sqrt(effect + error))
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        if e.macro("model") != "re":
            report.options.refuse("theta", "It belongs to xtreg, re.")
        if e.macro("model") == "ml":
            return panels.panel_header(report)
        left = [e.macro("title"), f"Group variable: {e.macro('ivar')}", "", "R-squared:"]
        for title in ("Within", "Between", "Overall"):
            left.append(f"     {title:<7} = {fixed(e.scalar(f'r2_{title[0].lower()}'), 4)}")
        right = [report.number("Number of obs", "N"), report.number("Number of groups", "N_g"), ""]
        right += [*report.group_sizes(), ""]
        right += report.model_test()
        last = {
            "fe": f"corr(u_i, Xb) = {fixed(e.scalar('corr'), 4)}",
            "be": f"sd(u_i + avg(e_i.)) = {general(e.scalar('rmse'), 9)}",
            "re": "corr(u_i, X) = 0 (assumed)",
        }[e.macro("model")]
        lines = header(bottom_aligned(left, [last], len(right)), right, 17, 10)
        return lines + _theta_lines(e) if "theta" in report.options else lines

    def table(self, report: Report) -> CoefficientTable:
        table, e = report.table(), report.e
        if e.macro("model") == "ml":
            table.row("rho", xtreg_mle.rho_interval(e, report.style.level))
        if e.macro("model") in ("ml", "be"):
            return table
        table.rule()
        for name in ("sigma_u", "sigma_e", "rho"):
            remark = "   (fraction of variance due to u_i)" if name == "rho" else ""
            table.text_row(name, f"{general(e.scalar(name), 10):>11}{remark}")
        return table

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if "F_f" not in e:
            return boundary_test_line(e, "of sigma_u=0")
        tested, df, statistic = e.scalar("df_a"), e.scalar("df_r"), e.scalar("F_f")
        test = f"F test that all u_i=0: F({tested:.0f}, {df:.0f}) = {fixed(statistic, 2)}"
        return [spread_out(test, f"Prob > F = {fixed(f_tail(tested, df, statistic), 4)}")]


def _theta_lines(e: Estimates) -> list[str]:
    if "theta" in e:
        return [f"theta        = {general(e.scalar('theta'), 10)}"]
    values = (e.scalar(f"thta_{name}") for name in _THETA_PERCENTILES)
    return [
        "",
        "------------------- theta --------------------",
        "  min      5%       median        95%      max",
        "{:6.4f}{:9.4f}{:11.4f}{:11.4f}{:9.4f}".format(*values),
    ]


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
    within_y = within(y)
    ols = least_squares(transformed, within_y, weights)
    df = sample.size - groups.count - width
    e = _linear_estimates(request, design, sample, y, transformed, ols, weights, df)
    effects = linear_panel.panel_means(y - design.matrix @ ols.b, groups)
    e.update(
        title="Fixed-effects (within) regression",
        df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df,
        df_a=groups.count - 1, df_b=width, sigma_u=effects.std(ddof=1), sigma_e=e.scalar("rmse"),
        corr=linear_panel.correlation(groups.spread(effects), design.matrix @ ols.b, weights),
        tss=centred_squares(y, weights),
    )  # fmt: skip
    # Panels that lie within clusters cost no degrees of freedom.
    charged = sample.size - width - 1 if request.vce.is_sandwich else df
    charged = df if "dfadj" in request.options else charged
    store_sums_of_squares(e, within_y, weights, ols.residual_squares, sample.size, charged)
    # Clustered on panels, the constant varies only with the slopes, and so adds no rank.
    store_f_test(e, counts_constant=False)
    if request.vce.is_sandwich:
        e.update(df_b=e.scalar("df_m"), df_m=max(e.scalar("rank") - 1, 0))
    else:
        gain = least_squares(design.matrix, y, weights).residual_squares - ols.residual_squares
        noise = (groups.count - 1) * e.scalar("rmse") ** 2
        e.update(F_f=gain / noise if noise else np.nan, df_m=width + groups.count - 1)
    return e


def _between(request: Request, terms: Sequence[Term], depvar: str, sample: Sample) -> Estimates:
    groups, y = sample.panels, request.column(depvar, sample)
    rows = request.full_design(terms, sample, constant=True)
    means = Design(rows.names, linear_panel.panel_means(rows.matrix, groups), rows.empty)
    # What is left of a deviation from panel means is rounding.
    varies = means.matrix.std(axis=0) >= _ROUNDING * rows.matrix.std(axis=0)
    means = request.omit(means, varies, "no between-group variance")
    design, mean_y = request.without_collinear(means), linear_panel.panel_means(y, groups)
    ols = least_squares(design.matrix, mean_y)
    if (df := groups.count - len(ols.b)) < 1:
        raise StataError(2001, "insufficient observations", "It takes more panels than terms.")
    kept = rows.only(np.isin(rows.estimated, design.estimated))
    design = Design(design.names, kept.matrix, design.empty)
    e = _linear_estimates(request, design, sample, y, kept.matrix, ols, np.ones(len(y)), df)
    e.update(title="Between regression (regression on group means)", df_r=df)
    store_sums_of_squares(e, mean_y, np.ones(len(mean_y)), ols.residual_squares, groups.count, df)
    store_f_test(e)
    return e


def _random_effects(
    request: Request, terms: Sequence[Term], depvar: str, sample: Sample
) -> Estimates:
    groups, y = sample.panels, request.column(depvar, sample)
    design = request.design(terms, sample, constant=True)
    components = linear_panel.variance_components(design.matrix[:, :-1], y, groups)
    # An outcome that is constant within panels has rho = 1, which packages ask xtreg to find out.
    error = max(components.error, _ROUNDING**2 * components.effect)
    if not error > 0 or not np.isfinite(components.effect):
        raise StataError(2001, "insufficient observations")
    share = components._replace(error=error).shrinkage(groups.sizes.astype(np.float64))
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
        sigma_e=np.sqrt(components.error),
    )  # fmt: skip
    if e.scalar("Tcon"):
        e.update(theta=share[0])
    else:
        for name, percent in _THETA_PERCENTILES.items():
            e.results[f"thta_{name}"] = float(
                np.percentile(share, percent, method="averaged_inverted_cdf")
            )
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
    groups, cluster = sample.panels, request.vce.cluster
    by_row = "nonest" in request.options and bool(cluster)
    if by_row:
        vce = Vce(request.vce.kind, level_codes(sample.values(cluster))[1])
    else:
        vce = request.resolved_vce(sample)
    # A frequency weight repeats rows within their panel here, not the panel.
    vce = replace(vce, frequency_weights=False)
    error_variance = np.divide(ols.residual_squares, df)
    variance = ols.bread * error_variance
    if request.vce.is_sandwich:
        scores = transformed * (weights * ols.residuals)[:, None]
        scores = scores if by_row else groups.sum(scores)
        variance = sandwich(ols.bread, scores, np.ones(len(scores)), vce)
        charged = df if "dfadj" in request.options else sample.size - len(ols.b)
        variance *= (sample.size - 1) / charged
    e = basic_estimates(request, Layout().add_equation("", design), sample, ols.b, variance, vce)
    panels.store_groups(e, sample)
    within, between, overall = linear_panel.r_squares(design.matrix @ ols.b, y, groups, weights)
    e.update(
        N_g=groups.count, g_avg=sample.size / groups.count, r2_w=within, r2_b=between, r2_o=overall,
        rmse=np.sqrt(error_variance), Tbar=1 / float(np.mean(1 / groups.sizes)),
        Tcon=np.ptp(groups.sizes) == 0,
    )  # fmt: skip
    return e


xtreg = Xtreg()
