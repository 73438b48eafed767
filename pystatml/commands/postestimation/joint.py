"""The joint Wald test behind test, testparm and testnl."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.inference.collinearity import independent_columns
from pystatml.inference.delta import propagated
from pystatml.inference.estimates import Estimates, Results
from pystatml.inference.wald import wald_test
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.syntax.options import Options

JOINT_OPTIONS = "df(real:1..) NOSVYadjust"


class JointTest(NamedTuple):
    statistic: float
    df: int
    #: The denominator's degrees of freedom; missing for a chi-squared test.
    df_r: float
    #: The numbers of the restrictions that were not tested.
    dropped: list[int]
    #: The title of a test on survey data.
    title: str

    @property
    def is_f(self) -> bool:
        return self.df_r == self.df_r

    @property
    def p(self) -> float:
        if self.is_f:
            return f_tail(self.df, self.df_r, self.statistic)
        return chi2_tail(self.df, self.statistic)

    def results(self) -> Results:
        results: Results = {"p": self.p, "df": float(self.df)}
        if self.is_f:
            return results | {"F": self.statistic, "df_r": self.df_r}
        return results | {"chi2": self.statistic}


def joint_test(
    e: Estimates, discrepancy: Floats, jacobian: Floats, options: Options, df_r: float
) -> JointTest:
    """An F test where `df_r` or the option df() gives degrees of freedom."""
    is_survey = e.macro("prefix") == "svy"
    if not is_survey:
        options.refuse("nosvyadjust", "It is for fits with the svy prefix.")
    discrepancy, jacobian = _eliminated(discrepancy, _without_repeats(jacobian), e.V)
    wald = wald_test(discrepancy, propagated(jacobian, e.V))
    dropped = (np.flatnonzero(~wald.used) + 1).tolist()
    df_r = options.real("df", df_r)
    if df_r != df_r:
        return JointTest(wald.chi2, wald.df, df_r, dropped, "")
    statistic = wald.chi2 / wald.df if wald.df else np.nan
    if not is_survey or "nosvyadjust" in options or e.macro("adjust") == "noadjust":
        return JointTest(
            statistic, wald.df, df_r, dropped, "Unadjusted Wald test" if is_survey else ""
        )
    left = df_r - max(wald.df, 1) + 1
    statistic = statistic * left / df_r if left > 0 else np.nan
    return JointTest(statistic, wald.df, left, dropped, "Adjusted Wald test")


def _without_repeats(jacobian: Floats) -> Floats:
    """Zeros for rows that earlier rows imply, which an ill-conditioned variance might hide."""
    sizes = np.abs(jacobian).max(axis=0)
    scaled = jacobian / np.where(sizes > 0, sizes, 1)
    return jacobian * independent_columns(scaled.T, constant=False)[:, None]


def _eliminated(discrepancy: Floats, jacobian: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The same hypothesis, with each row's leading coefficient taken out of the later rows.

    Where b is measured in far smaller units than a, the rows a - b and a would look alike.
    """
    rows, errors = np.column_stack([jacobian, discrepancy]), np.sqrt(np.diag(variance))
    for place, row in enumerate(rows):
        if np.isfinite(row).all() and propagated(row[None, :-1], variance).item() > 0:
            leader = np.argmax(np.abs(row[:-1]) * errors)
            rows[place + 1 :] -= np.outer(rows[place + 1 :, leader], row / row[leader])
    return rows[:, -1], rows[:, :-1]
