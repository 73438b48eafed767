"""tabulate with summarize(): a variable's mean and deviation in each cell."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries import frequency_tables
from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.observed import Observed, Selection
from pystatml.errors import invalid_syntax
from pystatml.output.formats import count, formatted
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_HEADINGS = {"means": "Mean", "standard": "Std. dev.", "freq": "Freq.", "obs": "Obs"}
_TITLES = {
    "means": "Means", "standard": "Standard Deviations", "freq": "Frequencies",
    "obs": "Number of Observations",
}  # fmt: skip


def show_summaries(
    session: Session, ways: list[Categories], name: str, selection: Selection, options: Options
) -> None:
    sample, variable = selection.observed(session.data.numbers(name)), session.data[name]
    shown, title = _statistics(options, selection.kind), variable.label or name
    # A format that the user chose is kept; the default ones are too narrow for a mean.
    format = "%10.0g" if variable.format.endswith("g") else variable.format
    if len(ways) == 1:
        parts = [sample.among(part) for part in members(ways[0].codes, len(ways[0].values))]
        lines = ["".join(_cell(p, s, format).rjust(12) for s in shown) for p in (*parts, sample)]
        heading = "".join(_HEADINGS[statistic].rjust(12) for statistic in shown)
        session.out.lines(frequency_tables.one_way(ways[0], heading, lines, f"Summary of {title}"))
    else:
        cells = _crossed(sample, *ways)
        layers = [[[_cell(cell, s, format) for cell in row] for row in cells] for s in shown]
        *firsts, last = (_TITLES[statistic] for statistic in shown)
        what = f"{', '.join(firsts)} and {last}" if firsts else last
        session.out.lines(["", f"{what} of {title}".center(session.out.linesize - 2).rstrip()])
        session.out.lines(frequency_tables.two_way(ways[0], ways[1], layers, session.out.linesize))
    session.r = {}


def _statistics(options: Options, weight_kind: str) -> list[str]:
    asked = [name for name in _HEADINGS if name in options]
    usual = list(_HEADINGS)[: 4 if weight_kind in ("aweight", "iweight") else 3]
    shown = [name for name in asked or usual if f"no{name}" not in options]
    if not shown:
        raise invalid_syntax("The options leave nothing to show.")
    return shown


def _cell(sample: Observed, statistic: str, format: str) -> str:
    if statistic in ("freq", "obs"):
        return count(sample.weight if statistic == "freq" else sample.count)
    deviation = 0.0 if sample.count == 1 else sample.sd  # as Stata shows it here
    return formatted(sample.mean if statistic == "means" else deviation, format).strip()


def _crossed(sample: Observed, rows: Categories, columns: Categories) -> list[list[Observed]]:
    """The cells, with a last row and column for the margins."""
    table = []
    for row in (*members(rows.codes, len(rows.values)), np.arange(len(rows.codes))):
        cells = members(columns.codes[row], len(columns.values))
        table.append([*(sample.among(row[cell]) for cell in cells), sample.among(row)])
    return table
