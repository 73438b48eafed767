"""prtest and sdtest, which take their samples as ttest does."""

from __future__ import annotations

import re

import numpy as np

from pystatml.commands.summaries.observed import Observed, Selection
from pystatml.commands.summaries.ttest import MeanTest, sample_table, stated_test
from pystatml.errors import StataError, invalid_syntax
from pystatml.inference.intervals import interval
from pystatml.numerics import normal
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.output.headers import spread_out
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import LEVEL, parse_options

_RULE, _INNER_RULE = "-" * 78, f"{'-' * 13}+{'-' * 64}"


def _check(parsed: Parsed) -> None:
    if ("=" in parsed.main) == ("by" in parsed.options):
        raise invalid_syntax("Write x == #, x == y, or x, by(group).")


_GRAMMAR = Grammar("main if in", f"by(varname) {LEVEL}", _check)


def _samples(session: Session, call: Call) -> tuple[MeanTest, Parsed, float]:
    """Two variables are independent samples, never pairs. The last result is the level."""
    parsed = _GRAMMAR.parse(call.text)
    options, other = parsed.options, re.split("==?", parsed.main)[-1]
    if "by" not in options and to_number(other.strip()) is None:
        options = options.merged(parse_options("unpaired", "unpaired"))
    test = stated_test(session, parsed.main, Selection(session, parsed, call.by), options)
    return test, parsed, options.real("level", session.settings.level)


def _alternatives(subject: str, null: str, tails: list[str]) -> list[str]:
    claims = [f"Ha: {subject} {relation} {null}" for relation in ("<", "!=", ">")]
    return ["", *(f"{a:^22}{b:^34}{c:^22}".rstrip() for a, b, c in (claims, tails))]


@declares(_GRAMMAR)
def prtest(session: Session, call: Call) -> None:
    """Test that a proportion has a value, or that two are equal, by the normal approximation.

    Syntax:
        prtest varname == {#|varname} [if] [in] [, level(#)]
        prtest varname [if] [in], by(varname) [level(#)]
    Example:
        prtest union, by(married)
    """
    test, parsed, level = _samples(session, call)
    names, samples = zip(*test.samples, strict=True)
    if not all(np.isin(sample.values, (0, 1)).all() for sample in samples):
        raise StataError(450, f"{parsed.main.split()[0]} is not a 0/1 variable")
    sizes, shares = np.array([(sample.count, sample.mean) for sample in samples]).T
    errors, is_one = np.sqrt(shares * (1 - shares) / sizes), len(samples) == 1
    if is_one and not 0 < test.null < 1:
        raise invalid_syntax("The proportion must lie between 0 and 1.")
    common = test.null if is_one else sizes @ shares / sizes.sum()
    null_error = float(np.sqrt(common * (1 - common) * np.sum(1 / sizes)))
    z = float(np.divide(test.estimate - test.null, null_error))
    below, above = normal.cdf(np.array([z, -z])).tolist()
    either = 2 * min(below, above)

    def line(name: str, estimate: float, error: float) -> str:
        row = interval(estimate, error, level)
        cells = f"{general(estimate):>11}{general(error):>11}{general(row.lower):>30}"
        return f"{abbreviated(name, 12):>12} |{cells}{general(row.upper):>12}"

    counts = [
        f"{name}: Number of obs = {count(n):>8}" for name, n in zip(names, sizes, strict=True)
    ]
    title = "One-sample test of proportion" if is_one else "Two-sample test of proportions"
    corner, limits = (
        "Group" if "by" in parsed.options else "Variable",
        f"[{general(level)}% conf. interval]",
    )
    lines = ["", spread_out(title, counts[0]), *(text.rjust(78) for text in counts[1:]), _RULE]
    lines += [f"{corner:>12} |       Mean   Std. err.      z    P>|z|{limits:>25}", _INNER_RULE]
    lines += map(line, names, shares, errors)
    if not is_one:
        lines += [_INNER_RULE, line("diff", test.estimate, float(np.hypot(*errors)))]
        lines += [
            f"{'':12} |  under H0:{general(null_error):>11}{fixed(z, 2):>9}{fixed(either, 3):>8}"
        ]
    subject, null = "p" if is_one else "diff", general(test.null)
    definition = test.definition.replace("mean(", "proportion(" if is_one else "prop(")
    tails = {"Z < z": below, "|Z| > |z|": either, "Z > z": above}
    lines += [_RULE, spread_out(f"{subject:>12} = {definition}", f"z = {fixed(z, 4):>8}")]
    chances = [f"Pr({event}) = {fixed(p, 4)}" for event, p in tails.items()]
    lines += [f"{f'H0: {subject}':>12} = {null}", *_alternatives(subject, null, chances)]
    session.out.lines(lines)
    session.r = {"level": level, "z": z, "p": either, "p_l": below, "p_u": above}
    for number, size, share in zip([""] if is_one else "12", sizes, shares, strict=True):
        session.r |= {f"N{number}": size, f"P{number}": share}
    session.r |= {} if is_one else {"P_diff": test.estimate, "se_diff0": null_error}


@declares(_GRAMMAR)
def sdtest(session: Session, call: Call) -> None:
    """Test that a standard deviation has a value, or that two are equal, under normality.

    Syntax:
        sdtest varname == {#|varname} [if] [in] [, level(#)]
        sdtest varname [if] [in], by(varname) [level(#)]
    Example:
        sdtest lwage, by(union)
    """
    test, parsed, level = _samples(session, call)
    names, samples = zip(*test.samples, strict=True)
    dfs, is_one = [sample.count - 1 for sample in samples], len(samples) == 1
    if is_one and not test.null > 0:
        raise invalid_syntax("The standard deviation must be positive.")
    statistic, above = _variance_test(samples, test.null)
    below, either = 1 - above, 2 * min(above, 1 - above)
    title = "One-sample test of variance" if is_one else "Variance ratio test"
    table = list(sample_table(test._replace(title=title), level, "by" in parsed.options))
    subject, null, symbol = ("sd", general(test.null), "c") if is_one else ("ratio", "1", "f")
    events = [f"{symbol.upper()} {relation} {symbol}" for relation in "<>"]
    tails = [
        f"Pr({events[0]}) = {fixed(below, 4)}",
        f"2*Pr({events[above < 0.5]}) = {fixed(either, 4)}",
        f"Pr({events[1]}) = {fixed(above, 4)}",
    ]
    freedom = ", ".join(map(count, dfs))
    definition = " / ".join(f"sd({name})" for name in names)
    session.out.lines([
        *(table if is_one else [*table[:-3], table[-1]]),  # less the difference of the means
        spread_out(f"    {subject} = {definition}", f"{symbol} = {fixed(statistic, 4):>8}"),
        spread_out(f"H0: {subject} = {null}", f"Degrees of freedom = {freedom:>8}"),
        *_alternatives(subject, null, tails),
    ])  # fmt: skip
    session.r = {"N": sum(dfs) + len(dfs), "p": either, "p_l": below, "p_u": above}
    if is_one:
        session.r |= {"chi2": statistic, "df": dfs[0], "sd": samples[0].sd}
    else:
        session.r |= {"F": statistic, "df_1": dfs[0], "df_2": dfs[1]}
        session.r |= {"sd_1": samples[0].sd, "sd_2": samples[1].sd}


def _variance_test(samples: tuple[Observed, ...], null: float) -> tuple[float, float]:
    """The statistic and its upper tail."""
    df = samples[0].count - 1
    if len(samples) == 1:
        return (chi2 := df * samples[0].variance / null**2), chi2_tail(df, chi2)
    ratio = float(np.divide(samples[0].variance, samples[1].variance))
    return ratio, f_tail(df, samples[1].count - 1, ratio)
