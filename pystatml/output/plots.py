"""Draws estimates with their confidence intervals, through matplotlib."""

from __future__ import annotations

import io
import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from pystatml.errors import StataError

_INCHES = (7.5, 4.5)
_DOTS_PER_INCH = 160
_MOST_TICKS = 12
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
_MARKERS = "osD^v"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "plot",
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.grid": True, "grid.color": "#dddddd", "grid.linestyle": "--", "legend.frameon": False,
    "axes.formatter.useoffset": False,
}  # fmt: skip


class Series(NamedTuple):
    label: str
    x: Sequence[float]
    y: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]


@dataclass(frozen=True)
class Plot:
    """x is the axis of the groups and y that of the estimates, even where it is horizontal."""

    #: By their titles; all have the same series in the same order.
    panels: dict[str, list[Series]]
    ticks: dict[float, str]
    is_categorical: bool
    title: str
    xtitle: str
    ytitle: str
    #: "connected", "line", "scatter" or "bar".
    marks: str = "connected"
    #: "rcap", "rspike", "rarea", "rline", or "" for no intervals.
    intervals: str = "rcap"
    horizontal: bool = False
    #: Reference lines, by the axes of the page.
    xlines: Sequence[float] = ()
    ylines: Sequence[float] = ()
    has_legend: bool = True


def rendered(plot: Plot, kind: str, width: int | None = None, height: int | None = None) -> bytes:
    """The file's bytes. The sizes are in pixels."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        hint = 'In the folder of the source, run: pip install ".[plot]"'
        raise StataError(199, "graph export needs matplotlib", hint) from None
    wide, high = _INCHES
    if width and height:
        high = wide * height / width
    dots = width / wide if width else height / high if height else _DOTS_PER_INCH
    picture = io.BytesIO()
    # A label in a script that the font lacks is no reason for a Python warning.
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        figure = Figure((wide, high), layout="constrained")
        _draw(figure, plot)
        figure.savefig(picture, format=kind, dpi=dots)
    if kind == "svg" and (width or height):
        return _resized(picture.getvalue(), round(wide * dots), round(high * dots))
    return picture.getvalue()


def _resized(svg: bytes, width: int, height: int) -> bytes:
    size = f'width="{width}px" height="{height}px"'.encode()
    return re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size, svg, count=1)


def _draw(figure: Any, plot: Plot) -> None:
    count = len(plot.panels)
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    grid = figure.subplots(-(-count // columns), columns, sharex=True, sharey=True, squeeze=False)
    across, up = (plot.ytitle, plot.xtitle) if plot.horizontal else (plot.xtitle, plot.ytitle)
    for place, (title, series) in enumerate(plot.panels.items()):
        axes = grid.flat[place]
        handles = [_draw_series(axes, plot, series, number) for number in range(len(series))]
        _draw_frame(axes, plot, columns)
        axes.set_title(title, fontsize="medium")
        axes.tick_params(labelbottom=place + columns >= count)
    if count == 1:
        axes.set(xlabel=across, ylabel=up)
    else:
        figure.supxlabel(across, fontsize="medium")
        figure.supylabel(up, fontsize="medium")
    for axes in grid.flat[count:]:
        axes.remove()
    figure.suptitle(plot.title)
    if len(series) > 1 and plot.has_legend:
        labels = [textwrap.fill(one.label, 28) for one in series]
        figure.legend(handles, labels, loc="outside right center")


def _draw_series(axes: Any, plot: Plot, panel: Sequence[Series], number: int) -> Any:
    series, colour = panel[number], _COLOURS[number % len(_COLOURS)]
    places = sorted(plot.ticks)
    gap = min((b - a for a, b in pairwise(places)), default=1.0)
    # Bars and unconnected points stand side by side, so that none hides another.
    room = gap * {"bar": 0.8, "scatter": 0.3}.get(plot.marks, 0.0) / len(panel)
    x = [value + room * (number - (len(panel) - 1) / 2) for value in series.x]
    if plot.marks == "bar":
        handle = (axes.barh if plot.horizontal else axes.bar)(x, series.y, room, color=colour)
    else:
        marker = "" if plot.marks == "line" else _MARKERS[number % len(_MARKERS)]
        line = "" if plot.marks == "scatter" else "-"
        (handle,) = axes.plot(*_turned(plot, x, series.y), color=colour, marker=marker, ls=line)
    _draw_intervals(axes, plot, series._replace(x=x), "black" if plot.marks == "bar" else colour)
    return handle


def _draw_intervals(axes: Any, plot: Plot, series: Series, colour: str) -> None:
    x, limits = series.x, (series.lower, series.upper)
    if plot.intervals == "rarea":
        fill = axes.fill_betweenx if plot.horizontal else axes.fill_between
        fill(x, *limits, color=colour, alpha=0.2, linewidth=0)
    elif plot.intervals in ("rcap", "rspike"):
        (axes.hlines if plot.horizontal else axes.vlines)(x, *limits, color=colour, linewidth=1.2)
    for limit in limits:
        if plot.intervals == "rline":
            axes.plot(*_turned(plot, x, limit), color=colour, linestyle="--", linewidth=1)
        elif plot.intervals == "rcap":
            cap = "|" if plot.horizontal else "_"
            axes.plot(*_turned(plot, x, limit), color=colour, linestyle="", marker=cap, ms=8)


def _turned(plot: Plot, x: Sequence[float], y: Sequence[float]) -> tuple[Sequence[float], ...]:
    return (y, x) if plot.horizontal else (x, y)


def _draw_frame(axes: Any, plot: Plot, columns: int) -> None:
    axis = axes.yaxis if plot.horizontal else axes.xaxis
    if plot.is_categorical or len(plot.ticks) * columns <= _MOST_TICKS:
        is_crowded = sum(map(len, plot.ticks.values())) * columns > 60 and not plot.horizontal
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axis.set_ticks(list(plot.ticks), list(plot.ticks.values()), **slant)
    if plot.is_categorical:
        low, high = min(plot.ticks) - 0.5, max(plot.ticks) + 0.5
        axes.set(**({"ylim": (high, low)} if plot.horizontal else {"xlim": (low, high)}))
    for draw, values in ((axes.axvline, plot.xlines), (axes.axhline, plot.ylines)):
        for value in values:
            draw(value, color="#555555", linewidth=1, linestyle="--")
