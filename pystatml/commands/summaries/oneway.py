"""oneway."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.cell_summaries import show_summaries
from pystatml.commands.summaries.observed import Selection
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import count, fixed, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_ONEWAY = Grammar(
    "main if in aweight fweight",
    "Tabulate Bonferroni SCheffe SIdak MEans STandard Freq Obs NOMEans NOSTandard NOFreq NOObs "
    "NOAnova NOLabel MIssing",
)
_PER_PANEL = 6


@declares(_ONEWAY)
def oneway(session: Session, call: Call) -> None:
    """One-way analysis of variance, with Bartlett's test and comparisons of all pairs.

    Syntax:
        oneway varname groupvar [if] [in] [weight] [, tabulate bonferroni scheffe sidak
            [no]means [no]standard [no]freq [no]obs noanova nolabel missing]
    Options:
        tabulate -- Add each group's mean, standard deviation and size.
        bonferroni; scheffe; sidak -- Compare all pairs of means, with p-values adjusted by this
            method.
        noanova -- Leave out the analysis of variance.
    Example:
        oneway lwage occupation, tabulate bonferroni
    """
    parsed, data = _ONEWAY.parse(call.text), session.data
    options, names = parsed.options, variables.varlist(session, parsed.main)
    if len(names) != 2:
        raise StataError(102 if len(names) < 2 else 103, "oneway takes two variables")
    values = data.numbers(names[0])
    complete = [values] if "missing" in options else data.columns(names)
    selection = Selection(session, parsed, call.by).without_missing(complete)
    if not selection.rows.any():
        raise no_observations()
    groups = Categories.of(data, names[1], selection.rows, "nolabel" not in options, most=3000)
    if {"tabulate", "means", "standard", "freq", "obs"} & set(options):
        show_summaries(session, [groups], names[0], selection, options)
    y, weights, whole = values[selection.rows], selection.frequencies(), selection.observed(values)
    sizes = groups.totals(weights)
    means = groups.totals(weights * y) / sizes
    between = float(sizes @ (means - whole.mean) ** 2), len(sizes) - 1.0
    within = float(weights @ (y - means[groups.codes]) ** 2), whole.count - len(sizes)
    error = float(np.divide(*within))
    f = float(np.divide(*between) / error)
    parts = [whole.among(part) for part in members(groups.codes, len(sizes))]
    chi2, df = _bartlett(*np.array([(part.count - 1, part.variance) for part in parts]).T)
    if "noanova" not in options:
        session.out.lines(_table(between, within, f))
        test = f"Bartlett's equal-variances test: chi2({df}) = {fixed(chi2, 4):>8}"
        session.out.lines(["", f"{test}    Prob>chi2 = {fixed(chi2_tail(df, chi2), 3)}"])
    for method in filter(options.__contains__, ("bonferroni", "scheffe", "sidak")):
        title = f"Comparison of {data[names[0]].label or names[0]} by {groups.title}"
        session.out.lines(["", f"{title:^78}".rstrip(), f"{f'({method.title()})':^78}".rstrip()])
        p = _pair_tests(means, sizes, error, within[1], method)
        session.out.lines(_comparisons(groups.texts, means, p))
    session.r = {
        "N": whole.count, "F": f, "mss": between[0], "df_m": between[1], "rss": within[0],
        "df_r": within[1], "chi2bart": chi2, "df_bart": float(df),
    }  # fmt: skip


def _bartlett(dfs: Floats, variances: Floats) -> tuple[float, int]:
    """Groups that do not vary are left out."""
    dfs, variances = dfs[variances > 0], variances[variances > 0]
    if len(dfs) < 2:
        return np.nan, 0
    statistic = dfs @ np.log(dfs @ variances / dfs.sum() / variances)
    correction = 1 + (np.sum(1 / dfs) - 1 / dfs.sum()) / (3 * (len(dfs) - 1))
    return float(statistic / correction), len(dfs) - 1


def _table(between: tuple[float, float], within: tuple[float, float], f: float) -> list[str]:
    def row(title: str, squares: float, df: float) -> str:
        mean = general(np.divide(squares, df), 11)
        return f"{title:<18}{general(squares, 11):>13}{count(df):>7}{mean:>13}"

    test = f"{fixed(f, 2):>10}{fixed(f_tail(between[1], within[1], f), 4):>11}"
    return [
        "", "                        Analysis of variance",
        "    Source              SS         df      MS            F     Prob > F", "-" * 72,
        row("Between groups", *between) + test, row(" Within groups", *within), "-" * 72,
        row("    Total", between[0] + within[0], between[1] + within[1]),
    ]  # fmt: skip


def _pair_tests(means: Floats, sizes: Floats, error: float, df: float, method: str) -> Floats:
    squares = (means[:, None] - means) ** 2 / (error * (1 / sizes[:, None] + 1 / sizes))
    tail, others = np.vectorize(f_tail), len(means) - 1
    if method == "scheffe":
        return tail(others, df, squares / others)
    p, pairs = tail(1, df, squares), others * len(means) / 2
    return np.minimum(pairs * p, 1) if method == "bonferroni" else 1 - (1 - p) ** pairs


def _comparisons(texts: list[str], means: Floats, p: Floats) -> Iterator[str]:
    for first in range(0, len(texts) - 1, _PER_PANEL):
        columns = range(first, min(first + _PER_PANEL, len(texts) - 1))
        yield from ("Row Mean-|", "Col Mean |" + "".join(f"{texts[j][:8]:>11}" for j in columns))
        yield f"{'-' * 9}+{'-' * 11 * len(columns)}"
        for i in range(first + 1, len(texts)):
            shown = [j for j in columns if j < i]
            gaps = "".join(f"{general(means[i] - means[j], 8):>11}" for j in shown)
            yield f"{texts[i][:8]:>8} |{gaps}"
            yield f"{'':8} |" + "".join(f"{fixed(p[i, j], 3):>11}" for j in shown)
            yield f"{'':8} |" if i < len(texts) - 1 else ""
