"""The two-step estimators of Heckman (sample selection) and Newey (probit with instruments)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.models.linear import least_squares
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.numerics.cholesky import cholesky_or_nan


class FirstStep(NamedTuple):
    """A fitted probit."""

    b: Floats  # terms
    variance: Floats  # terms x terms
    #: The log likelihood.
    value: float


class HeckmanSteps(NamedTuple):
    #: The outcome's coefficients, the selection's, and last that of the inverse Mills ratio.
    b: Floats
    variance: Floats
    rho: float
    sigma: float
    #: Before it was cut to [-1, 1].
    raw_rho: float


def heckman_two_step(
    x: Floats, y: Floats, z: Floats, index: Floats, probit: FirstStep, weights: Floats, rule: str
) -> HeckmanSteps:
    """Of the selected rows: `x`, `z` (rows x terms); `y`, the probit's `index`, `weights` (rows).

    `rule` is Stata's option for a rho beyond one: rhosigma, rhotrunc, rholimited or rhoforce.
    """
    mills = normal.mills_ratio(index)
    design, delta = np.column_stack([x, mills]), weights * mills * (mills + index)
    ols = least_squares(design, y, weights)
    slope = ols.b[-1]
    sigma = float(np.sqrt((ols.residual_squares + slope**2 * delta.sum()) / weights.sum()))
    raw_rho = slope / sigma
    cut = float(np.clip(raw_rho, -1, 1))
    rho = cut if rule in ("rhosigma", "rhotrunc") else raw_rho
    if rule == "rhosigma" and cut != raw_rho:
        sigma = abs(slope)
    in_errors = raw_rho if rule == "rhoforce" else cut
    turned = design @ ols.bread
    by_probit = (turned.T * delta) @ z
    own = (turned.T * (weights - in_errors**2 * delta)) @ turned
    own += rho**2 * by_probit @ probit.variance @ by_probit.T
    cross = rho * sigma * by_probit @ probit.variance
    variance = np.block([[sigma**2 * own, cross], [cross.T, probit.variance]])
    last = x.shape[1]
    order = [*range(last), *range(last + 1, len(variance)), last]
    variance = variance[np.ix_(order, order)]
    b = np.append(ols.b, probit.b)[order]
    return HeckmanSteps(b, (variance + variance.T) / 2, rho, sigma, raw_rho)


def newey_two_step(
    x: Floats, z: Floats, reduced: FirstStep, structural: Floats, count: int, weights: Floats
) -> tuple[Floats, Floats]:
    """The minimum chi-squared estimates and their variance.

    `x` (rows x terms) begins with `count` endogenous columns, `z` (rows x instruments), `weights`
    (rows). `reduced` is the probit on z and the first stage's residuals, and `structural` (terms +
    count) holds the coefficients of that on x and those residuals.
    """
    width = z.shape[1]
    projection = np.column_stack([least_squares(z, column, weights).b for column in x.T])
    gap = least_squares(z, x[:, :count] @ (reduced.b[width:] - structural[:count]), weights)
    omega = reduced.variance[:width, :width]
    omega = omega + gap.bread * gap.residual_squares / (weights.sum() - width)
    whitening = np.linalg.inv(cholesky_or_nan(omega))
    fit = least_squares(whitening @ projection, whitening @ reduced.b[:width])
    return fit.b, fit.bread
