"""P-values and intervals that allow for a whole family of comparisons."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pystatml.inference.intervals import Interval
from pystatml.numerics.simultaneous import dunnett_tail, range_tail
from pystatml.numerics.tails import chi2_tail, f_tail, two_sided_p

_BISECTIONS = 45


class Family(NamedTuple):
    """Hashable, so that a critical value is found once."""

    #: "bonferroni", "sidak", "scheffe", "tukey", "snk", "duncan" or "dunnett".
    method: str
    #: What the method counts: comparisons, their rank for Scheffe's, means for the range tests.
    size: int
    #: Of the standard error; missing for the normal distribution.
    df: float

    def p(self, t: float) -> float:
        method, size, df = self
        if math.isnan(t) or not size:
            return math.nan
        if method == "scheffe":
            return chi2_tail(size, t * t) if math.isnan(df) else f_tail(size, df, t * t / size)
        if method == "dunnett":
            return dunnett_tail(abs(t), size, df)
        if method in ("tukey", "snk", "duncan"):
            p = range_tail(abs(t) * math.sqrt(2), size, df)
            return _any_of(p, 1 / (size - 1)) if method == "duncan" else p
        p = float(two_sided_p(np.array([t]), df)[0])
        return min(size * p, 1.0) if method == "bonferroni" else _any_of(p, size)

    def adjusted(self, row: Interval, level: float) -> Interval:
        if math.isnan(row.se):
            return row
        half_width = _critical_value(self, level) * row.se
        return row._replace(p=self.p(row.z), lower=row.b - half_width, upper=row.b + half_width)


def _any_of(p: float, count: float) -> float:
    return -math.expm1(count * math.log1p(-p)) if p < 1 else 1.0


@lru_cache(maxsize=256)
def _critical_value(family: Family, level: float) -> float:
    low, high, alpha = 0.0, 4.0, 1 - level / 100
    while family.p(high) > alpha:
        low, high = high, 2 * high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if family.p(middle) > alpha else (low, middle)
    return high


def letter_groups(order: Sequence[int], differing: Sequence[tuple[int, int]]) -> list[set[int]]:
    """The largest sets of items that hold no differing pair, by their first in `order`."""
    groups = [set(order)]
    for one, other in differing:
        split = [
            group - {item} for group in groups if {one, other} <= group for item in (one, other)
        ]
        groups = [group for group in groups if not {one, other} <= group]
        for new in sorted(split, key=len, reverse=True):
            if not any(new <= group for group in groups):
                groups.append(new)
    return sorted(groups, key=lambda group: sorted(map(order.index, group)))
