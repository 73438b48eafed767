"""The within and GLS estimators of the linear panel model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.groups import Groups
from pystatml.inference.collinearity import independent_columns
from pystatml.models.linear import least_squares
from pystatml.numerics.arrays import Floats


def panel_means(values: Floats, groups: Groups) -> Floats:
    """(rows) -> (panels), or rows x terms -> panels x terms."""
    return (groups.sum(values).T / groups.sizes).T


def within_panels(values: Floats, groups: Groups, share: Floats | float = 1.0) -> Floats:
    """The values (rows, or rows x terms) less `share` (panels) of their panel's mean."""
    return values - groups.spread((panel_means(values, groups).T * share).T)


class Components(NamedTuple):
    """The variances of the panel effect and of the error."""

    effect: float
    error: float

    def shrinkage(self, sizes: Floats) -> Floats:
        """The share of each panel's mean that GLS takes out. (panels) -> (panels)."""
        return 1 - np.sqrt(self.error / (sizes * self.effect + self.error))


def variance_components(slopes: Floats, outcome: Floats, groups: Groups) -> Components:
    """Swamy and Arora's, from the within and between fits, with the harmonic mean of the sizes.

    `slopes` (rows x terms), `outcome` (rows).
    """
    within = within_panels(slopes, groups)
    within = within[:, independent_columns(within, False, np.sum(slopes**2, axis=0))]
    squares = least_squares(within, within_panels(outcome, groups)).residual_squares
    error = np.divide(squares, len(outcome) - groups.count - within.shape[1])
    means = panel_means(slopes, groups)
    between = np.column_stack([means[:, independent_columns(means, True)], np.ones(groups.count)])
    squares = least_squares(between, panel_means(outcome, groups)).residual_squares
    total = np.divide(squares, groups.count - between.shape[1])
    return Components(max(total - error * float(np.mean(1 / groups.sizes)), 0.0), error)


def correlation(first: Floats, second: Floats, weights: Floats) -> float:
    """Of vectors of one length."""
    first, second = (x - weights @ x / weights.sum() for x in (first, second))
    spread = np.sqrt((weights @ first**2) * (weights @ second**2))
    return float(np.divide(weights @ (first * second), spread))


def r_squares(fitted: Floats, outcome: Floats, groups: Groups, weights: Floats) -> list[float]:
    """Within, between and overall. `fitted`, `outcome` and `weights` (rows)."""
    pairs = [
        (within_panels(fitted, groups), within_panels(outcome, groups), weights),
        (panel_means(fitted, groups), panel_means(outcome, groups), weights[groups.starts]),
        (fitted, outcome, weights),
    ]
    return [correlation(*pair) ** 2 for pair in pairs]
