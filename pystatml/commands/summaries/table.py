"""The table of Stata 16 and before, in its one-way and two-way forms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries import frequency_tables
from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.observed import Selection
from pystatml.commands.summaries.tabstat import statistic, statistic_titles
from pystatml.errors import StataError, invalid_option, no_observations, unsupported
from pystatml.numerics.arrays import Integers
from pystatml.output.formats import abbreviated, count, formatted
from pystatml.runtime import variables
from pystatml.runtime.call import By
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

_MOST_CELLS = 100_000


class _Content(NamedTuple):
    statistic: str = "Freq."
    variable: str = ""

    def __str__(self) -> str:
        return f"{self.statistic.lower()}({self.variable})" if self.variable else self.statistic


def show_table(session: Session, parsed: Parsed, by: By | None) -> None:
    """With contents(), the option missing only asks for the dot that empty cells have anyway."""
    data, options = session.data, parsed.options
    names, contents = variables.varlist(session, parsed.main), _contents(session, options)
    complete = [] if "missing" in options and "contents" not in options else data.columns(names)
    selection = Selection(session, parsed, by).without_missing(complete)
    if selection.kind == "aweight" and {"Freq.", "Sum"} & {c.statistic for c in contents}:
        raise unsupported("a frequency or sum with aweights in table", "See tabulate and tabstat.")
    if not selection.rows.any():
        raise no_observations()
    ways = [Categories.of(data, name, selection.rows) for name in names]
    format = options.text(options.one_of("format nformat"), "%9.0g")
    cells = _cells(ways, np.flatnonzero(selection.rows))
    layers = [
        [[_text(session, content, selection, rows, format) for rows in line] for line in cells]
        for content in contents
    ]
    session.out.lines(_lines(ways, list(map(str, contents)), layers, session.out.linesize))
    session.r = {}


def _contents(session: Session, options: Options) -> list[_Content]:
    specifications: list[list[str]] = []
    words = options.text("contents").split()
    while words:
        taken = 1 if abbreviations.expand(words[0], "FREQuency") else 2
        specifications, words = [*specifications, words[:taken]], words[taken:]
    contents = []
    for name, *listed in filter(None, specifications):
        if abbreviations.expand(name, "FREQuency") and not listed:
            contents.append(_Content())
        elif not listed:
            raise invalid_option("contents", f"Only frequency needs no variable, not {name}.")
        else:
            names = variables.numeric_varlist(session, " ".join(listed))
            contents += [
                _Content(title, each) for title in statistic_titles(name) for each in names
            ]
    return contents or [_Content()]


def _cells(ways: list[Categories], rows: Integers) -> list[list[Integers]]:
    """The rows in each cell, with the totals last."""
    if np.prod([len(way.values) for way in ways]) > _MOST_CELLS:
        raise StataError(134, "too many values")

    def split(way: Categories, places: Integers) -> list[Integers]:
        return [*(places[part] for part in members(way.codes[places], len(way.values))), places]

    lines = split(ways[0], np.arange(len(rows)))
    return [[rows[p] for p in (split(ways[1], line) if ways[1:] else [line])] for line in lines]


def _text(
    session: Session, content: _Content, selection: Selection, rows: Integers, format: str
) -> str:
    values = session.data.numbers(content.variable) if content.variable else None
    if values is None:
        return count(len(rows) if selection.weights is None else selection.weights[rows].sum())
    value = statistic(selection.observed_in(values, rows), content.statistic)
    return count(value) if content.statistic == "N" else formatted(value, format).strip()


def _lines(
    ways: list[Categories], titles: list[str], layers: list[list[list[str]]], linesize: int
) -> list[str]:
    if ways[1:]:
        return [
            *frequency_tables.key(titles),
            *frequency_tables.two_way(ways[0], ways[1], layers, linesize),
        ]
    heading = "".join(f"{abbreviated(title, 14):>15}" for title in titles)
    lines = ["".join(f"{cell:>15}" for (cell,) in line) for line in zip(*layers, strict=True)]
    return list(frequency_tables.one_way(ways[0], heading, lines))
