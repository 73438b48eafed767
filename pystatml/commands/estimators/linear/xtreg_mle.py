"""xtreg, mle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.estimation import panels
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import store_comparison
from pystatml.estimation.fitting import Problem, estimate, preliminary_fit
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, interval
from pystatml.models import linear_panel
from pystatml.models.linear import (
    RandomIntercept,
    StandardDeviations,
    least_squares,
    normal_log_likelihood,
)
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term


def fit(request: Request, terms: Sequence[Term], depvar: str, sample: Sample) -> Estimates:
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
    store_comparison(e, normal_log_likelihood(pooled, row_weights.sum()), 1)
    panels.note_vanished(e, ["sigma_u"], [(e.b[-2] / e.b[-1]) ** 2])
    return e


def rho_interval(e: Estimates, level: float) -> Interval:
    """Stata forms this interval on the probit scale."""
    effect, error = e.b[-2:]
    slopes = 2 * effect * error * np.array([error, -effect]) / (effect**2 + error**2) ** 2
    index = float(normal.quantile(e.scalar("rho")))
    se = np.sqrt(slopes @ e.V[-2:, -2:] @ slopes) / normal.density(index)
    return interval(index, se, level).transformed(normal.cdf, normal.density).without_test()
