"""What graphs compute: the bins of a histogram, and a fitted polynomial with its band."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

_MOST_BINS = 100_000
# A value on an edge belongs to the bin above, though rounding may have left it just below.
_NUDGE = 1e-9


class Bins(NamedTuple):
    start: float
    width: float
    number: int

    @property
    def middles(self) -> Floats:
        return self.start + self.width * (np.arange(self.number) + 0.5)

    def totals(self, values: Floats, weights: Floats | None) -> Floats:
        """The last bin holds its upper edge too."""
        places = np.floor((values - self.start) / self.width + _NUDGE).astype(np.int64)
        return np.bincount(np.minimum(places, self.number - 1), weights, self.number).astype(float)


def continuous_bins(
    values: Floats, size: float, start: float | None, width: float | None, number: int | None
) -> Bins:
    """Stata's rule. `size` counts the values with their frequencies."""
    start = _start(values, start)
    span = float(values.max()) - start
    if width:
        return _checked(start, width, max(math.ceil(span / width - _NUDGE), 1))
    if not span:
        return Bins(start - 0.5, 1.0, 1)
    number = number or max(int(min(math.sqrt(size), 10 * math.log10(size))), 1)
    return _checked(start, span / number, number)


def discrete_bins(values: Floats, start: float | None, width: float | None) -> Bins:
    """Centred on the values, and as wide as the least step between them."""
    start, steps = _start(values, start), np.diff(np.unique(values))
    width = width or (float(steps.min()) if len(steps) else 1.0)
    return _checked(start - width / 2, width, int((values.max() - start) / width + 0.5) + 1)


def _start(values: Floats, start: float | None) -> float:
    if start is not None and start > values.min():
        raise StataError(198, "option start() may not be larger than the minimum")
    return float(values.min()) if start is None else start


def _checked(start: float, width: float, number: int) -> Bins:
    if number > _MOST_BINS:
        raise StataError(198, f"the histogram would have {number:,} bins")
    return Bins(start, width, number)


class FittedCurve(NamedTuple):
    heights: Floats
    #: The variance of each height, and that of one observation about it.
    variances: Floats
    residual_variance: float
    df: float


def fitted_polynomial(
    x: Floats, y: Floats, weights: Floats, degree: int, points: Floats
) -> FittedCurve:
    """Least squares, at the points. The weights add up to the number of observations."""
    centre, spread = x.mean(), x.std() or 1.0
    terms = min(degree + 1, len(np.unique(x)))
    design, at = (np.vander((values - centre) / spread, terms) for values in (x, points))
    inverse = np.linalg.pinv(design.T @ (design * weights[:, None]))
    b = inverse @ (design.T @ (weights * y))
    df = round(weights.sum()) - terms
    variance = float(weights @ (y - design @ b) ** 2 / df) if df > 0 else math.nan
    return FittedCurve(at @ b, variance * np.sum(at @ inverse * at, axis=1), variance, df)
