"""Draws one layer on matplotlib's axes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pystatml.numerics.arrays import Floats
from pystatml.output.figures.model import Colour, Layer, Style

# Okabe and Ito's colours, which stay apart for colour-blind readers, and then three of Tol's.
_PENS = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000",
    "#882255", "#999933", "#332288",
)  # fmt: skip
INK = "#333333"
# Beyond this many, markers are small and translucent, and a vector file holds them as an image.
_CROWD, _MULTITUDE = 500, 20_000


def rgba(colour: Colour, default: str, opacity: float = 1.0) -> tuple[float, ...]:
    rgb = np.array(list(bytes.fromhex((colour.rgb or default)[1:]))) / 255
    shade = colour.intensity
    rgb = 1 - shade * (1 - rgb) if shade <= 1 else rgb / shade
    return (*rgb.tolist(), opacity if colour.opacity is None else colour.opacity)


def draw_layer(axes: Any, layer: Layer, scale: float) -> Any:
    """Gives the layer's key for a legend. `scale` shrinks the marks of a small plot."""
    key = _DRAWERS[layer.kind](axes, layer, scale)
    is_within = layer.kind == "bar" and not layer.style.text_position
    ends = (layer.y + layer.base) / 2 if is_within else layer.y
    for text, x, y, end in zip(layer.texts, *_on_page(layer, layer.x, ends), ends, strict=False):
        style = layer.style
        if layer.kind == "bar" and end < 0 and not is_within:
            style = replace(style, text_position=9 if layer.horizontal else 6)
        if text and math.isfinite(x + y):
            write_at(axes, x, y, text, style, scale)
    if len(layer.texts):
        axes.margins(0.08)
    return key


def write_at(axes: Any, x: float, y: float, text: str, style: Style, scale: float) -> None:
    across, up = clock_direction(style.text_position)
    axes.annotate(
        text, (x, y), (4 * across, 4 * up), textcoords="offset points", annotation_clip=False,
        ha=("right", "center", "left")[across + 1], va=("top", "center", "bottom")[up + 1],
        color=rgba(style.text, INK), fontsize=(style.text_size or 9) * scale,
    )  # fmt: skip


def clock_direction(hour: int) -> tuple[int, int]:
    """Across and up, each -1, 0 or 1."""
    across = 1 if 1 <= hour <= 5 else -1 if 7 <= hour <= 11 else 0
    return across, -1 if 4 <= hour <= 8 else 0 if hour in (0, 3, 9) else 1


def stroke(style: Style, default: str, width: float, pattern: str = "-") -> dict[str, Any]:
    return {
        "color": rgba(style.line, default),
        "linewidth": width if style.line_width is None else style.line_width,
        "linestyle": style.pattern or pattern,
    }


def _pen(layer: Layer) -> str:
    return _PENS[layer.pen % len(_PENS)]


def _on_page(layer: Layer, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return (y, x) if layer.horizontal else (x, y)


def _base(layer: Layer) -> Floats:
    return np.broadcast_to(layer.base, layer.y.shape)


def _markers(layer: Layer, scale: float) -> dict[str, Any]:
    style, is_crowd = layer.style, len(layer.x) > _CROWD
    opacity = 0.45 if is_crowd else 1.0
    face = rgba(style.marker_fill, _pen(layer), opacity)
    is_outline = style.is_hollow or style.marker in ("x", "+", "|")
    return {
        "marker": "o" if style.marker is None else style.marker,
        "markersize": (style.marker_size or (3.5 if is_crowd else 5.5)) * scale,
        "markerfacecolor": "none" if style.is_hollow else face,
        "markeredgecolor": rgba(style.marker_line, _pen(layer), opacity),
        "markeredgewidth": scale if is_outline or style.marker_line != style.marker_fill else 0,
    }


def _points(axes: Any, layer: Layer, scale: float) -> Any:
    look = stroke(layer.style, _pen(layer), (0.7 if len(layer.x) > 2 * _CROWD else 1.7) * scale)
    if layer.kind != "line":
        look |= _markers(layer, scale)
    if layer.kind in ("scatter", "dropline"):
        look["linestyle"] = "none"
    x, y = _on_page(layer, layer.x, layer.y)
    (key,) = axes.plot(x, y, drawstyle=layer.style.steps, rasterized=len(x) > _MULTITUDE, **look)
    if layer.weights is not None and layer.kind == "scatter" and len(x):
        key.set_data([], [])
        areas = (4 * look["markersize"]) ** 2 * layer.weights
        face = rgba(layer.style.marker_fill, _pen(layer), 0.5)
        axes.scatter(
            x, y, areas, marker=look["marker"], edgecolors=[look["markeredgecolor"]],
            facecolors="none" if layer.style.is_hollow else [face], zorder=2,
        )  # fmt: skip
    return key


def _surface(layer: Layer, opacity: float, edge: tuple[float, ...]) -> dict[str, Any]:
    style = layer.style
    return {
        "facecolor": rgba(style.fill, _pen(layer), opacity),
        "edgecolor": edge if style.line == Colour() else rgba(style.line, _pen(layer)),
        "linewidth": 0.6 if style.line_width is None else style.line_width,
        "linestyle": style.pattern or "-",
        "zorder": 1.9 if layer.kind == "bar" else 2,
    }


def _bars(axes: Any, layer: Layer, scale: float) -> Any:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    is_hollow = layer.style.fill.opacity == 0
    is_thin = len(layer.x) > 150
    edge = rgba(Colour(), _pen(layer)) if is_hollow else (1, 1, 1, 0 if is_thin else 0.8)
    look = _surface(layer, 0.8, edge)
    shown = np.isfinite(layer.x + layer.y + _base(layer))
    x, y, base = layer.x[shown], layer.y[shown], _base(layer)[shown]
    left, right = x - layer.width / 2, x + layer.width / 2
    corners = _on_page(layer, np.array([left, left, right, right]), np.array([base, y, y, base]))
    bars = axes.add_collection(PolyCollection(list(np.transpose(corners)), **look))
    if layer.kind == "bar" and len(base):
        (bars.sticky_edges.x if layer.horizontal else bars.sticky_edges.y).append(base[0])
    return Patch(**look)


def _area(axes: Any, layer: Layer, scale: float) -> Any:
    look = _surface(layer, 0.25 if layer.kind == "rarea" else 0.6, (0, 0, 0, 0))
    fill = axes.fill_betweenx if layer.horizontal else axes.fill_between
    return fill(layer.x, _base(layer), layer.y, **look)


def _spikes(axes: Any, layer: Layer, scale: float) -> Any:
    look = stroke(layer.style, _pen(layer), 1.2 * scale)
    ends = np.column_stack([_base(layer), layer.y, np.full(len(layer.x), np.nan)])
    x, y = _on_page(layer, np.repeat(layer.x, 3), ends.ravel())
    (key,) = axes.plot(x, y, solid_capstyle="butt", **look)
    if layer.kind == "rcap":
        axes.plot(
            x, y, linestyle="none", marker="|" if layer.horizontal else "_", color=look["color"],
            markersize=(layer.style.marker_size or 7) * scale, markeredgewidth=look["linewidth"],
        )  # fmt: skip
    return _points(axes, layer, scale) if layer.kind == "dropline" else key


def _two_lines(axes: Any, layer: Layer, scale: float) -> Any:
    look = stroke(layer.style, _pen(layer), scale, "--")
    axes.plot(*_on_page(layer, layer.x, _base(layer)), **look)
    return axes.plot(*_on_page(layer, layer.x, layer.y), **look)[0]


_DRAWERS = {
    "scatter": _points, "line": _points, "connected": _points, "bar": _bars, "rbar": _bars,
    "area": _area, "rarea": _area, "spike": _spikes, "dropline": _spikes, "rspike": _spikes,
    "rcap": _spikes, "rline": _two_lines,
}  # fmt: skip
