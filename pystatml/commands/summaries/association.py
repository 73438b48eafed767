"""tabulate's lines and results for its tests of independence."""

from __future__ import annotations

from pystatml.inference.contingency import (
    cramers_v,
    fisher_exact,
    gamma,
    likelihood_ratio_chi2,
    pearson_chi2,
    tau_b,
)
from pystatml.inference.estimates import Results
from pystatml.inference.exact_tables import exact_probability
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.output.formats import fixed
from pystatml.syntax.options import Options

TESTS = "chi2 lrchi2 v gamma taub all exact"


def tested(counts: Floats, options: Options) -> tuple[list[str], Results]:
    """The lines and results of the tests that the options ask for."""
    lines: list[str] = []
    results: Results = {}
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    if not df:
        return lines, results
    for option, title, suffix, value in (
        ("chi2", "Pearson", "", pearson_chi2(counts)),
        ("lrchi2", "Likelihood-ratio", "_lr", likelihood_ratio_chi2(counts)),
    ):
        if option in options or "all" in options:
            p = chi2_tail(df, value)
            results |= {f"chi2{suffix}": value, f"p{suffix}": p}
            lines.append(f"{f'{title} chi2({df})':>25} = {fixed(value, 4):>8}   Pr = {fixed(p, 3)}")
    if "v" in options or "all" in options:
        results["CramersV"] = strength = cramers_v(counts)
        lines.append("Cramér's V".rjust(25) + f" = {fixed(strength, 4):>8}")
    for option, title, suffix, measure in (
        ("gamma", "gamma", "gam", gamma),
        ("taub", "Kendall's tau-b", "taub", tau_b),
    ):
        if option in options or "all" in options:
            results[option], results[f"ase_{suffix}"] = value, error = measure(counts)
            lines.append(f"{title:>25} = {value:8.4f}  ASE = {error:.3f}")
    if "exact" in options and counts.shape != (2, 2):
        results["p_exact"] = p = exact_probability(counts)
        lines.append("Fisher's exact".rjust(25) + f" = {p:21.3f}")
    elif "exact" in options:
        results["p_exact"], results["p1_exact"] = tails = fisher_exact(counts)
        for title, p in zip(("Fisher's exact", "1-sided Fisher's exact"), tails, strict=True):
            lines.append(f"{title:>25} = {fixed(p, 3):>21}")
    return lines, results
