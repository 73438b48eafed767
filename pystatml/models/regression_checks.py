"""Tests of a linear regression's specification, each by an auxiliary regression.

Throughout, `residuals`, `outcome` and `weights` are (rows), and `columns` (rows x terms) have no
constant. The weights sum to the number of observations.
"""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pystatml.inference.collinearity import independent_columns
from pystatml.models.linear import centred_squares, least_squares
from pystatml.numerics.arrays import Floats


class Auxiliary(NamedTuple):
    """The sums of squares of a regression with a constant."""

    explained: float
    residual: float
    #: The number of slopes, and of observations.
    df: int
    size: float

    @property
    def score_statistic(self) -> float:
        """N times R-squared."""
        return self.size * self.explained / (self.explained + self.residual)

    @property
    def residual_df(self) -> float:
        return self.size - self.df - 1

    def f_against(self, residual: float, df: int) -> float:
        """The F statistic against a model with only `df` of the slopes."""
        gain = (residual - self.residual) * self.residual_df
        return float(np.divide(gain, self.residual * (self.df - df)))


def auxiliary(outcome: Floats, columns: Floats, weights: Floats) -> Auxiliary:
    """Collinear columns are left out."""
    kept = columns[:, independent_columns(columns, True)]
    fit = least_squares(np.column_stack([kept, np.ones(len(kept))]), outcome, weights)
    explained = centred_squares(outcome, weights) - fit.residual_squares
    return Auxiliary(explained, fit.residual_squares, kept.shape[1], float(weights.sum()))


def variance_regression(residuals: Floats, columns: Floats, weights: Floats) -> Auxiliary:
    """Breusch and Pagan's, of the squared residuals over their mean."""
    return auxiliary(residuals**2 / np.average(residuals**2, weights=weights), columns, weights)


def powers(columns: Floats) -> Floats:
    """The second to fourth, of columns that are first standardized to keep their digits."""
    scaled = _standardized(columns)
    return np.hstack([scaled**2, scaled**3, scaled**4])


def information_matrix_tests(
    residuals: Floats, columns: Floats, weights: Floats
) -> list[tuple[float, int]]:
    """Cameron and Trivedi's chi-squared and df for heteroskedasticity, skewness and kurtosis."""
    scaled, size = _standardized(columns), float(weights.sum())
    products = [first * second for first, second in combinations_with_replacement(scaled.T, 2)]
    z = residuals / np.sqrt(np.average(residuals**2, weights=weights))

    def test(moment: Floats, regressors: Floats) -> tuple[float, int]:
        fit = auxiliary(moment, regressors, weights)
        return size * (1 - fit.residual / float(weights @ moment**2)), max(fit.df, 1)

    return [
        test(z**2 - 1, np.column_stack([scaled, *products])),
        test(z**3 - 3 * z, scaled),
        test(z**4 - 6 * z**2 + 3, scaled[:, :0]),
    ]


def inflation_factors(design: Floats, weights: Floats, is_centred: bool) -> Floats:
    """One for each column of `design` (rows x terms), which has no constant if `is_centred`."""
    if is_centred:
        design = design - np.average(design, axis=0, weights=weights)
    return np.diag(least_squares(design, weights, weights).bread) * (weights @ design**2)


def _standardized(columns: Floats) -> Floats:
    spread = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(spread > 0, spread, 1)
