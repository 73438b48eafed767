"""ttest and ttesti."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.observed import Observed, Selection, numbers_named
from pystatml.errors import StataError, invalid_syntax, no_observations
from pystatml.inference.estimates import Results
from pystatml.inference.intervals import interval
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, count, fixed, general
from pystatml.output.headers import spread_out
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, TextAndOptions, declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import LEVEL, Options

VARIANCE_OPTIONS = "UNEqual Welch"
_RULE, _INNER_RULE = "-" * 78, f"{'-' * 9}+{'-' * 68}"


def _check(parsed: Parsed) -> None:
    options, right = parsed.options, re.split("==?", parsed.main, maxsplit=1)[1:]
    if bool(right) == ("by" in options):
        raise invalid_syntax("Write ttest x == #, ttest x == y, or ttest x, by(group).")
    if not right:
        options.refuse("unpaired", "Groups are never paired.")
        return
    options.refuse("reverse", "It needs by().")
    if to_number(right[0]) is not None:
        options.refuse("unpaired unequal welch", "It is for two samples.")


_TTEST = Grammar("main if in", f"by() UNPaired reverse {LEVEL} {VARIANCE_OPTIONS}", _check)


class MeanTest(NamedTuple):
    title: str
    #: One or two, each with its name.
    samples: list[tuple[str, Observed]]
    #: What is tested, how it is defined, and its value under the hypothesis.
    subject: str
    definition: str
    estimate: float
    se: float
    df: float
    null: float = 0.0
    df_title: str = "Degrees of freedom"
    #: The two samples together if they are independent, and their differences if paired.
    joined: Observed | None = None

    def results(self) -> dict[str, float]:
        row = interval(self.estimate - self.null, self.se, 95, self.df)
        below, above = (row.p / 2, 1 - row.p / 2)[:: 1 if row.z < 0 else -1]
        results = {
            "se": self.se,
            "t": row.z,
            "df_t": self.df,
            "p_l": below,
            "p": row.p,
            "p_u": above,
        }
        for number, (_, sample) in enumerate(self.samples, 1):
            results |= {f"N_{number}": sample.count, f"mu_{number}": sample.mean}
        return results


@declares(_TTEST)
def ttest(session: Session, call: Call) -> None:
    """Test that a mean has a value, or that two means are equal.

    With by(), two groups are compared. Two variables are taken to be paired, unless unpaired is
    given. The variances are taken to be equal, unless unequal or welch is given.

    Syntax:
        ttest varname == # [if] [in] [, level(#)]
        ttest varname [if] [in], by(varname) [reverse unequal welch level(#)]
        ttest varname == varname [if] [in] [, unpaired unequal welch level(#)]
    Example:
        ttest lwage, by(union)
    """
    parsed = _TTEST.parse(call.text)
    test = stated_test(session, parsed.main, Selection(session, parsed, call.by), parsed.options)
    _conclude(session, test, parsed.options)


def _immediate(text: str) -> tuple[list[Observed], float, Options]:
    """The samples, the mean under the hypothesis, and the options."""
    main, options = TextAndOptions(f"{LEVEL} {VARIANCE_OPTIONS}").parse(text)
    numbers = np.array([to_number(word) for word in main.split()], dtype=float)
    if len(numbers) not in (4, 6) or np.isnan(numbers).any():
        raise invalid_syntax("Write ttesti N MEAN SD VALUE, or N MEAN SD for each of two samples.")
    if len(numbers) == 4:
        options.refuse("unequal welch", "It is for two samples.")
    samples = []
    for size, mean, sd in numbers[: len(numbers) // 3 * 3].reshape(-1, 3):
        if size < 2 or size % 1 or sd < 0:
            raise invalid_syntax("A sample has two or more rows, and no negative deviation.")
        # Two values, each with half the rows, have these moments.
        values = mean + np.array([-1, 1]) * sd * np.sqrt(1 - 1 / size)
        samples.append(Observed(values, np.full(2, size / 2), "fweight"))
    return samples, numbers[-1], options


@declares(ParsedBy(_immediate))
def ttesti(session: Session, call: Call) -> None:
    """The t test from each sample's size, mean and standard deviation.

    Syntax:
        ttesti size mean sd value [, level(#)]
        ttesti size1 mean1 sd1 size2 mean2 sd2 [, unequal welch level(#)]
    Example:
        ttesti 24 62.6 15.8 75
    """
    samples, null, options = _immediate(call.text)
    if len(samples) == 1:
        _conclude(session, _one_sample("x", samples[0], null), options)
    else:
        _conclude(session, _independent(list(zip("xy", samples, strict=True)), options), options)


def _conclude(session: Session, test: MeanTest, options: Options) -> None:
    level = options.real("level", session.settings.level)
    session.out.lines([*sample_table(test, level, "by" in options), *_verdict(test)])
    results: Results = {"level": level, **test.results()}
    results |= {f"sd_{number}": sample.sd for number, (_, sample) in enumerate(test.samples, 1)}
    session.r = results | ({"sd": test.joined.sd} if test.joined and test.subject == "diff" else {})


def _one_sample(name: str, sample: Observed, null: float) -> MeanTest:
    figures = sample.mean, _standard_error(sample), sample.count - 1
    return MeanTest("One-sample t test", [(name, sample)], "mean", f"mean({name})", *figures, null)


def stated_test(session: Session, text: str, selection: Selection, options: Options) -> MeanTest:
    left, *right = (side.strip() for side in re.split("==?", text, maxsplit=1))
    name = variables.varname(session, left)
    if not right:
        group = variables.varname(session, options.text("by"))
        return two_groups(session, name, group, selection, options)
    if (null := to_number(right[0])) is not None:
        return _one_sample(name, _observed(selection, session.data.numbers(name)), null)
    names = [name, variables.varname(session, right[0])]
    if not {"unpaired", "unequal", "welch"} & set(options):
        return _paired(session, names, selection)
    return _independent(
        [(n, _observed(selection, session.data.numbers(n))) for n in names], options
    )


def _observed(selection: Selection, values: Floats) -> Observed:
    if not (sample := selection.observed(values)).count:
        raise no_observations()
    return sample


def _standard_error(sample: Observed) -> float:
    return sample.sd / np.sqrt(sample.count)


def _paired(session: Session, names: list[str], selection: Selection) -> MeanTest:
    first, second = map(session.data.numbers, names)
    selection = selection.without_missing([first, second])
    samples = [(name, _observed(selection, session.data.numbers(name))) for name in names]
    gaps = selection.observed(first - second)
    figures = gaps.mean, _standard_error(gaps), gaps.count - 1
    definition = f"mean({names[0]} - {names[1]})"
    return MeanTest("Paired t test", samples, "mean(diff)", definition, *figures, joined=gaps)


def two_groups(
    session: Session, name: str, group: str, selection: Selection, options: Options
) -> MeanTest:
    values = numbers_named(session.data, name)
    selection = selection.without_missing([values, session.data[group].values])
    both, groups = _observed(selection, values), Categories.of(session.data, group, selection.rows)
    if len(groups.values) != 2:
        found = (
            "1 group found, 2 required"
            if len(groups.values) < 2
            else "more than 2 groups found, only 2 allowed"
        )
        raise StataError(420, found)
    samples = list(zip(groups.texts, map(both.among, members(groups.codes, 2)), strict=True))
    return _independent(samples[:: -1 if "reverse" in options else 1], options)


def _independent(samples: list[tuple[str, Observed]], options: Options) -> MeanTest:
    (first_name, first), (second_name, second) = samples
    sizes, variances = np.array([(s.count, s.variance) for s in (first, second)]).T
    shares, kind, df_title = variances / sizes, "unequal", "Satterthwaite's degrees of freedom"
    variance, df = shares.sum(), shares.sum() ** 2 / np.sum(shares**2 / (sizes - 1))
    if "welch" in options:
        df = variance**2 / np.sum(shares**2 / (sizes + 1)) - 2
        df_title = "Welch's degrees of freedom"
    elif "unequal" not in options:
        df, kind, df_title = sizes.sum() - 2, "equal", "Degrees of freedom"
        variance = np.nansum((sizes - 1) * variances) / df * np.sum(1 / sizes)
    return MeanTest(
        f"Two-sample t test with {kind} variances", samples, "diff",
        f"mean({first_name}) - mean({second_name})", first.mean - second.mean,
        float(np.sqrt(variance)), float(df), df_title=df_title,
        joined=_joined(first, second),
    )  # fmt: skip


def _joined(first: Observed, second: Observed) -> Observed:
    values = np.concatenate([first.values, second.values])
    if first.weights is None or second.weights is None:
        return Observed(values)
    return Observed(values, np.concatenate([first.weights, second.weights]), first.kind)


def sample_table(test: MeanTest, level: float, has_groups: bool) -> Iterator[str]:
    def line(name: str, size: str, mean: float, se: float, sd: str, df: float) -> str:
        row = interval(mean, se, level, df)
        ends = (mean, mean) if se == 0 else (row.lower, row.upper)
        cells = (general(mean), general(se), sd, *map(general, ends))
        return f"{abbreviated(name, 8):>8} |{size:>8}" + "".join(cell.rjust(12) for cell in cells)

    def sample_line(name: str, s: Observed) -> str:
        return line(name, count(s.count), s.mean, _standard_error(s), general(s.sd), s.count - 1)

    limits, corner = f"[{general(level)}% conf. interval]", "Group" if has_groups else "Variable"
    yield from ("", test.title, _RULE)
    yield f"{corner:>8} |     Obs        Mean    Std. err.   Std. dev.{limits:>23}"
    yield from (_INNER_RULE, *(sample_line(*sample) for sample in test.samples))
    if test.joined and test.subject == "diff":
        yield from (_INNER_RULE, sample_line("Combined", test.joined), _INNER_RULE)
        yield line("diff", "", test.estimate, test.se, "", test.df)
    elif test.joined:
        yield from (_INNER_RULE, sample_line("diff", test.joined))
    yield _RULE


def _verdict(test: MeanTest) -> Iterator[str]:
    results, subject, null = test.results(), test.subject, general(test.null)
    yield spread_out(f"    {subject} = {test.definition}", f"t = {fixed(results['t'], 4):>8}")
    yield spread_out(f"H0: {subject} = {null}", f"{test.df_title} = {general(test.df, 8):>8}")
    less, other, more = (f"Ha: {subject} {relation} {null}" for relation in ("<", "!=", ">"))
    yield from ("", f"{less:^20}{other:^39}{more:^20}".rstrip())
    below, either, above = (fixed(results[name], 4) for name in ("p_l", "p", "p_u"))
    yield f" Pr(T < t) = {below}         Pr(|T| > |t|) = {either}          Pr(T > t) = {above}"
