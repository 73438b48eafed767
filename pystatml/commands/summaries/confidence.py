"""ci and cii, in today's syntax and in that of Stata 13."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.observed import Selection, numbers_named
from pystatml.errors import StataError, invalid_syntax
from pystatml.inference.estimates import Results
from pystatml.inference.proportions import binomial_limits, poisson_limits, variance_limits
from pystatml.numerics.tails import critical_value
from pystatml.output.formats import abbreviated, count, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_METHODS = {
    "exact": "Binomial exact", "wald": "Binomial Wald", "wilson": "Wilson",
    "agresti": "Agresti-Coull", "jeffreys": "Jeffreys",
}  # fmt: skip
_OPTIONS = (
    "Level(real:10..99.99) Poisson Binomial EXAct WAld Wilson Agresti Jeffreys sd "
    "[binomial|poisson] [exact|wald|wilson|agresti|jeffreys]"
)
_CI = Grammar("main if in aweight fweight", f"{_OPTIONS} Exposure(varname) SEParator(integer:0..)")
_CII = Grammar("main", _OPTIONS)
_TITLES = {"proportions": "Proportion", "variances": "Variance", "sd": "Std. dev."}


class _Row(NamedTuple):
    name: str
    #: The number of observations, or the exposure.
    size: float
    estimate: float
    se: float
    lower: float
    upper: float


def _kind(options: Options, subcommand: str) -> str:
    """means, poisson, proportions, variances or sd. Without a subcommand, the options choose."""
    older = options.one_of("binomial poisson") or options.one_of(" ".join(_METHODS))
    kind = subcommand or ("proportions" if older not in ("", "poisson") else "means")
    if kind != "proportions":
        options.refuse(f"binomial {' '.join(_METHODS)}", "It is for proportions.")
    if kind != "variances":
        options.refuse("sd", "It is for variances.")
    if kind != "means":
        options.refuse("poisson exposure", "It is for means.")
    if "poisson" in options or "exposure" in options:
        return "poisson"
    return "sd" if "sd" in options else kind


def _split(session: Session, parsed: Parsed) -> tuple[str, str]:
    word, rest = scan.first_word(parsed.main)
    subcommand = abbreviations.expand(word, "MEANs PROPortions VARiances")
    if subcommand and (rest or word not in session.data):
        return subcommand, rest
    return "", parsed.main


def _row(
    name: str, kind: str, size: float, value: float, sd: float, level: float, method: str
) -> _Row:
    """`value` is a mean, or a number of successes or events."""
    if not size > 0:
        return _Row(name, 0.0, *[math.nan] * 4)
    if kind == "poisson":
        limits = poisson_limits(size, value, level)
        return _Row(name, size, value / size, math.sqrt(value) / size, *limits)
    if kind == "proportions":
        se = math.sqrt(value * (size - value) / size**3)
        return _Row(name, size, value / size, se, *binomial_limits(size, value, level, method))
    if kind == "means":
        se = sd / math.sqrt(size)
        margin = critical_value(level, size - 1) * se
        return _Row(name, size, value, se, value - margin, value + margin)
    power = 0.5 if kind == "sd" else 1
    lower, upper = variance_limits(size, sd**2, level)
    return _Row(name, size, sd ** (2 * power), math.nan, lower**power, upper**power)


def _settings(session: Session, options: Options) -> tuple[float, str]:
    level = options.real("level", session.settings.level)
    return level, options.one_of(" ".join(_METHODS), "exact")


@declares(_CI)
def ci(session: Session, call: Call) -> None:
    """Confidence intervals for means, Poisson rates, proportions and variances.

    Syntax:
        ci means [varlist] [if] [in] [weight] [, poisson exposure(varname) level(#) separator(#)]
        ci proportions [varlist] [if] [in] [weight] [, exact wald wilson agresti jeffreys]
        ci variances [varlist] [if] [in] [weight] [, sd]
        ci [varlist] [if] [in] [weight] [, binomial poisson ...]
    Options:
        poisson; exposure(varname) -- The variables are counts, each over this exposure, and the
            interval is for their rate.
        exact; wald; wilson; agresti; jeffreys -- The method for a proportion. The default is the
            exact interval of Clopper and Pearson.
        sd -- Give the interval of the standard deviation, and not of the variance.
    Example:
        ci means lwage hours
        ci proportions union, wilson
    """
    parsed = _CI.parse(call.text)
    subcommand, listed = _split(session, parsed)
    options, kind = parsed.options, _kind(parsed.options, subcommand)
    selection, settings = Selection(session, parsed, call.by), _settings(session, options)
    if selection.kind == "aweight" and kind != "means":
        raise StataError(101, "aweights not allowed", "They are for the mean of a normal variable.")
    exposure = np.ones(session.data.rows)
    if "exposure" in options:
        exposure = session.data.numbers(variables.varname(session, options.text("exposure")))
    rows, notes = [], []
    for name in variables.varlist(session, listed, or_all=True):
        values = numbers_named(session.data, name)
        known = selection.without_missing([values, exposure])
        sample = known.observed(values)
        if kind == "proportions" and not np.isin(sample.values, (0, 1)).all():
            notes.append(f"Note: {name} is left out, since it is not binary (0/1).")
            continue
        if kind == "poisson" and (sample.min < 0 or known.observed(exposure).min < 0):
            raise StataError(411, f"{name}: counts and exposures may not be negative")
        size = known.observed(exposure).sum if kind == "poisson" else sample.count
        value = sample.mean if kind == "means" else sample.sum
        rows.append(_row(name, kind, size, value, sample.sd, *settings))
    _report(session, kind, rows, options)
    session.out.lines(notes)


@declares(_CII)
def cii(session: Session, call: Call) -> None:
    """The intervals of ci, from numbers that are typed in.

    Syntax:
        cii [means] #obs #mean #sd [, level(#)]
        cii [means] #exposure #events, poisson
        cii [proportions] #obs #successes [, exact wald wilson agresti jeffreys]
        cii variances #obs #variance
        cii variances #obs #sd, sd
    Example:
        cii proportions 20 2
    """
    parsed = _CII.parse(call.text)
    (subcommand, text), options = _split(session, parsed), parsed.options
    numbers = [evaluate_number(session, word) for word in scan.words(text, brackets=True)]
    if not subcommand and len(numbers) == 2 and "poisson" not in options:
        subcommand = "proportions"
    kind = _kind(options, subcommand)
    if len(numbers) != (3 if kind == "means" else 2):
        raise invalid_syntax("A mean takes three numbers, and the others two; see help cii.")
    size, value, spread = numbers[0], numbers[1], numbers[-1]
    if not (size > 0 and spread >= 0) or (kind != "poisson" and size % 1):
        raise invalid_syntax("The size must be a positive count, and the last number not negative.")
    if kind == "proportions":
        value = float(round(value * size)) if value < 1 else value
        if value > size or value % 1:
            raise invalid_syntax("The successes are a count up to the size, or a share below one.")
    sd = math.sqrt(spread) if kind == "variances" else spread
    _report(session, kind, [_row("", kind, size, value, sd, *_settings(session, options))], options)


def _report(session: Session, kind: str, rows: list[_Row], options: Options) -> None:
    level, method = _settings(session, options)
    has_se, separator = kind not in ("variances", "sd"), options.integer("separator", 5)
    above = {"proportions": _METHODS[method], "poisson": "Poisson exact"}.get(kind, "")
    titles = f"    Variable |{'Exposure' if kind == 'poisson' else 'Obs':>11}"
    titles += f"{_TITLES.get(kind, 'Mean'):>12}" + ("    Std. err." if has_se else "")
    titles += f"[{general(level)}% conf. interval]".rjust(27)
    rule = f"{'-' * 13}+{'-' * (len(titles) - 14)}"
    lines = ["", *([f"{'':57}{above:^20}".rstrip()] if above else []), titles, rule]
    for place, row in enumerate(rows):
        lines += [rule] if place and separator and not place % separator else []
        size = count(row.size) if row.size % 1 == 0 else general(row.size)
        line = f"{abbreviated(row.name, 12):>12} |{size:>11}{general(row.estimate):>12}"
        line += f"{general(row.se):>12}" if has_se else ""
        mark = "*" if above.endswith("exact") and row.se == 0 else ""
        lines.append(f"{line}{general(row.lower):>16}{general(row.upper):>12}{mark}")
    if any(line.endswith("*") for line in lines):
        lines += ["", f"(*) one-sided, {general(50 + level / 2)}% confidence interval"]
    session.out.lines(lines)
    session.r = _results(kind, rows[-1]) | {"level": level} if rows else {}


def _results(kind: str, row: _Row) -> Results:
    results: Results = {"N": float(row.size), "lb": row.lower, "ub": row.upper}
    if kind in ("variances", "sd"):
        return results | {"sd" if kind == "sd" else "Var": row.estimate}
    results |= {"mean": row.estimate, "se": row.se}
    return results | {"proportion": row.estimate} if kind == "proportions" else results
