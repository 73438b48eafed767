"""areg."""

from __future__ import annotations

import numpy as np

from pystatml.commands.estimators.linear.predictions import AbsorbedEffects, AregPredictions
from pystatml.commands.estimators.linear.regress import (
    store_f_test,
    store_sums_of_squares,
    weights_and_size,
)
from pystatml.data.groups import level_codes
from pystatml.errors import StataError, unsupported
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import basic_estimates
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.collinearity import independent_columns
from pystatml.inference.estimates import Estimates
from pystatml.inference.variance import sandwich
from pystatml.models.linear import category_means, least_squares
from pystatml.numerics.tails import f_tail
from pystatml.output.formats import fixed
from pystatml.output.headers import Statistic, header, spread_out
from pystatml.runtime import variables
from pystatml.syntax.options import Options


class Areg(Estimator):
    """Linear regression with an indicator for each value of one variable, which are not shown.

    Syntax:
        areg depvar [indepvars] [if] [in] [weight], absorb(varname)
            [vce(ols|robust|cluster var) display_options]
    Example:
        areg lwage exper i.married, absorb(nr) vce(cluster nr)
    Model:
            depvar = x b + d_k + e

        where d_k is a constant for each category of absorb(). The slopes are those of regress with
        an indicator for each category, and _cons is the mean of the d_k over the rows.
    Stores:
        @regression
        p -- The p-value of e(F).
        tss -- The total sum of squares.
        absvar -- The variable of absorb().
        k_absorb; df_a -- Its number of categories, and that less one.
        F_absorb?; p_absorb? -- With vce(ols), the test that the categories do not differ, and its
            p-value.
    """

    name, weights, vces, method_options = "areg", "aweight fweight pweight", "ols", ""
    predictions = AregPredictions
    options = """
        Absorb(varname)  -- The variable whose categories have effects of their own; required.
        !absorb
    """

    def check_options(self, options: Options) -> None:
        if len(options.required("absorb").split()) > 1:
            hint = "Absorb the one with the most categories, and list the others with i."
            raise unsupported("areg with several variables in absorb()", hint)

    def fit(self, request: Request) -> Estimates:
        (depvar, terms), absorbed = request.model(), _absorbed(request)
        sample = request.sample(terms, depvar, absorbed)
        levels, codes = level_codes(sample.values(absorbed))
        weights, size = weights_and_size(request, sample)
        design, y = request.full_design(terms, sample, True), request.column(depvar, sample)
        columns = np.column_stack([design.matrix, y])
        within = columns - category_means(columns, codes, weights)[codes]
        kept = independent_columns(within[:, :-2], False, np.sum(columns[:, :-2] ** 2, axis=0))
        design = request.omit(design, np.append(kept, True), "collinearity")
        # With the overall means put back, the constant is the average of the effects.
        within = (within + weights @ columns / weights.sum())[:, np.append(kept, [True, True])]
        ols = least_squares(within[:, :-1], within[:, -1], weights)
        vce, df = request.resolved_vce(sample), size - len(ols.b) - (len(levels) - 1)
        if df < 1:
            hint = f"{absorbed} has {len(levels):,} categories, which leave no degrees of freedom."
            raise StataError(2001, "insufficient observations", hint)
        variance = ols.bread * ols.residual_squares / df
        if request.vce.is_sandwich:
            scores = within[:, :-1] * ols.residuals[:, None]
            variance = sandwich(ols.bread, scores, weights, vce) * (size - 1) / df
        layout = Layout().add_equation("", design)
        e = basic_estimates(request, layout, sample, ols.b, variance, vce)
        store_sums_of_squares(e, y, weights, ols.residual_squares, size, df)
        e.update(
            depvar=depvar, title="Linear regression, absorbing indicators", absvar=absorbed,
            df_a=len(levels) - 1, k_absorb=len(levels), tss=e.scalar("mss") + e.scalar("rss"),
            df_r=e.scalar("N_clust") - 1 if "N_clust" in e else df,
        )  # fmt: skip
        if request.vce.is_sandwich:
            e.update(V_modelbased=layout.square(ols.bread))
        else:
            gain = least_squares(design.matrix, y, weights).residual_squares - ols.residual_squares
            statistic = np.divide(gain * df, ols.residual_squares * (len(levels) - 1))
            e.update(F_absorb=statistic, p_absorb=f_tail(len(levels) - 1, df, statistic))
        store_f_test(e, counts_constant=False)
        e.update(p=f_tail(e.scalar("df_m"), e.scalar("df_r"), e.scalar("F")))
        effects = category_means((y - design.matrix @ ols.b)[:, None], codes, weights)
        e.keep(AbsorbedEffects(effects[:, 0]))
        return e

    def header(self, report: Report) -> list[str]:
        e = report.e
        right: list[Statistic] = [
            report.number("Number of obs", "N"),
            report.number("No. of categories", "k_absorb"),
            *report.model_test(),
        ]
        shares = {"R-squared": "r2", "Adj R-squared": "r2_a", "Root MSE": "rmse"}
        right += [(title, fixed(e.scalar(name), 4)) for title, name in shares.items()]
        return header([e.macro("title"), f"Absorbed variable: {e.macro('absvar')}"], right)

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if e.macro("vce") != "ols":
            return []
        test = (
            f"F({e.scalar('df_a'):.0f}, {e.scalar('df_r'):.0f}) = {fixed(e.scalar('F_absorb'), 3)}"
        )
        probability = f"Prob > F = {fixed(e.scalar('p_absorb'), 3)}"
        return [spread_out(f"F test of absorbed indicators: {test}", probability)]


def _absorbed(request: Request) -> str:
    text = request.options.text("absorb").removeprefix("i.")
    return variables.varname(request.session, text)


areg = Areg()
