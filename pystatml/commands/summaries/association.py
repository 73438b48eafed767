"""Tests of independence in a two-way table of counts."""

from __future__ import annotations

import math

import numpy as np

from pystatml.errors import unsupported
from pystatml.inference.estimates import Results
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail
from pystatml.syntax.options import Options

TESTS = "chi2 lrchi2 v exact"


def expected_counts(counts: Floats) -> Floats:
    return np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()


def tested(counts: Floats, options: Options) -> tuple[list[str], Results]:
    """The lines and results of the tests that the options ask for."""
    lines: list[str] = []
    results: Results = {}
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    if not df:
        return lines, results
    expected, filled = expected_counts(counts), counts > 0
    pearson = float(((counts - expected) ** 2 / expected).sum())
    ratio = 2 * float(counts[filled] @ np.log(counts[filled] / expected[filled]))
    for option, title, suffix, value in (
        ("chi2", "Pearson", "", pearson),
        ("lrchi2", "Likelihood-ratio", "_lr", ratio),
    ):
        if option in options:
            p = chi2_tail(df, value)
            results |= {f"chi2{suffix}": value, f"p{suffix}": p}
            lines.append(f"{f'{title} chi2({df})':>25} = {value:8.4f}   Pr = {p:.3f}")
    if "v" in options:
        results["CramersV"] = strength = _cramers_v(counts, pearson)
        lines.append("Cramér's V".rjust(25) + f" = {strength:8.4f}")
    if "exact" in options:
        results["p_exact"], results["p1_exact"] = tails = _fisher(counts)
        for title, p in zip(("Fisher's exact", "1-sided Fisher's exact"), tails, strict=True):
            lines.append(f"{title:>25} = {p:21.3f}")
    return lines, results


def _cramers_v(counts: Floats, pearson: float) -> float:
    """In a 2 x 2 table it has the sign of the association."""
    size = math.sqrt(pearson / counts.sum() / (min(counts.shape) - 1))
    return math.copysign(size, np.linalg.det(counts)) if counts.shape == (2, 2) else size


def _fisher(counts: Floats) -> tuple[float, float]:
    """The two-sided and one-sided probabilities."""
    if counts.shape != (2, 2):
        raise unsupported("option exact in a table larger than 2 x 2")
    from scipy.special import gammaln

    (a, b), (c, d) = counts
    shifts = np.arange(-min(a, d), min(b, c) + 1)
    logs = -sum(gammaln(cell + 1) for cell in (a + shifts, b - shifts, c - shifts, d + shifts))
    masses = np.exp(logs - np.max(logs))
    masses /= masses.sum()
    as_rare = masses <= masses[shifts == 0] * (1 + 1e-7)
    one_sided = min(masses[shifts <= 0].sum(), masses[shifts >= 0].sum())
    return float(masses[as_rare].sum()), float(one_sided)
