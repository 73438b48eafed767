"""estpost: descriptive statistics as vectors in e(), for esttab."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pystatml.commands.summaries import tabstat
from pystatml.commands.summaries.categories import Categories
from pystatml.commands.summaries.correlate import pairwise, significance
from pystatml.commands.summaries.observed import Selection, column_names, numbers_named
from pystatml.commands.summaries.summarize import summary_results
from pystatml.commands.summaries.tabulate import with_totals
from pystatml.commands.summaries.ttest import VARIANCE_OPTIONS, two_groups
from pystatml.commands.tables.estpost_survey import is_of_survey, post_survey_table, survey_parts
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, no_observations, unsupported
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import interval
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, general
from pystatml.runtime import variables
from pystatml.runtime.call import By, Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import ParsedBy, declares, syntax_of
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import LEVEL

#: For each row of the table, its figures by the name of their vector.
_Rows = dict[Name, Mapping[str, Any]]
_VECTOR_NAMES = {"N": "count", "se(mean)": "semean"}


class _Subcommand(NamedTuple):
    parts: str
    options: str
    rows: Callable[[Session, Parsed, By | None], tuple[_Rows, Selection]]


def _parse(text: str) -> tuple[str, Parsed]:
    word, rest = scan.first_word(text)
    if word == "margins":
        parts = "main if in fweight aweight pweight iweight"
        return word, Grammar(parts, "Quietly ESample post *").parse(rest)
    if not (name := abbreviations.expand(word, _SUBCOMMANDS)):
        hint = f"There are: {', '.join(_SUBCOMMANDS).lower()}, margins, svy: tabulate."
        raise unsupported(f"estpost {word}", hint)
    parts, table, _ = _subcommand(name)
    return name, Grammar(f"main if in {parts}", f"{table} Quietly ESample").parse(rest)


def _subcommand(name: str) -> _Subcommand:
    return next(found for pattern, found in _SUBCOMMANDS.items() if pattern.lower() == name)


def _margins_text(parsed: Parsed) -> str:
    weight = f"[{parsed.weight.kind}={parsed.weight.expression}]" if parsed.weight else ""
    return f"{parsed.main} {parsed.qualifiers} {weight}, {parsed.options.others} post"


def _check(text: str) -> None:
    if is_of_survey(text):
        survey_parts(text)
        return
    name, parsed = _parse(text)
    if name == "margins":
        from pystatml.commands.margins.command import margins

        if syntax := syntax_of(margins):
            syntax.check(_margins_text(parsed))


@declares(ParsedBy(_check))
def estpost(session: Session, call: Call) -> None:
    """Put descriptive statistics into e(), where esttab's cells() finds them.

    Syntax:
        estpost summarize [varlist] [if] [in] [weight] [, detail meanonly listwise]
        estpost tabstat varlist [if] [in] [weight] [, statistics(names) by(varname)
            columns(variables|statistics) nototal missing listwise]
        estpost ttest varlist [if] [in], by(varname) [unequal welch listwise]
        estpost tabulate varname [varname] [if] [in] [weight] [, missing nolabel nototal sort]
        estpost correlate varlist [if] [in] [weight] [, matrix nohalf listwise bonferroni sidak]
        estpost margins [marginlist] [if] [in] [weight] [, options of margins]
        estpost ci [varlist] [if] [in] [weight] [, level(#) listwise]
        Each also takes quietly and esample.
        estpost svy [, subpop()]: tabulate varname [varname] [if] [in] [, nototal options]
    Example:
        estpost summarize lwage hours
        esttab, cells("mean sd min max")
    """
    if is_of_survey(call.text):
        post_survey_table(session, call)
        return
    name, parsed = _parse(call.text)
    if name == "margins":
        quietly = "quietly " if "quietly" in parsed.options else ""
        execute(session, f"{quietly}margins {_margins_text(parsed)}", prefixes=call.prefixes)
        session.e.update(subcmd=name)
        return
    rows, selection = _subcommand(name).rows(session, parsed, call.by)
    if not selection.rows.any() or not rows:
        raise no_observations()
    vectors = {
        vector: Matrix.of([row.get(vector, np.nan) for row in rows.values()], [vector], rows)
        for vector in dict.fromkeys(vector for row in rows.values() for vector in row)
    }
    session.e = e = Estimates(dict(vectors))
    e.sample_ids = session.data.row_ids[selection.rows] if "esample" in parsed.options else None
    e.update(N=round(selection.frequencies().sum(), 6), cmd="estpost", subcmd=name)
    session.out.lines([] if "quietly" in parsed.options else _lines(list(rows), vectors))


def _lines(names: Sequence[Name], vectors: Mapping[str, Matrix]) -> Iterator[str]:
    titles = "".join(f"{abbreviated(f'e({vector})', 9):>10} " for vector in vectors)
    yield from ("", f"{'':12} |{titles}")
    for place, (eq, name) in enumerate(names):
        if not place or eq != names[place - 1].eq:
            yield f"{'-' * 13}+{'-' * len(titles)}"
            if eq:
                yield f"{abbreviated(eq, 12):<12} |"
        cells = "".join(f"{general(vector.values[0, place]):>10} " for vector in vectors.values())
        yield f"{abbreviated(name, 12):>12} |{cells}"


def _variables(session: Session, parsed: Parsed, by: By | None) -> tuple[list[str], Selection]:
    selection = Selection(session, parsed, by)
    names = column_names(session, parsed.main, selection.rows)
    if "listwise" in parsed.options or "casewise" in parsed.options:
        selection = selection.without_missing(numbers_named(session.data, name) for name in names)
    return names, selection


def _summarize(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    names, selection = _variables(session, parsed, by)
    depth, rows = parsed.options.one_of("detail meanonly"), _Rows()
    for name in names:
        results = summary_results(selection.observed(numbers_named(session.data, name)), depth)
        rows[Name("", name)] = {_VECTOR_NAMES.get(key, key): x for key, x in results.items()}
    return rows, selection


def _tabstat(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    table, selection = tabstat.tabulated(session, parsed, by)
    statistics = [_VECTOR_NAMES.get(name, name.lower()) for name in table.statistics]
    is_across = table.has_variables_across
    down, across = (statistics, table.names) if is_across else (table.names, statistics)
    rows = _Rows()
    if len({group for group, _ in table.blocks}) < len(table.blocks):
        hint = "Give it distinct labels, or a format that shows all its digits."
        raise StataError(198, f"values of {table.by} share a label", hint)
    for group, values in table.blocks:
        for name, figures in zip(down, values if is_across else values.T, strict=True):
            row = (
                Name("", group)
                if table.by and len(down) == 1
                else Name(group if table.by else "", name)
            )
            rows[row] = dict(zip(across, figures, strict=True))
    return rows, selection


def _ttest(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    names, selection = _variables(session, parsed, by)
    group = variables.varname(session, parsed.options.required("by"))
    selection, rows = selection.without_missing(session.data.columns([group])), _Rows()
    for name in names:
        test = two_groups(session, name, group, selection, parsed.options)
        size = sum(sample.count for _, sample in test.samples)
        rows[Name("", name)] = {"b": test.estimate, "count": size, **test.results()}
    return rows, selection


def _tabulate(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    options, data, names = parsed.options, session.data, variables.varlist(session, parsed.main)
    if len(names) > 2:
        raise StataError(103, "too many variables specified")
    complete = [] if "missing" in options else data.columns(names)
    selection = Selection(session, parsed, by).without_missing(complete)
    ways = [Categories.of(data, name, selection.rows, "nolabel" not in options) for name in names]
    weights, total = selection.frequencies(), [] if "nototal" in options else ["Total"]
    for way in ways:
        if len({*way.texts, *total}) < len(way.texts) + len(total):
            raise StataError(198, f"values of {way.name} share a label", "Add nolabel.")
    if len(ways) == 2:
        options.refuse("sort", "It is for one-way tables.")
        counts = with_totals(ways[0].crossed_totals(ways[1], weights))
        return _two_way(counts, *([*way.texts, *total] for way in ways)), selection
    way = ways[0].by_frequency(weights) if "sort" in options else ways[0]
    counts = np.append(way.totals(weights), weights.sum())
    shares = 100 * counts / counts[-1]
    reached = np.append(np.cumsum(shares[:-1]), np.nan)
    rows: _Rows = {
        Name("", text): {"b": counts[i], "pct": shares[i], "cumpct": reached[i]}
        for i, text in enumerate([*way.texts, *total])
    }
    return rows, selection


def _two_way(counts: Floats, down: list[str], across: list[str]) -> _Rows:
    return {
        Name(column, row): {
            "b": counts[i, j],
            "pct": 100 * counts[i, j] / counts[-1, -1],
            "colpct": 100 * counts[i, j] / counts[-1, j],
            "rowpct": 100 * counts[i, j] / counts[i, -1],
        }
        for j, column in enumerate(across)
        for i, row in enumerate(down)
    }


def _correlate(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    """Of the first variable with the others, or with `matrix`, of each pair."""
    options, (names, selection) = parsed.options, _variables(session, parsed, by)
    is_matrix = "matrix" in options
    values, sizes = pairwise([numbers_named(session.data, name) for name in names], selection)
    p = significance(values, sizes, options)
    rows: _Rows = {
        Name(names[j] * is_matrix, names[i]): {
            "b": values[i, j], "rho": values[i, j], "p": p[i, j], "count": sizes[i, j],
        }
        for j in range(len(names) if is_matrix else 1)
        for i in range(0 if "nohalf" in options else j + (not is_matrix), len(names))
    }  # fmt: skip
    return rows, selection


def _ci(session: Session, parsed: Parsed, by: By | None) -> tuple[_Rows, Selection]:
    (names, selection), rows = _variables(session, parsed, by), _Rows()
    level = parsed.options.real("level", session.settings.level)
    for name in names:
        sample = selection.observed(numbers_named(session.data, name))
        row = interval(sample.mean, sample.sd / np.sqrt(sample.count), level, sample.count - 1)
        rows[Name("", name)] = {
            "b": row.b, "count": sample.count, "se": row.se, "lb": row.lower, "ub": row.upper,
        }  # fmt: skip
    return rows, selection


_LISTWISE = "LISTwise CASEwise"
_SUBCOMMANDS = {
    "SUmmarize": _Subcommand(
        "aweight fweight iweight", f"Detail MEANonly {_LISTWISE} [detail|meanonly]", _summarize
    ),
    "tabstat": _Subcommand(
        "aweight fweight",
        f"by() Statistics() stats() Columns() noTotal Missing {_LISTWISE}",
        _tabstat,
    ),
    "ttest": _Subcommand("", f"by() {VARIANCE_OPTIONS} {_LISTWISE} !by", _ttest),
    "ci": _Subcommand("aweight fweight", f"{LEVEL} {_LISTWISE}", _ci),
    "TAbulate": _Subcommand("fweight aweight iweight", "Missing noLabel noTOTal sort", _tabulate),
    "CORrelate": _Subcommand(
        "aweight fweight",
        f"Matrix noHalf Bonferroni SIDak {_LISTWISE} nohalf>matrix bonferroni>matrix sidak>matrix",
        _correlate,
    ),
}
