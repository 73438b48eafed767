"""xtdescribe and xtsum."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.categories import Categories
from pystatml.commands.summaries.observed import Observed, Selection, column_names, numbers_named
from pystatml.data.declarations import Panel, panel_of
from pystatml.data.groups import level_codes
from pystatml.errors import StataError, no_observations
from pystatml.inference.estimates import Results
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.memory import require_memory
from pystatml.output.formats import abbreviated, fixed, general, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_XTDESCRIBE = Grammar("if in", "Patterns(integer:0..) Width(integer:1..) i() t()")
_XTSUM = Grammar("main if", "i()")
_RULE = f"{'-' * 17}+{'-' * 44}+{'-' * 16}"


def declared_panel(session: Session, options: Options) -> Panel:
    """The older options i() and t() stand in for xtset."""
    panel = panel_of(session.data)
    unit, time = (
        variables.varname(session, options.text(option)) if option in options else declared
        for option, declared in (("i", panel.unit), ("t", panel.time))
    )
    if not unit:
        raise StataError(459, "must specify panelvar; use xtset")
    return panel._replace(unit=unit, time=time)


@declares(_XTDESCRIBE)
def xtdescribe(session: Session, call: Call) -> None:
    """Show in which periods the panels are observed.

    Syntax:
        xtdescribe [if] [in] [, patterns(#) width(#)]
    Example:
        xtdescribe, patterns(5)
    """
    parsed, data = _XTDESCRIBE.parse(call.text), session.data
    panel = declared_panel(session, parsed.options)
    if not panel.time:
        raise StataError(459, "must specify timevar; use xtset")
    keys = data.columns([panel.unit, panel.time])
    rows = Selection(session, parsed, call.by).without_missing(keys).rows
    if not rows.any():
        raise no_observations()
    units, times = (Categories.of(data, name, rows, False) for name in (panel.unit, panel.time))
    periods = np.rint((keys[1][rows] - times.values[0]) / panel.delta).astype(np.int64)
    sizes = Observed(np.bincount(units.codes).astype(np.float64))
    session.out.lines(_extent(units, times, panel.delta, int(periods.max()) + 1))
    session.out.lines(_sizes(sizes))
    most = parsed.options.integer("patterns", 9)
    widest = parsed.options.integer("width", 100)
    session.out.lines(_patterns(units.codes, periods, most, widest) if most else [])
    session.r = {"N": sizes.count, "sum": sizes.sum, "mean": sizes.mean}
    session.r.update(min=sizes.min, max=sizes.max)


def _extent(units: Categories, times: Categories, delta: float, span: int) -> Iterator[str]:
    yield ""
    for letter, way in (("n", units), ("T", times)):
        shown = way.texts if len(way.texts) < 4 else [*way.texts[:2], "...", way.texts[-1]]
        name = abbreviated(way.name, 8)
        yield f"{name:>8}:  {', '.join(shown):<50}{letter} = {len(way.texts):10}"
    yield f"{'':11}Delta({times.name}) = {plural(delta, 'unit')}"
    yield f"{'':11}Span({times.name})  = {plural(span, 'period')}"
    is_unique = len(np.unique(units.codes * len(times.texts) + times.codes)) == len(units.codes)
    claim = "uniquely identifies each observation" if is_unique else "does not identify them"
    yield f"{'':11}({units.name}*{times.name} {claim})"


def _sizes(sizes: Observed) -> Iterator[str]:
    yield ""
    yield "Distribution of T_i:   min      5%     25%       50%       75%     95%     max"
    figures = (sizes.min, *sizes.percentiles([5, 25, 50, 75, 95]), sizes.max)
    widths = (26, 8, 8, 10, 10, 8, 8)
    yield "".join(fixed(size, 0).rjust(width) for size, width in zip(figures, widths, strict=True))


def _patterns(units: Integers, periods: Integers, most: int, widest: int) -> Iterator[str]:
    """Where the span is too wide, a column counts the observations of several periods."""
    merged = periods.max() // widest + 1
    panels, width = int(units.max()) + 1, int(periods.max() // merged) + 1
    require_memory(16.0 * panels * width, "The table of patterns", "Use a smaller width().")
    counts = np.bincount(units * width + periods // merged, minlength=panels * width)
    marks = np.frombuffer(b".123456789", "S1")[counts.clip(max=9)]
    patterns = Counter(marks.view(f"S{width}").tolist())
    ranked = sorted(patterns.items(), key=lambda item: (-item[1], item[0]))
    lines = [(f" {pattern.decode()}", number) for pattern, number in ranked[:most]]
    if others := sum(number for _, number in ranked[most:]):
        lines.append(("(other patterns)", others))
    rule, reached = f" {'-' * 27}+{'-' * (max(width, 15 if others else 7) + 2)}", 0
    yield from ("", f"     Freq.  Percent    Cum. |  Pattern{'*' if merged > 1 else ''}", rule)
    for text, number in lines:
        reached += number
        shares = [fixed(100 * n / panels, 2) for n in (number, reached)]
        yield f"{number:9}{shares[0]:>10}{shares[1]:>8} | {text}"
    seen = "".join("X" if used else "." for used in counts.reshape(panels, width).sum(axis=0))
    yield from (rule, f"{panels:9}{100:10.2f}{'':8} |  {seen}")
    if merged > 1:
        yield f" *Each column represents {merged} periods."


@declares(_XTSUM)
def xtsum(session: Session, call: Call) -> None:
    """Split the variation of variables into that between panels and that within them.

    Syntax:
        xtsum [varlist] [if]
    Example:
        xtsum lwage hours
    """
    parsed, data = _XTSUM.parse(call.text), session.data
    units = data[declared_panel(session, parsed.options).unit].values
    selection = Selection(session, parsed, call.by).without_missing([units])
    heading = "Variable         |      Mean   Std. dev.       Min        Max |    Observations"
    session.out.lines(["", heading, _RULE])
    for place, name in enumerate(column_names(session, parsed.main, selection.rows)):
        values = numbers_named(data, name)
        rows = selection.without_missing([values]).rows
        parts = _decomposed(values[rows], level_codes(units[rows])[1])
        if place:
            session.out.line(f"{'':17}|{'':44}|")
        session.out.lines(_variation(name, *parts))
        session.r = _results(*parts)


def _decomposed(values: Floats, units: Integers) -> tuple[Observed, Observed, Observed]:
    overall, means = Observed(values), np.bincount(units, values) / np.bincount(units)
    return overall, Observed(means), Observed(values - means[units] + overall.mean)


def _results(overall: Observed, between: Observed, within: Observed) -> Results:
    periods = overall.count / between.count if between.count else np.nan
    results: Results = {"N": overall.count, "n": between.count, "Tbar": periods}
    results["mean"] = overall.mean
    for suffix, part in (("", overall), ("_b", between), ("_w", within)):
        results |= {f"sd{suffix}": part.sd, f"min{suffix}": part.min, f"max{suffix}": part.max}
    return results


def _variation(name: str, overall: Observed, between: Observed, within: Observed) -> Iterator[str]:
    periods = overall.count / between.count if between.count else np.nan
    for stub, part, mean, size, number in (
        (f"{abbreviated(name, 8):<8} overall", overall, general(overall.mean), "N", overall.count),
        ("between", between, "", "n", between.count),
        ("within ", within, "", "T" if periods.is_integer() else "T-bar", periods),
    ):
        figures = "".join(general(x).rjust(11) for x in (part.sd, part.min, part.max))
        shown = f"{number:.0f}" if number.is_integer() else general(number, 8)
        yield f"{stub:>16} |{mean:>10}{figures} |{size:>6} = {shown:>7}"
