"""tabstat."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.observed import Observed, Selection
from pystatml.data.matrix import Matrix
from pystatml.errors import no_observations
from pystatml.inference.estimates import Results
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, formatted
from pystatml.runtime import variables
from pystatml.runtime.call import By, Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_TABSTAT = Grammar(
    "main if in aweight fweight",
    "by() Statistics() stats() Columns({Variables|Statistics|STATS}) Format Format() noTotal "
    "Missing noSEParator LOngstub LAbelwidth(integer:8..32) VARwidth(integer:8..32) CASEwise "
    "SAVE [statistics|stats] nototal>by missing>by",
    lambda parsed: _statistics(parsed.options),
)
_STATISTICS: dict[str, Callable[[Observed], float]] = {
    "Mean": lambda s: s.mean,
    "N": lambda s: s.count,
    "Sum": lambda s: s.sum,
    "Max": lambda s: s.max,
    "Min": lambda s: s.min,
    "Range": lambda s: s.max - s.min,
    "SD": lambda s: s.sd,
    "Variance": lambda s: s.variance,
    "CV": lambda s: s.sd / s.mean if s.mean else np.nan,
    "se(mean)": lambda s: s.sd / np.sqrt(s.count),
    "Skewness": lambda s: s.standardized_moment(3),
    "Kurtosis": lambda s: s.standardized_moment(4),
    "IQR": lambda s: np.ptp(s.percentiles([25, 75])),
}
_SPELLINGS = (
    "Mean COunt n SUm MAx MIn Range sd Variance cv SEMean SKewness Kurtosis MEDian iqr q "
    "p1 p5 p10 p25 p50 p75 p90 p95 p99"
)
_TITLES = {name.lower(): name for name in _STATISTICS} | {
    "count": "N", "semean": "se(mean)", "median": "p50", "q": "p25 p50 p75",
}  # fmt: skip


class Table(NamedTuple):
    """Each block is a group's name and its statistics, with a column for each variable."""

    names: list[str]
    statistics: list[str]
    blocks: list[tuple[str, Floats]]
    #: The format of each variable.
    formats: list[str]
    by: str
    has_variables_across: bool


@declares(_TABSTAT)
def tabstat(session: Session, call: Call) -> None:
    """Show chosen statistics of variables, for all rows or by group.

    The statistics are mean, count, n, sum, max, min, range, sd, variance, cv, semean, skewness,
    kurtosis, median, p1, p5, p10, p25, p50, p75, p90, p95, p99, iqr and q.

    Syntax:
        tabstat varlist [if] [in] [weight] [, statistics(names) by(varname) missing nototal
            columns(variables|statistics) format[(%fmt)] casewise longstub noseparator
            labelwidth(#) varwidth(#) save]
    Options:
        statistics(names) -- What to show; by default the mean. q stands for the three quartiles.
        by(varname) -- Show them for each group, and for the total unless nototal is given.
        missing -- Count the missing values of by() as a group.
        columns(variables|statistics) -- Which of the two run across the table.
        format[(%fmt)] -- Use this format, or each variable's own. The default is %9.0g.
        casewise -- Use only the rows in which all the variables are known.
        save -- Leave the figures in matrices: r(StatTotal), and r(Stat1) and so on for the groups.
    Example:
        tabstat lwage hours, by(union) statistics(mean sd n)
    """
    parsed = _TABSTAT.parse(call.text)
    table, _ = tabulated(session, parsed, call.by)
    session.out.lines(_lines(session, table, parsed.options))
    groups = len(table.blocks) - ("nototal" not in parsed.options)
    session.r = _saved(table, groups) if "save" in parsed.options else {}


def tabulated(session: Session, parsed: Parsed, within: By | None) -> tuple[Table, Selection]:
    options, data = parsed.options, session.data
    names, statistics = variables.numeric_varlist(session, parsed.main), _statistics(options)
    by = variables.varname(session, options.text("by")) if "by" in options else ""
    complete = [by] if by and "missing" not in options else []
    complete += names if "casewise" in options or "listwise" in options else []
    selection = Selection(session, parsed, within).without_missing(data.columns(complete))
    if not selection.rows.any():
        raise no_observations()
    formats = [
        options.text("format") or (data[name].format if "format" in options else "%9.0g")
        for name in names
    ]
    blocks = list(_blocks(session, names, statistics, by, selection))
    shown = blocks[:-1] if "nototal" in options else blocks
    usual = "statistics" if len(names) == 1 else "variables"
    across = options.choice("columns", "Variables Statistics STATS", usual) == "variables"
    return Table(names, statistics, shown, formats, by, across), selection


def _saved(table: Table, groups: int) -> Results:
    results: Results = {}
    for place, (group, values) in enumerate(table.blocks, 1):
        matrix = Matrix.of(values, table.statistics, table.names)
        if place > groups:
            results["StatTotal"] = matrix
        else:
            results |= {f"name{place}": group, f"Stat{place}": matrix}
    return results


def _statistics(options: Options) -> list[str]:
    return statistic_titles(options.text(options.one_of("statistics stats"), "mean"))


def statistic_titles(text: str) -> list[str]:
    words = text.lower().replace(",", " ").split()
    full = [abbreviations.choose(word, _SPELLINGS, "statistic") for word in words or ["mean"]]
    return " ".join(_TITLES.get(name, name) for name in full).split()


def statistic(sample: Observed, name: str) -> float:
    if percentile := re.fullmatch(r"p(\d+)", name):
        return sample.percentiles([int(percentile[1])])[0]
    return _STATISTICS[name](sample)


def _blocks(
    session: Session, names: list[str], statistics: list[str], by: str, selection: Selection
) -> Iterator[tuple[str, Floats]]:
    rows = np.flatnonzero(selection.rows)
    groups = [("Total", rows)]
    if by:
        levels = Categories.of(session.data, by, selection.rows)
        parts = [rows[part] for part in members(levels.codes, len(levels.values))]
        groups = [*zip(levels.texts, parts, strict=True), *groups]
    for text, part in groups:
        samples = [selection.observed_in(session.data.numbers(name), part) for name in names]
        yield text, np.array([[statistic(s, name) for s in samples] for name in statistics])


def _lines(session: Session, table: Table, options: Options) -> Iterator[str]:
    by, across = table.by, table.has_variables_across
    down = table.statistics if across else table.names
    is_long = not by or "longstub" in options
    if not is_long:
        what = "Summary statistics: " if across else "Summary for variables: "
        label = session.data[by].label
        yield from ("", what + (", " if across else " ").join(down))
        yield f"Group variable: {by}" + (f" ({label})" if label else "")
    stubs = _stubs(table, by, down if is_long else [""] * len(down), across, options)
    cells = [_cells(table, values, across) for _, values in table.blocks]
    rows = [table.names if across else table.statistics, *(row for block in cells for row in block)]
    width = max(9, *(len(cell) for row in rows[1:] for cell in row))
    rows[0] = [abbreviated(heading, width - 1) for heading in rows[0]]
    ruled = {1, len(rows) - len(down)} if "nototal" not in options else {1}
    if len(down) > 1 and "noseparator" not in options:
        ruled |= set(range(1, len(rows), len(down)))
    each = max((session.out.linesize - len(stubs[0]) - 2) // (width + 1), 1)
    for first in range(0, len(rows[0]), each):
        texts = ["".join(cell.rjust(width + 1) for cell in row[first:][:each]) for row in rows]
        yield from _panel(stubs, texts, ruled)


def _cells(table: Table, values: Floats, across: bool) -> list[list[str]]:
    cells = [
        [formatted(value, format).strip() for value, format in zip(row, table.formats, strict=True)]
        for row in values
    ]
    return cells if across else [list(column) for column in zip(*cells, strict=True)]


def _stubs(table: Table, by: str, down: list[str], across: bool, options: Options) -> list[str]:
    """The left-hand text of the heading and of each row."""
    inner = 8 if across else options.integer("varwidth", 12)
    corner = ("Stats" if across else "Variable") if down[0] else ""
    names = [corner, *(abbreviated(name, inner) for _ in table.blocks for name in down)]
    if not by:
        return [name.rjust(inner) for name in names]
    groups = [text if not place else "" for text, _ in table.blocks for place in range(len(down))]
    width = min(max(8, *map(len, groups)), options.integer("labelwidth", 16))
    groups = [abbreviated(by, width), *(text[:width] for text in groups)]
    if not down[0]:
        return [text.rjust(width) for text in groups]
    return [f"{text:<{width}} {name:>{inner}}" for text, name in zip(groups, names, strict=True)]


def _panel(stubs: list[str], texts: list[str], ruled: set[int]) -> Iterator[str]:
    yield ""
    for place, (stub, text) in enumerate(zip(stubs, texts, strict=True)):
        if place in ruled:
            yield f"{'-' * (len(stub) + 1)}+{'-' * len(text)}"
        yield f"{stub} |{text}"
    yield "-" * (len(stubs[0]) + 2 + len(texts[0]))
