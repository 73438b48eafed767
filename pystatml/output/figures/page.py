"""Lays a figure out: titles and the legend take strips of its box, and panels share the rest."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pystatml.output.figures.marks import INK, clock_direction, draw_layer, write_at
from pystatml.output.figures.model import Chart, Combined, Figure, Panel, Titles
from pystatml.output.figures.scales import draw_axis, turn_labels

#: Lengths here are in dots of this size, whatever the file's resolution.
DOTS_PER_INCH = 144
_GAP = 12


@dataclass
class Box:
    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def cell(self, number: int, count: int, columns: int) -> Box:
        row, column = divmod(number, columns)
        width, height = self.width / columns, self.height / math.ceil(count / columns)
        left, top = self.left + column * width, self.top - row * height
        return Box(left, top - height, left + width, top)


class _Placed(NamedTuple):
    """A chart whose panels are drawn, but not yet fitted into their box."""

    chart: Chart
    #: For each panel its axes, and then those of a second y axis.
    panels: list[list[Any]]
    box: Box


def draw_figure(page: Any, figure: Figure) -> None:
    """`page` is matplotlib's figure."""
    width, height = page.bbox.size
    for placed in _place(page, figure, Box(_GAP, _GAP, width - _GAP, height - _GAP), 1.0):
        _fit(page, placed)


def _columns(count: int, asked: int | None) -> int:
    return min(asked, count) if asked else count if count <= 3 else math.ceil(math.sqrt(count))


def _shrunk(scale: float, count: int) -> float:
    return max(scale * float(count**-0.2), 0.5)


def _place(page: Any, figure: Figure, box: Box, scale: float) -> list[_Placed]:
    _write_titles(page, figure.titles, box, scale)
    if isinstance(figure, Combined):
        return _place_parts(page, figure, box, scale)
    return [_place_chart(page, figure, box, scale)]


def _place_parts(page: Any, figure: Combined, box: Box, scale: float) -> list[_Placed]:
    count, placed = len(figure.parts), []
    for number, part in enumerate(figure.parts):
        if part is not None:
            cell = box.cell(number, count, _columns(count, figure.columns))
            cell = Box(cell.left + _GAP, cell.bottom + _GAP, cell.right - _GAP, cell.top - _GAP / 2)
            placed += _place(page, part, cell, _shrunk(scale, count))
    every = [panel[0] for each in placed for panel in each.panels]
    for side, is_common in (("x", figure.has_common_x), ("y", figure.has_common_y)):
        if is_common:
            _share(every, side)
    return placed


def _share(every: list[Any], side: str) -> None:
    filled = [axes for axes in every if np.isfinite(axes.dataLim.get_points()).all()] or every
    ends = [end for axes in filled for end in getattr(axes, f"get_{side}lim")()]
    for axes in every if ends else ():
        getattr(axes, f"set_{side}bound")(min(ends), max(ends))


def _write_titles(page: Any, titles: Titles, box: Box, scale: float) -> None:
    for text, size in ((titles.title, 13), (titles.subtitle, 11)):
        if text.strip():
            middle = box.left + box.width / 2
            written = _write(page, text, middle, box.top, box.width, size * scale, "center", "top")
            box.top -= written.height + _GAP * scale
    for text in (titles.caption, titles.note):
        if text.strip():
            written = _write(page, text, box.left, box.bottom, box.width, 8.5 * scale, "left")
            box.bottom += written.height + _GAP * scale


def _write(
    page: Any, text: str, x: float, y: float, room: float, size: float, ha: str, va: str = "bottom"
) -> Any:
    """Gives the extent of the text."""
    x, y = page.transFigure.inverted().transform((x, y))
    written = page.text(x, y, _wrapped(text, room, size), fontsize=size, ha=ha, va=va)
    return written.get_window_extent()


def _wrapped(text: str, room: float, size: float) -> str:
    letters = max(int(room / (0.54 * size * DOTS_PER_INCH / 72)), 12)
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def _place_chart(page: Any, chart: Chart, box: Box, scale: float) -> _Placed:
    count = len(chart.panels)
    drawn = [_draw_panel(page, chart, panel, _shrunk(scale, count)) for panel in chart.panels]
    panels = [axes for axes, _ in drawn]
    if not chart.x.is_free:
        _share([panel[0] for panel in panels], "x")
    for level in range(0 if chart.y.is_free else len(panels[0])):
        _share([panel[level] for panel in panels], "y")
    if chart.keys:
        _draw_legend(page, chart, drawn[0][1], panels[-1][-1], box, scale)
    size = 10.5 * scale
    if count == 1:
        panels[0][0].set_xlabel(_wrapped(chart.x.title, box.width, size), fontsize=size)
        panels[0][0].set_ylabel(_wrapped(chart.y.title, box.height, size), fontsize=size)
    else:
        _write_shared_titles(page, chart, box, size)
    for panel in panels:
        for second in panel[1:]:
            second.set_ylabel(_wrapped(chart.second_y.title, box.height, size), fontsize=size)
    return _Placed(chart, panels, box)


def _write_shared_titles(page: Any, chart: Chart, box: Box, size: float) -> None:
    if chart.x.title.strip():
        middle = box.left + box.width / 2
        box.bottom += (
            _write(page, chart.x.title, middle, box.bottom, box.width, size, "center").height
            + _GAP / 2
        )
    if chart.y.title.strip():
        middle = box.bottom + box.height / 2
        _write(page, chart.y.title, box.left, middle, box.height, size, "left", "center")
        page.texts[-1].set_rotation(90)
        box.left += page.texts[-1].get_window_extent().width + _GAP / 2


def _draw_panel(page: Any, chart: Chart, panel: Panel, scale: float) -> tuple[list[Any], list[Any]]:
    """Its axes, and the legend's key for each layer."""
    axes = [page.add_axes((0.1, 0.1, 0.8, 0.8))]
    if any(layer.on_second_axis for layer in panel.layers):
        axes.append(axes[0].twinx())
        axes[1].spines["right"].set_visible(True)
    keys = [
        draw_layer(axes[-1] if layer.on_second_axis else axes[0], layer, scale)
        for layer in panel.layers
    ]
    for remark in chart.remarks:
        write_at(axes[0], *remark, scale)
        axes[0].update_datalim([(remark.x, remark.y)])
    draw_axis(axes[0], "x", chart.x, scale)
    for each, axis in zip(axes, (chart.y, chart.second_y), strict=False):
        draw_axis(each, "y", axis, scale)
    axes[0].set_title(panel.title, fontsize=11 * scale, color=INK)
    return axes, keys


def _draw_legend(
    page: Any, chart: Chart, keys: list[Any], axes: Any, box: Box, scale: float
) -> None:
    from matplotlib.patches import Patch

    legend, count = chart.legend, len(chart.keys)
    across, up = clock_direction(legend.position)
    is_beside = legend.position in (2, 3, 4, 8, 9, 10)
    asked = legend.columns or (legend.rows and math.ceil(count / legend.rows))
    size = (legend.size or 9.5) * scale

    def drawn(owner: Any, columns: int, **place: Any) -> Any:
        # matplotlib fills the columns first, and Stata the rows.
        ordered = [key for first in range(columns) for key in chart.keys[first::columns]]
        handles = [Patch(visible=False) if n is None else keys[n] for n, _ in ordered]
        texts = [_wrapped(text, box.width / (4 if is_beside else 2), size) for _, text in ordered]
        corner = f"{('lower', 'center', 'upper')[up + 1]} {('left', 'center', 'right')[across + 1]}"
        return owner.legend(
            handles, texts, ncols=columns, fontsize=size, title=legend.title or None,
            title_fontsize=size, loc=corner.replace("center center", "center"), **place,
        )  # fmt: skip

    if legend.is_inside or not legend.position:
        drawn(axes, asked or 1, frameon=True, edgecolor="none", framealpha=0.6).set_in_layout(False)
        return
    anchor = np.array([box.left, box.bottom, box.width, box.height]) / np.tile(page.bbox.size, 2)
    for columns in range(asked or (1 if is_beside else min(count, 5)), 0, -1):
        made = drawn(page, columns, bbox_to_anchor=tuple(anchor), borderaxespad=0)
        extent = made.get_window_extent()
        if extent.width <= box.width or columns == 1:
            break
        made.remove()
    if is_beside and across > 0:
        box.right -= extent.width + _GAP
    elif is_beside:
        box.left += extent.width + _GAP
    elif up > 0:
        box.top -= extent.height + _GAP / 2
    else:
        box.bottom += extent.height + _GAP / 2


def _fit(page: Any, placed: _Placed) -> None:
    """Give all panels one size, the largest that leaves room for their labels."""
    chart, panels, box = placed
    count = len(panels)
    columns = _columns(count, chart.columns)
    for number, (axes, *_) in enumerate(panels):
        axes.tick_params(
            labelleft=chart.y.is_free or number % columns == 0,
            labelbottom=chart.x.is_free or number + columns >= count,
        )
    outer, inner = np.zeros(4), np.zeros(4)
    for is_turned in (False, True):
        _position(page, panels, box, columns, outer, inner)
        for axes, *_ in panels if is_turned else ():
            turn_labels(axes, chart.x, chart.y)
        needs = np.array([np.max([_margins(axes) for axes in panel], axis=0) for panel in panels])
        outer = needs.max(axis=0)
        # Between panels, only the labels of free scales and the panels' titles need room.
        inner = outer * [chart.y.is_free, chart.x.is_free, 1, 1] + _GAP
    _position(page, panels, box, columns, outer, inner)


def _margins(axes: Any) -> list[float]:
    """How far its labels reach beyond the axes: left, below, right and above."""
    whole, inside = axes.get_tightbbox(for_layout_only=True), axes.bbox
    return [inside.x0 - whole.x0, inside.y0 - whole.y0, whole.x1 - inside.x1, whole.y1 - inside.y1]


def _position(
    page: Any, panels: list[list[Any]], box: Box, columns: int, outer: Any, inner: Any
) -> None:
    grid = np.array([columns, math.ceil(len(panels) / columns)])
    between, room = inner[:2] + inner[2:], np.array([box.width, box.height])
    size = np.maximum((room - outer[:2] - outer[2:] - (grid - 1) * between) / grid, room / grid / 5)
    for number, panel in enumerate(panels):
        place = np.array([number % columns, grid[1] - 1 - number // columns])
        corner = np.array([box.left, box.bottom]) + outer[:2] + place * (size + between)
        panel[0].set_position([*(corner / page.bbox.size), *(size / page.bbox.size)])
