"""The likelihood-ratio test against a simpler model, which a footer reports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.constraints import Constrained, Constraints
from pystatml.inference.estimates import Estimates
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls
from pystatml.inference.rescue import Search
from pystatml.inference.wald import wald_test
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed
from pystatml.output.headers import spread_out


class Restricted(NamedTuple):
    """A fit with some parameters held, which serves as a start and as a comparison."""

    point: Floats
    value: float
    #: How many parameters fewer it has; 0 where it is no special case of the model.
    df: int


def restricted_fit(
    likelihood: Likelihood, given: Constraints, positions: list[int], value: float
) -> Restricted:
    """From zeros, with these parameters held at `value` beside the user's constraints."""
    try:
        held, is_nested = given.with_values(positions, value), True
    except StataError:  # a constraint keeps one of them from that value
        held, is_nested = Constraints.none(len(given.origin)).with_values(positions, value), False
    # It stops once the gradient is small, and the last step's gain is added without taking it.
    controls = Controls(iterations=100, ltolerance=np.inf, polish=False, hurries=True)
    search = Search(Constrained(likelihood, held), controls)
    found = search.run(np.zeros(len(held.free))).maximum.last
    rest = found.scaled_gradient / 2 if found.scaled_gradient < 1e-5 else 0.0
    df = len(given.free) - len(held.free) if is_nested else 0
    return Restricted(held.whole(found.point), found.value + rest, df)


def _lr_statistic(e: Estimates, restricted: float) -> float:
    return max(2 * (e.scalar("ll") - restricted), 0.0)


def store_restricted_test(e: Estimates, restricted: Restricted) -> None:
    if restricted.df and e.macro("vce") in ("oim", "opg"):
        chi2, df = _lr_statistic(e, restricted.value), restricted.df
        e.update(ll_c=restricted.value, df_c=df, chi2_c=chi2, p_c=chi2_tail(df, chi2))


def store_comparison(estimates: Estimates, pooled_value: float, df: int) -> None:
    """The LR test against the model without random effects, where it is valid."""
    if estimates.macro("vce") in ("oim", "opg") and "Cns" not in estimates:
        chi2 = _lr_statistic(estimates, pooled_value)
        # With one variance the null lies on the boundary, and half the mass is at zero.
        p = chi2_tail(df, chi2) / (2 if df == 1 and chi2 > 0 else 1)
        estimates.update(ll_c=pooled_value, chi2_c=chi2, df_c=df, p_c=p)


def boundary_test_line(e: Estimates, hypothesis: str, width: int = 0) -> list[str]:
    if "chi2_c" not in e:
        return []
    statistic = f"LR test {hypothesis}: chibar2(01) = {fixed(e.scalar('chi2_c'), 2).rjust(width)}"
    digits = 4 if hypothesis.startswith("vs.") else 3
    return [spread_out(statistic, f"Prob >= chibar2 = {fixed(e.scalar('p_c'), digits)}")]


def variances_test_lines(e: Estimates, hypothesis: str, width: int = 0) -> list[str]:
    """As `boundary_test_line`, for any number of variances and covariances."""
    if not e.scalar("df_c") > 1:
        return boundary_test_line(e, hypothesis, width)
    test = f"chi2({e.scalar('df_c'):.0f}) = {fixed(e.scalar('chi2_c'), 2).rjust(width)}"
    line = spread_out(f"LR test {hypothesis}: {test}", f"Prob > chi2 = {fixed(e.scalar('p_c'), 4)}")
    return [line, "", "Note: LR test is conservative and provided only for reference."]


def store_zero_test(e: Estimates, positions: Sequence[int], restricted: float | None) -> None:
    """That some parameters are zero: by LR against the `restricted` value if valid, or by Wald."""
    test = wald_test(e.b[list(positions)], e.V[np.ix_(positions, positions)])
    kind, chi2, df = "Wald", test.chi2, test.df
    if restricted is not None and e.macro("vce") in ("oim", "opg") and "Cns" not in e:
        kind, chi2, df = "LR", _lr_statistic(e, restricted), len(positions)
        e.update(ll_c=restricted)
    e.update(chi2_c=chi2, chi2_ct=kind, p_c=chi2_tail(df, chi2), df_m_c=df or len(positions))


def zero_test_line(e: Estimates, hypothesis: str) -> list[str]:
    if e.macro("prefix") == "svy":
        return []
    test = f"{e.macro('chi2_ct')} test of {hypothesis}: chi2({e.scalar('df_m_c'):.0f}) = "
    probability = f"Prob > chi2 = {fixed(e.scalar('p_c'), 4)}"
    return [spread_out(test + fixed(e.scalar("chi2_c"), 2), probability)]
