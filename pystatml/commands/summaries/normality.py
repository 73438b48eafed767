"""sktest and swilk."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.observed import Selection, numbers_named
from pystatml.inference import normality
from pystatml.numerics import normal
from pystatml.numerics.tails import chi2_tail, two_sided_p
from pystatml.output.formats import abbreviated, count, fixed
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_SKTEST = Grammar("main if in aweight fweight", "NOAdjust")
_SWILK = Grammar("main if in", "NOTies")
_LEAST_FOR_MOMENTS, _LEAST_FOR_W, _MOST_FOR_W = 8, 4, 2000


@declares(_SKTEST)
def sktest(session: Session, call: Call) -> None:
    """Test normality by skewness and kurtosis, with Royston's adjustment unless noadjust.

    Syntax:
        sktest varlist [if] [in] [weight] [, noadjust]
    Example:
        sktest lwage hours
    """
    parsed = _SKTEST.parse(call.text)
    selection, is_plain = Selection(session, parsed, None), "noadjust" in parsed.options
    titles = f"Obs   Pr(skewness)   Pr(kurtosis){'chi2(2)' if is_plain else 'Adj chi2(2)':>14}"
    lines = ["", "Skewness and kurtosis tests for normality", f"{'----- Joint test -----':>79}"]
    lines += [f"    Variable |       {titles}  Prob>chi2", f"{'-' * 13}+{'-' * 65}"]
    for name in variables.varlist(session, parsed.main):
        sample, deviates = selection.observed(numbers_named(session.data, name)), np.full(2, np.nan)
        if (n := sample.count) >= _LEAST_FOR_MOMENTS:
            deviates[0] = normality.skewness_deviate(sample.standardized_moment(3), n)
            deviates[1] = normality.kurtosis_deviate(sample.standardized_moment(4), n)
        chi2, (skew, kurt) = float(deviates @ deviates), two_sided_p(deviates).tolist()
        if not (is_plain or np.isnan(chi2)):
            chi2 = normality.adjusted_joint_test(chi2, n)
        p = chi2_tail(2, chi2)
        cells = f"{fixed(skew, 4):>15}{fixed(kurt, 4):>15}{fixed(chi2, 2):>14}{fixed(p, 4):>11}"
        lines.append(f"{abbreviated(name, 12):>12} |{count(n):>10}{cells}")
        session.r = {"N": n, "p_skew": skew, "p_kurt": kurt, "p_chi2": p}
        session.r |= {"chi2": chi2 if np.isfinite(chi2) else np.nan}
    session.out.lines(lines)


@declares(_SWILK)
def swilk(session: Session, call: Call) -> None:
    """Shapiro and Wilk's test of normality. Tied values share their ranks, unless noties.

    Syntax:
        swilk varlist [if] [in] [, noties]
    Example:
        swilk lwage if year == 1980
    """
    parsed = _SWILK.parse(call.text)
    selection, largest = Selection(session, parsed, call.by), 0
    lines = ["", f"{'':19}Shapiro–Wilk W test for normal data", ""]
    lines += ["    Variable |        Obs       W           V         z       Prob>z"]
    lines += [f"{'-' * 13}+{'-' * 54}"]
    for name in variables.varlist(session, parsed.main):
        values, w, v, z = (
            selection.observed(numbers_named(session.data, name)).values,
            *[np.nan] * 3,
        )
        if len(values) >= _LEAST_FOR_W and np.ptp(values):
            w, v, z = normality.shapiro_wilk(values, "noties" not in parsed.options)
        p, largest = float(normal.cdf(np.array(-z))), max(largest, len(values))
        cells = f"{fixed(w, 5):>11}{fixed(v, 3):>11}{fixed(z, 3):>10}{fixed(p, 5):>11}"
        lines.append(f"{abbreviated(name, 12):>12} |{count(len(values)):>11}{cells}")
        session.r = {"N": float(len(values)), "W": w, "V": v, "z": z, "p": p}
    if largest > _MOST_FOR_W:
        lines += [
            "",
            f"Note: The normal approximation holds for 4 to {_MOST_FOR_W:,} observations.",
        ]
    session.out.lines(lines)
