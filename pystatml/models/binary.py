"""Probit and logit."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from pystatml.models.row_models import RowDerivatives, RowModel
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Mask


class BinaryModel(RowModel):
    def __init__(
        self, design: Floats, success: Mask, weights: Floats, offset: Floats | None = None
    ) -> None:
        """`design` (rows x terms); `success`, `weights` and `offset` (rows)."""
        super().__init__(design, 1, weights, offset)
        self.signs = np.where(success, 1.0, -1.0)

    @staticmethod
    @abstractmethod
    def probability(index: Floats) -> Floats:
        """Of a success, in the shape of `index`."""

    @staticmethod
    @abstractmethod
    def index_of(probability: float) -> float: ...


class Probit(BinaryModel):
    @staticmethod
    def probability(index: Floats) -> Floats:
        return normal.cdf(index)

    @staticmethod
    def index_of(probability: float) -> float:
        return float(normal.quantile(probability))

    def row_values(self, indexes: Floats, rows: slice) -> Floats:
        return normal.log_cdf(self.signs[rows] * indexes[0])

    def row_derivatives(self, indexes: Floats, rows: slice) -> RowDerivatives:
        signed = self.signs[rows] * indexes[0]
        ratio = normal.mills_ratio(signed)
        first = (self.signs[rows] * ratio)[None]
        return RowDerivatives(normal.log_cdf(signed), first, lambda i, j: -ratio * (ratio + signed))


class Logit(BinaryModel):
    @staticmethod
    def probability(index: Floats) -> Floats:
        return 1 / (1 + np.exp(-index))

    @staticmethod
    def index_of(probability: float) -> float:
        return float(np.log(probability / (1 - probability)))

    def row_values(self, indexes: Floats, rows: slice) -> Floats:
        signed = self.signs[rows] * indexes[0]
        return np.minimum(signed, 0) - np.log1p(np.exp(-np.abs(signed)))

    def row_derivatives(self, indexes: Floats, rows: slice) -> RowDerivatives:
        values = self.row_values(indexes, rows)
        miss = -np.expm1(values)
        first = (self.signs[rows] * miss)[None]
        return RowDerivatives(values, first, lambda i, j: -miss * np.exp(values))


def probit_effects(
    b: Floats, at: Floats, offset: float, is_discrete: Sequence[bool]
) -> tuple[Floats, Floats]:
    """The effects on the probability at one point, and their derivatives by the coefficients.

    `b` and `at` (terms) end with the constant, which has no effect -> (slopes), (slopes x terms).
    """
    index = float(at @ b + offset)
    effects = normal.density(index) * b[:-1]
    slopes = normal.density(index) * (np.eye(len(b)) - index * np.outer(b, at))[:-1]
    for place in np.flatnonzero(is_discrete):
        points = np.array([at, at])
        points[:, place] = 0, 1
        indexes = points @ b + offset
        effects[place] = np.diff(normal.cdf(indexes))[0]
        slopes[place] = (normal.density(indexes) * [-1, 1]) @ points
    return effects, slopes
