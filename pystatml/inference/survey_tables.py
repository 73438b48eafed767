"""Tables from a survey. `totals` are rows x columns, and `variance` is that of their ravel()."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.inference.contingency import expected_counts
from pystatml.numerics.arrays import Floats


class Entries(NamedTuple):
    #: (Rows + 1) x (columns + 1), with the margins last; and the variance of their ravel().
    values: Floats
    variance: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.variance), 0)).reshape(self.values.shape)

    @property
    def inner(self) -> Entries:
        """Without the margins."""
        places = np.arange(self.values.size).reshape(self.values.shape)[:-1, :-1].ravel()
        return Entries(self.values[:-1, :-1], self.variance[np.ix_(places, places)])


def entries(totals: Floats, variance: Floats, item: str) -> Entries:
    """The item "count", or the shares "cell", "row" or "column", by linearization."""
    down, across = (np.vstack([np.eye(size), np.ones(size)]) for size in totals.shape)
    slopes = np.kron(down, across)
    values = slopes @ totals.ravel()
    if item != "count":
        bases = np.kron(
            down if item == "row" else np.ones_like(down),
            across if item == "column" else np.ones_like(across),
        )
        sizes = bases @ totals.ravel()
        values = values / sizes
        slopes = (slopes - values[:, None] * bases) / sizes[:, None]
    return Entries(values.reshape(len(down), len(across)), slopes @ variance @ slopes.T)


def design_effects(shares: Entries, size: float, under_null: bool) -> tuple[float, float]:
    """Rao and Scott's correction of a chi-squared of independence, from the cells' shares.

    It gives the divisor that makes an F statistic, and the numerator's degrees of freedom.
    """
    p = (expected_counts(shares.values) if under_null else shares.values).ravel()
    down, across = (np.vstack([np.eye(n - 1), -np.ones(n - 1)]) for n in shares.values.shape)
    interactions = np.kron(down, across)
    scaled = interactions * np.divide(1, p, out=np.zeros_like(p), where=p > 0)[:, None]
    simple = interactions.T @ scaled / size
    effects = np.linalg.pinv(simple) @ scaled.T @ shares.variance @ scaled
    return float(np.trace(effects)), float(np.trace(effects) ** 2 / np.trace(effects @ effects))
