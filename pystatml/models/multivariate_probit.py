"""The multivariate probit model, by simulated likelihood."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.models.error_covariance import (
    Pattern,
    PatternCovariance,
    homoskedastic,
    pairs_below_diagonal,
)
from pystatml.models.orthants import NOTHING, OrthantLikelihood
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.ghk import PointSet


def free_correlations(count: int) -> PatternCovariance:
    """Unit variances, with the parameters atrho21, atrho31, ..., atrho32, ..."""
    pairs = zip(*pairs_below_diagonal(count), strict=True)
    names = [f"atrho{i + 1}{j + 1}" for i, j in pairs]
    every_pair = Pattern.from_fixed(np.full((count, count), np.nan))
    return PatternCovariance(homoskedastic(count), every_pair, names)


class MultivariateProbit(OrthantLikelihood):
    """The parameters are each equation's coefficients in turn, then `free_correlations`."""

    def __init__(
        self,
        designs: Sequence[Floats],
        outcomes: Floats,
        points: PointSet,
        weights: Floats | None = None,
    ) -> None:
        """`outcomes` are rows x equations: zero, not zero, or NaN where unobserved.

        A row's observed equations take its first dimensions of points, and the regressors of the
        others may be missing.
        Each of `designs` (rows x its terms), `weights` (rows).
        """
        is_observed = ~np.isnan(outcomes)
        self._designs = [
            design if seen.all() else np.where(seen[:, None], design, 0.0)
            for design, seen in zip(designs, is_observed.T, strict=True)
        ]
        ends = np.cumsum([design.shape[1] for design in designs]).tolist()
        self._spans = list(map(slice, [0, *ends], ends))
        covariance = free_correlations(len(designs))
        super().__init__(_comparisons(outcomes), ends[-1], covariance, points, weights)

    def _means(self, coefficients: Floats) -> Floats:
        equations = zip(self._designs, self._spans, strict=True)
        return np.column_stack([design @ coefficients[span] for design, span in equations])

    def _design(self, units: slice) -> Floats:
        stacked = np.zeros((units.stop - units.start, len(self._designs), self._split))
        for equation, span in enumerate(self._spans):
            stacked[:, equation, span] = self._designs[equation][units]
        return stacked


def _comparisons(outcomes: Floats) -> Integers:
    """A success puts zero below the latent variable, and a failure puts it above.

    Rows x equations -> rows x equations x 2.
    """
    equations = np.argsort(np.isnan(outcomes), axis=1, kind="stable")
    ordered = np.take_along_axis(outcomes, equations, axis=1)
    sides = np.stack([ordered == 0, np.abs(ordered) > 0], axis=-1)
    return np.where(sides, equations[:, :, None], NOTHING)


def pattern_probabilities(
    designs: Sequence[Floats], pattern: Floats, points: PointSet, b: Floats
) -> Floats:
    """Each row's probability of the outcomes in `pattern`, where NaN stands for either outcome.

    Each of `designs` (rows x its terms), `pattern` (equations) -> (rows).
    """
    outcomes = np.broadcast_to(pattern, (len(designs[0]), len(designs)))
    return np.exp(MultivariateProbit(designs, outcomes, points).contributions(b))
