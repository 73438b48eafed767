"""The likelihood-ratio test against a simpler model, which a footer reports."""

from __future__ import annotations

from pystatml.inference.estimates import Estimates
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed
from pystatml.output.headers import spread_out


def store_comparison(estimates: Estimates, pooled_value: float, df: int) -> None:
    """The LR test against the model without random effects, where it is valid."""
    if estimates.macro("vce") in ("oim", "opg") and "Cns" not in estimates:
        chi2 = max(2 * (estimates.scalar("ll") - pooled_value), 0.0)
        # With one variance the null lies on the boundary, and half the mass is at zero.
        p = chi2_tail(df, chi2) / (2 if df == 1 and chi2 > 0 else 1)
        estimates.update(ll_c=pooled_value, chi2_c=chi2, df_c=df, p_c=p)


def boundary_test_line(e: Estimates, hypothesis: str) -> list[str]:
    if "chi2_c" not in e:
        return []
    statistic = f"LR test {hypothesis}: chibar2(01) = {fixed(e.scalar('chi2_c'), 2)}"
    digits = 4 if hypothesis.startswith("vs.") else 3
    return [spread_out(statistic, f"Prob >= chibar2 = {fixed(e.scalar('p_c'), digits)}")]
