"""collapse and contract, which leave one row for each group."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pystatml.commands.data.expanding import fill_in
from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.data.groups import first_rows, group_codes, incomplete_rows
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, no_observations
from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.output.formats import parse_format
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_CONTRACT = Grammar(
    "main if in fweight", "Freq() CFreq() Percent() CPercent() FLOAT FORMat() Zero NOMISS"
)
_ITEM = re.compile(r"\s*(?:\(\s*(\w+)\s*\)|(?:(\w+)\s*=\s*)?([^\s()=-]+(?:\s*-\s*[^\s()=]+)?))")
_PERCENTILE = re.compile(r"p([1-9][0-9]?)")
_POSITIONS = ("first", "last", "firstnm", "lastnm")
_STATISTICS: dict[str, Callable[[GroupStatistics], Floats]] = {
    "mean": lambda group: group.mean,
    "median": lambda group: group.median,
    "sd": lambda group: group.sd,
    "semean": lambda group: group.sd / np.sqrt(group.count),
    "sebinomial": lambda group: _binomial_error(group),
    "sepoisson": lambda group: np.sqrt(group.mean / group.count),
    "sum": lambda group: group.sum * np.nan_to_num(group.count / group.weight, nan=1),
    "rawsum": lambda group: GroupStatistics(group.values, group.codes, group.groups).sum,
    "count": lambda group: group.count,
    "percent": lambda group: 100 * group.weight / group.weight.sum(),
    "max": lambda group: group.max,
    "min": lambda group: group.min,
    "iqr": lambda group: group.iqr,
}
_SPELLINGS = [
    *(name for name in _STATISTICS if not name.startswith("se")),
    *("SEMean", "SEBinomial", "SEPoisson", *_POSITIONS),
]


class _Target(NamedTuple):
    name: str
    statistic: str
    source: str


class _Grouping:
    """The rows that take part, their groups, and their weights."""

    def __init__(
        self, data: Dataset, names: list[str], rows: Mask, weights: Floats | None, kind: str
    ) -> None:
        if not rows.any():
            raise no_observations()
        self.source = data.copy()
        if not rows.all():
            self.source.keep_rows(rows)
        self.names, self.kind = names, kind
        self.weights = None if weights is None else weights[rows]
        keys = self.source.columns(names) or [np.zeros(self.source.rows)]
        self.codes, self.count = group_codes(keys)

    def keys(self) -> Dataset:
        """A data set with one row for each group, and only the variables that define them."""
        firsts = first_rows(self.codes, self.count)
        data = self.source.rebuilt(self.count, {n: self.source[n].take(firsts) for n in self.names})
        data.sorted_by = tuple(self.names)
        return data

    def statistics(self, values: Floats) -> GroupStatistics:
        return GroupStatistics(values, self.codes, self.count, self.weights, self.kind)


def _items(text: str) -> Iterator[_Target]:
    """As typed: a source may be a pattern, and a name may be empty."""
    statistic, position = "mean", 0
    while item := _ITEM.match(text, position):
        position = item.end()
        if item[1] and _PERCENTILE.fullmatch(item[1]):
            statistic = item[1]
        elif item[1]:
            statistic = abbreviations.choose(item[1], _SPELLINGS, "statistic")
        else:
            yield _Target(item[2] or "", statistic, item[3])
    if text[position:].strip():
        raise invalid_syntax(f"{text[position:].strip()} was not expected.")


_COLLAPSE = Grammar(
    "main if in aweight fweight pweight iweight",
    "BY() CW FAST",
    lambda parsed: list(_items(parsed.main)),
)


@declares(_COLLAPSE)
def collapse(session: Session, call: Call) -> None:
    """Replace the data with one row of statistics for each group of by().

    The statistics are mean (the default), median, p1 to p99, sd, semean, sebinomial, sepoisson,
    sum, rawsum, count, percent, max, min, iqr, first, last, firstnm and lastnm; the last two skip
    missing values. With cw, only the rows that are complete in all the variables are used.

    Syntax:
        collapse [(statistic)] varlist | newvar = varname ... [if] [in] [weight] [, by(varlist) cw]
    Example:
        collapse (mean) lwage (count) n = lwage, by(year)
    """
    parsed, data = _COLLAPSE.parse(call.text), session.data
    targets = list(_targets(session, parsed.main))
    by = parsed.options.text("by")
    names = variables.distinct_varlist(session, by) if by else []
    kind = parsed.weight.kind if parsed.weight else ""
    _check_targets(targets, names, kind)
    rows = selected_rows(session, parsed)
    weights = weights_of(session, parsed.weight, rows) if parsed.weight else None
    if "cw" in parsed.options:
        rows &= ~incomplete_rows(data.columns(target.source for target in targets))
    grouping = _Grouping(data, names, rows, weights, kind)
    result = grouping.keys()
    for target in targets:
        label = f"({_PERCENTILE.sub(lambda p: f'p {p[1]}', target.statistic)}) {target.source}"
        variable = _collapsed(grouping, target, session.settings.type)
        result.add(target.name, variable.described(label=label, value_label=""))
    session.data = result


def _targets(session: Session, text: str) -> Iterator[_Target]:
    for name, statistic, source in _items(text):
        if name:
            yield _Target(name, statistic, variables.varname(session, source))
        else:
            yield from (_Target(n, statistic, n) for n in variables.varlist(session, source))


def _check_targets(targets: list[_Target], by: list[str], weight: str) -> None:
    if not targets:
        raise StataError(100, "varlist required")
    taken = set(by)
    for name, statistic, _ in targets:
        if name in taken:
            hint = f"{name} would be in the result twice; write NEWNAME = {name} for one of them."
            raise StataError(198, "name conflict", hint)
        taken.add(name)
        is_error = statistic.startswith("se") and weight in ("pweight", "iweight")
        if is_error or (statistic, weight) == ("sd", "pweight"):
            raise StataError(135, f"{statistic} not allowed with {weight}s")


def _collapsed(grouping: _Grouping, target: _Target, default_type: str) -> Variable:
    statistic, source = target.statistic, grouping.source[target.source]
    if statistic in _POSITIONS:
        rows = _rows_at(grouping, source, statistic)
        return source.gather(rows, np.flatnonzero(rows < 0))
    group = grouping.statistics(grouping.source.numbers(target.source))
    percent = _PERCENTILE.fullmatch(statistic)
    values = group.percentile(int(percent[1])) if percent else _STATISTICS[statistic](group)
    values = columns.tidy(values)
    if statistic in ("min", "max"):
        return source.with_values(values)
    if statistic == "count":
        return Variable.of(values, "double" if grouping.kind in ("pweight", "iweight") else "long")
    is_wide = statistic in ("sum", "rawsum", "percent") or source.kind in ("long", "double")
    result = Variable.of(values, "double" if is_wide else default_type)
    return result if statistic == "percent" else result.described(format=source.format)


def _rows_at(grouping: _Grouping, source: Variable, position: str) -> Integers:
    """Each group's first or last row, or -1 where it must have a value and none has."""
    rows = np.arange(len(grouping.codes))
    rows = rows[~missing.is_missing(source.values)] if position.endswith("nm") else rows
    rows = rows[::-1] if position.startswith("last") else rows
    return np.append(rows, -1)[first_rows(grouping.codes[rows], grouping.count)]


def _binomial_error(group: GroupStatistics) -> Floats:
    others = np.bincount(group.codes, ~np.isin(group.values, (0, 1)), group.groups)
    return np.where(others > 0, np.nan, np.sqrt(group.mean * (1 - group.mean) / group.count))


@declares(_CONTRACT)
def contract(session: Session, call: Call) -> None:
    """Replace the data with the combinations of some variables and how often each occurs.

    Syntax:
        contract varlist [if] [in] [fweight] [, freq(newvar) cfreq(newvar) percent(newvar)
            cpercent(newvar) float format(%fmt) zero nomiss]
    Options:
        freq(newvar) -- The name of the counts; _freq by default.
        cfreq(newvar); percent(newvar); cpercent(newvar) -- Also make the cumulative counts, the
            percents, and the cumulative percents.
        zero -- Keep combinations that never occur, with a count of zero.
        nomiss -- Leave out the rows in which one of the variables is missing.
    Example:
        contract married union, freq(n)
    """
    parsed, data = _CONTRACT.parse(call.text), session.data
    names, rows = variables.distinct_varlist(session, parsed.main), selected_rows(session, parsed)
    weights = weights_of(session, parsed.weight, rows)
    if "nomiss" in parsed.options:
        rows &= ~incomplete_rows(data.columns(names))
    grouping = _Grouping(data, names, rows, weights, "fweight")
    result, name = grouping.keys(), parsed.options.text("freq", "_freq")
    result.add(name, Variable.of(np.bincount(grouping.codes, grouping.weights)))
    if "zero" in parsed.options:
        fill_in(result, names)
        result.sort(names)
    counts = np.nan_to_num(result[name].values)
    result.put(name, Variable.of(counts, label="Frequency").described(format="%12.0g"))
    _add_shares(result, counts, parsed.options)
    session.data = result


def _add_shares(data: Dataset, counts: Floats, options: Options) -> None:
    running, format = np.cumsum(counts), options.text("format", "%8.2f")
    parse_format(format)
    if "cfreq" in options:
        data.add(options.text("cfreq"), Variable.of(running, label="Cumulative frequency"))
    shares = {"percent": (counts, "Percent"), "cpercent": (running, "Cumulative percent")}
    for option in filter(options.__contains__, shares):
        values, label = shares[option]
        kind = "float" if "float" in options else "double"
        variable = Variable.of(100 * values / running[-1], kind, label)
        data.add(options.text(option), variable.described(format=format))
