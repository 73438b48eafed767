"""summarize, count and _pctile."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.observed import Observed, Selection, column_names, numbers_named
from pystatml.data.terms import is_estimated, unmarked
from pystatml.errors import StataError, invalid_option
from pystatml.inference.estimates import Results
from pystatml.output import formats
from pystatml.output.formats import abbreviated, formatted, general
from pystatml.output.term_rows import no_labels, term_stubs
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

SUMMARIZE = Grammar(
    "main if in aweight fweight iweight",
    "Detail Meanonly Format SEParator(integer:0..) BASElevels noBASElevels ALLBASElevels "
    "noFVLABel VSQUISH [detail|meanonly]",
)
COUNT = Grammar("if in")
_PCTILE = Grammar(
    "main if in aweight fweight pweight",
    "Nquantiles(integer:2..100000) Percentiles() ALTdef [nquantiles|percentiles]",
)
_PERCENTS = (1, 5, 10, 25, 50, 75, 90, 95, 99)


@declares(COUNT)
def count(session: Session, call: Call) -> None:
    """Count the observations that satisfy a condition.

    Syntax:
        count [if] [in]
    Example:
        count if lwage > 2 & !missing(lwage)
    """
    number = float(np.count_nonzero(selected_rows(session, COUNT.parse(call.text), call.by)))
    session.r = {"N": number}
    session.out.line(f"  {formats.count(number)}")


@declares(SUMMARIZE)
def summarize(session: Session, call: Call) -> None:
    """Show the number of values, mean, standard deviation and range of variables.

    detail adds the percentiles, skewness and kurtosis, and meanonly prints nothing. The last
    variable's figures are left in r(N), r(mean), r(sd), r(min), r(max), r(sum) and, with detail,
    r(p50) and others.

    Syntax:
        summarize [varlist] [if] [in] [weight] [, detail meanonly format separator(#)
            nobaselevels nofvlabel vsquish]
    Example:
        summarize lwage i.union [aweight = hours]
    """
    parsed = SUMMARIZE.parse(call.text)
    depth = parsed.options.one_of("detail meanonly")
    selection = Selection(session, parsed, call.by)
    if depth == "detail" and selection.kind == "iweight":
        raise StataError(101, "iweights not allowed", "detail takes aweights and fweights.")
    names = column_names(session, parsed.main, selection.rows)
    if "nobaselevels" in parsed.options:
        names = list(filter(is_estimated, names))
    if session.out.quiet or depth == "meanonly":  # only the last variable leaves results
        names = names[-1:]
    samples = [selection.observed(numbers_named(session.data, name)) for name in names]
    if depth == "detail" and not session.out.quiet:
        for name, sample in zip(names, samples, strict=True):
            session.out.lines(_detail(session, name, sample, "format" in parsed.options))
    elif not depth and not session.out.quiet and names:
        session.out.lines(_table(session, names, samples, parsed.options))
    session.r = summary_results(samples[-1], depth) if samples else {}


def summary_results(sample: Observed, depth: str) -> Results:
    results: Results = {"N": sample.count, "sum_w": sample.weight}
    if not sample.count:
        return results | {"sum": 0.0}
    if depth == "meanonly":
        results.update(sum=sample.sum, mean=sample.mean, min=sample.min, max=sample.max)
        return results
    results.update(mean=sample.mean, Var=sample.variance, sd=sample.sd)
    if not depth:
        return results | {"min": sample.min, "max": sample.max, "sum": sample.sum}
    results.update(skewness=sample.standardized_moment(3), kurtosis=sample.standardized_moment(4))
    results.update(sum=sample.sum, min=sample.min, max=sample.max)
    percentiles = zip(_PERCENTS, sample.percentiles(_PERCENTS), strict=True)
    return results | {f"p{percent}": value for percent, value in percentiles}


def _shown(session: Session, name: str, value: float, own_format: bool) -> str:
    variable = session.data.variables.get(name) if own_format else None
    return formatted(value, variable.format).strip() if variable else general(value)


def _table(
    session: Session, names: list[str], samples: list[Observed], options: Options
) -> Iterator[str]:
    weighted = samples[0].kind in ("aweight", "iweight")
    counts = "     Obs      Weight" if weighted else "        Obs"
    spread = "   Std. dev.       Min" if weighted else "    Std. dev.       Min"
    heading = f"{counts}        Mean{spread}        Max"
    rule = f"{'-' * 13}+{'-' * len(heading)}"
    yield from ("", f"    Variable |{heading}", rule)
    labels = no_labels if "nofvlabel" in options else session.data.label_of
    every = options.integer("separator", 5)
    for stub in term_stubs(list(enumerate(names)), labels, "vsquish" in options):
        text = f"{stub.text[:11]} " if stub.is_level else abbreviated(stub.text, 12)
        if stub.position is None:
            yield f"{text:>12} |"
            continue
        name = names[stub.position]
        yield f"{text:>12} |{_row(session, name, samples[stub.position], 'format' in options)}"
        if every and (stub.position + 1) % every == 0 and stub.position + 1 < len(names):
            yield rule


def _row(session: Session, name: str, sample: Observed, own_format: bool) -> str:
    weighted = sample.kind in ("aweight", "iweight")
    text = formats.count(sample.count).rjust(8 if weighted else 11)
    text += general(sample.weight, 10).rjust(12) if weighted else ""
    if not sample.count:
        return text
    values = (sample.mean, sample.sd, sample.min, sample.max)
    mean, sd, least, most = (_shown(session, name, value, own_format) for value in values)
    return f"{text} {mean:>11} {sd:>{10 if weighted else 11}} {least:>10} {most:>10}"


def _detail(session: Session, name: str, sample: Observed, own_format: bool) -> Iterator[str]:
    variable = session.data.variables.get(name)
    title = (variable and variable.label) or unmarked(name)
    yield from ("", " " * ((61 - len(title)) // 2) + title, "-" * 61)
    if not sample.count:
        yield "no observations"
        return

    def shown(value: float) -> str:
        return _shown(session, name, value, own_format)

    ordered, none = np.sort(sample.values), [math.nan] * 4
    ends = [*[*ordered[:4], *none][:4], *[*none, *ordered[-4:]][-4:]]
    extremes = [*map(shown, ends[:4]), "", *map(shown, ends[4:])]
    notes = [
        ("", ""), ("", ""), ("Obs", formats.count(sample.count)),
        ("Sum of wgt.", formats.count(sample.weight)), ("Mean", shown(sample.mean)), ("", ""),
        ("Variance", shown(sample.variance)), ("Skewness", general(sample.standardized_moment(3))),
        ("Kurtosis", general(sample.standardized_moment(4))),
    ]  # fmt: skip
    yield "      Percentiles      Smallest"
    rows = zip(_PERCENTS, sample.percentiles(_PERCENTS), extremes, notes, strict=True)
    for percent, value, extreme, (note, figure) in rows:
        line = f"{percent:2}%{shown(value):>13}{extreme:>15}       {note:<11}{figure:>12}".rstrip()
        if percent == 50:
            yield from ("", line, f"{'Largest':>31}       Std. dev.{shown(sample.sd):>14}")
        else:
            yield line


@declares(_PCTILE)
def pctile_results(session: Session, call: Call) -> None:
    """Leave percentiles in r(r1), r(r2), ...; the default is the median.

    Syntax:
        _pctile varname [if] [in] [weight] [, nquantiles(#) percentiles(numlist) altdef]
    Example:
        _pctile lwage, percentiles(2.5 97.5)
    """
    parsed = _PCTILE.parse(call.text)
    percents = _percents(parsed.options)
    values = session.data.numbers(variables.varname(session, parsed.main))
    sample = Selection(session, parsed, call.by).observed(values)
    if parsed.weight:
        parsed.options.refuse("altdef", "It takes no weights.")
    if "altdef" in parsed.options:
        found = [sample.shape.interpolated_percentile(percent).item() for percent in percents]
    else:
        found = sample.percentiles(percents)
    session.r = {f"r{place}": value for place, value in enumerate(found, 1)}


def _percents(options: Options) -> list[float]:
    if options.one_of("nquantiles percentiles") != "percentiles":
        parts = options.integer("nquantiles", 2)
        return [100 * step / parts for step in range(1, parts)]
    percents = options.numlist("percentiles")
    if not all(0 < percent < 100 for percent in percents):
        raise invalid_option("percentiles", "They lie strictly between 0 and 100.")
    return percents
