"""Least squares, and the linear model with a normal random intercept."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.metric import Metric
from pystatml.inference.variance import totals_by
from pystatml.numerics.arrays import Floats, Integers


class LeastSquares(NamedTuple):
    b: Floats  # terms
    #: Terms x terms: the inverse of X'WX.
    bread: Floats
    residuals: Floats  # rows
    residual_squares: float


def least_squares(design: Floats, outcome: Floats, weights: Floats | None = None) -> LeastSquares:
    """By QR, which keeps the digits that the normal equations would lose.

    `design` (rows x terms); `outcome` and `weights` (rows).
    """
    stacked = np.column_stack([design, outcome])
    if weights is not None:
        stacked = stacked * np.sqrt(weights)[:, None]
    width = design.shape[1]
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))[:width]
    inverse = (
        np.linalg.pinv(triangle[:, :width])
        if _is_singular(triangle)
        else np.linalg.inv(triangle[:, :width])
    )
    b = inverse @ triangle[:, width]
    residuals = outcome - design @ b
    squares = residuals @ (residuals if weights is None else weights * residuals)
    return LeastSquares(b, inverse @ inverse.T, residuals, float(squares))


def _is_singular(triangle: Floats) -> bool:
    """`triangle` (at most terms x (terms + 1))."""
    lengths = np.linalg.norm(triangle[:, :-1], axis=0)
    return len(triangle) < len(lengths) or bool(
        np.any(np.abs(np.diag(triangle)) <= 1e-13 * lengths)
    )


def centred_squares(values: Floats, weights: Floats) -> float:
    """`values` and `weights` (rows)."""
    return float(weights @ (values - weights @ values / weights.sum()) ** 2)


def category_means(columns: Floats, codes: Integers, weights: Floats) -> Floats:
    """`columns` (rows x terms), `codes` and `weights` (rows) -> categories x terms."""
    totals = np.bincount(codes, weights)
    return totals_by(codes, columns, len(totals), weights) / totals[:, None]


def normal_log_likelihood(residual_squares: float, size: float) -> float:
    return -size / 2 * (1 + np.log(2 * np.pi * residual_squares / size))


class RandomIntercept(Likelihood):
    """Parameters: the coefficients, then the logs of sigma_u and sigma_e."""

    def __init__(self, design: Floats, outcome: Floats, groups: Groups, weights: Floats) -> None:
        """`design` (rows x terms), `outcome` (rows), `weights` (panels)."""
        self.design = design
        self.outcome = outcome
        self.groups = groups
        self.weights = weights
        self.sizes = groups.sizes.astype(np.float64)
        self.mean_design = groups.sum(design) / self.sizes[:, None]
        self.within_design = design - groups.spread(self.mean_design)

    def contributions(self, b: Floats) -> Floats:
        mean, within, error_variance, total_variance = self._parts(b)
        squares = (
            self.groups.sum(within**2) / error_variance + self.sizes * mean**2 / total_variance
        )
        logs = (self.sizes - 1) * np.log(error_variance) + np.log(total_variance)
        return -(squares + logs + self.sizes * np.log(2 * np.pi)) / 2

    def scores(self, b: Floats) -> Floats:
        mean, within, error_variance, total_variance = self._parts(b)
        by_mean = self.sizes * mean / total_variance
        slopes = self.groups.sum(self.within_design * within[:, None]) / error_variance
        # Twice the derivative by the total variance, which both parameters enter.
        by_total = (by_mean * mean - 1) / total_variance
        by_error = self.groups.sum(within**2) / error_variance - (self.sizes - 1)
        return np.column_stack(
            [
                slopes + self.mean_design * by_mean[:, None],
                by_total * (total_variance - error_variance),
                by_total * error_variance + by_error,
            ]
        )

    def _parts(self, b: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The residuals' panel means and deviations, sigma_e^2, and T sigma_u^2 + sigma_e^2.

        Returns (panels), (rows), a number, (panels).
        """
        residuals = self.outcome - self.design @ b[:-2]
        mean = self.groups.sum(residuals) / self.sizes
        effect_variance, error_variance = np.exp(2 * b[-2:])
        within = residuals - self.groups.spread(mean)
        return mean, within, error_variance, self.sizes * effect_variance + error_variance


class StandardDeviations(Metric):
    """The last two parameters are logs, reported as standard deviations."""

    def reported(self, working: Floats) -> Floats:
        return np.concatenate([working[:-2], np.exp(working[-2:])])

    def working(self, reported: Floats) -> Floats:
        return np.concatenate([reported[:-2], np.log(reported[-2:])])
