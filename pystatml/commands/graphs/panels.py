"""by(): one panel for each group."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.graphs.decorations import legend_of, titled
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.texts import value_text, variable_title
from pystatml.data.groups import group_codes, incomplete_rows
from pystatml.errors import no_observations, unsupported
from pystatml.numerics.arrays import Mask
from pystatml.output.figures.model import Chart
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan

_MOST_PANELS = 200


class Panels:
    def __init__(self, session: Session, given: Given, arguments: list[str]) -> None:
        """`arguments` are those of each by()."""
        parts = [scan.partition(text, ",") for text in arguments]
        names = next((names for names, _ in reversed(parts) if names), "")
        self._data = session.data
        self.names = variables.varlist(session, names) if names else []
        self._given = given.within(" ".join(options or "" for _, options in parts))

    def among(self, rows: Mask) -> list[tuple[str, Mask]]:
        """Each panel's title and rows."""
        if not self.names:
            return [("", rows)]
        keys = self._data.columns(self.names)
        rows = rows if self._given.has("MISSing") else rows & ~incomplete_rows(keys)
        if not rows.any():
            raise no_observations()
        codes = group_codes(keys)[0]
        if len(present := np.unique(codes[rows])) > _MOST_PANELS:
            raise unsupported(f"by() with over {_MOST_PANELS} groups")
        groups = [rows & (codes == code) for code in present]
        panels = [(self._title(int(group.argmax())), group) for group in groups]
        return [*panels, ("Total", rows)] if self._given.has("TOTal") else panels

    def _title(self, row: int) -> str:
        data = self._data
        return ", ".join(value_text(data, name, data[name].values[row]) for name in self.names)

    def arranged(self, chart: Chart) -> Chart:
        if self.names:
            names = " and ".join(variable_title(self._data, name) for name in self.names)
            note = chart.titles.note or f"Graphs by {names}"
            chart = replace(chart, titles=chart.titles._replace(note=note))
        self._given.has("MISSing TOTal")
        return arranged(chart, self._given)


def arranged(chart: Chart, given: Given) -> Chart:
    """Under the suboptions of by() or byopts()."""
    chart = replace(
        chart,
        x=replace(chart.x, is_free=chart.x.is_free or given.has("Rescale XRescale")),
        y=replace(chart.y, is_free=chart.y.is_free or given.has("Rescale YRescale")),
        titles=titled(chart.titles, given),
        legend=legend_of(chart, given),
        columns=columns_of(given, len(chart.panels)),
    )
    given.close(is_all_style=True)
    return chart


def columns_of(given: Given, count: int) -> int | None:
    rows = given.count("Rows")
    return given.count("Cols") or (-(-count // rows) if rows else None)
