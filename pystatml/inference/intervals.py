"""The columns of a coefficient table: test statistics, p-values and confidence intervals."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import critical_value, two_sided_p


class Interval(NamedTuple):
    """One estimate. Whatever does not apply is missing."""

    b: float
    se: float
    z: float
    p: float
    lower: float
    upper: float

    @staticmethod
    def fixed(value: float) -> Interval:
        """A value that was not estimated."""
        return Interval(value, *[np.nan] * 5)

    def transformed(
        self, function: Callable[[float], float], slope: Callable[[float], float]
    ) -> Interval:
        """On another scale: the limits are carried over, and the test stays as it was."""
        lower, upper = sorted([function(self.lower), function(self.upper)])
        return Interval(
            function(self.b), abs(slope(self.b)) * self.se, self.z, self.p, lower, upper
        )

    def exponentiated(self) -> Interval:
        return self.transformed(np.exp, np.exp)

    def through_tanh(self) -> Interval:
        return self.transformed(np.tanh, lambda x: 1 - np.tanh(x) ** 2)

    def without_test(self) -> Interval:
        return self._replace(z=np.nan, p=np.nan)


def intervals(b: Floats, se: Floats, level: float, df: float = np.nan) -> list[Interval]:
    se = np.where(se > 0, se, np.nan)
    z, half_width = b / se, critical_value(level, df) * se
    columns = (b, se, z, two_sided_p(z, df), b - half_width, b + half_width)
    return [Interval(*row) for row in np.column_stack(columns).tolist()]


def interval(b: float, se: float, level: float, df: float = np.nan) -> Interval:
    return intervals(np.array([b]), np.array([se]), level, df)[0]


def positive_interval(b: float, se: float, level: float, df: float = np.nan) -> Interval:
    """For a variance or standard deviation: the limits are formed on the log scale."""
    return (
        interval(np.log(b), np.divide(se, b), level, df)
        .exponentiated()
        ._replace(b=b)
        .without_test()
    )


def correlation_interval(b: float, se: float, level: float, df: float = np.nan) -> Interval:
    """The limits are formed on Fisher's z scale, so they stay inside (-1, 1)."""
    limits = interval(np.arctanh(b), se / (1 - b**2), level, df).through_tanh()
    return interval(b, se, level, df)._replace(lower=limits.lower, upper=limits.upper)


def coefficient_intervals(estimates: Estimates, level: float) -> list[Interval]:
    """One for each element of e(b), as the table prints it."""
    df = estimates.scalar("df_r")
    rows = intervals(estimates.b, estimates.standard_errors, level, df)
    for position in estimates.details.positive:
        rows[position] = positive_interval(rows[position].b, rows[position].se, level, df)
    for position in estimates.details.correlations:
        rows[position] = correlation_interval(rows[position].b, rows[position].se, level, df)
    for position in estimates.details.untested:
        rows[position] = rows[position].without_test()
    return rows
