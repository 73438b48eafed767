"""Draws an axis: its range, labels, grid and reference lines."""

from __future__ import annotations

import textwrap
from itertools import pairwise
from typing import Any

from pystatml.output.figures.marks import stroke
from pystatml.output.figures.model import Axis
from pystatml.output.formats import formatted, is_date_format

_LONGEST_LABEL = 32


def draw_axis(axes: Any, side: str, axis: Axis, scale: float) -> None:
    """`side` is "x" or "y". The layers are drawn already."""
    drawn = getattr(axes, f"{side}axis")
    if axis.is_log:
        getattr(axes, f"set_{side}scale")("log")
    for rule in axis.rules:
        draw = axes.axvline if side == "x" else axes.axhline
        draw(rule.value, zorder=2.5, **stroke(rule.style, "#555555", scale, "--"))
    # As in Stata, labels and range() widen an axis, and never cut data off.
    reached = [*axis.includes, *(axis.ticks or ()), *(rule.value for rule in axis.rules)]
    reached = [value for value in reached if value > 0 or not axis.is_log]
    axes.update_datalim([(value, value) for value in reached], side == "x", side == "y")
    axes.autoscale(axis=side)
    _label(drawn, axis)
    drawn.set_inverted(axis.is_reversed)
    drawn.grid(axis.has_grid)
    drawn.set_tick_params(labelsize=(axis.label_size or 10) * scale)
    if axis.is_hidden:
        drawn.set_visible(False)
        axes.spines["bottom" if side == "x" else drawn.get_label_position()].set_visible(False)


def _label(drawn: Any, axis: Axis) -> None:
    from matplotlib import ticker

    if axis.ticks is not None:
        drawn.set_major_locator(ticker.FixedLocator(list(axis.ticks)))
        drawn.set_minor_locator(ticker.NullLocator())
    elif not axis.is_log:
        is_whole = is_date_format(axis.format) or bool(axis.names)
        count = axis.tick_count or (5 if is_date_format(axis.format) else 6)
        drawn.set_major_locator(ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=is_whole))
    elif (ends := sorted(drawn.get_view_interval()))[1] < 100 * ends[0]:
        is_narrow = ends[1] < 5 * ends[0]
        locator = ticker.MaxNLocator(6) if is_narrow else ticker.LogLocator(subs=(1, 2, 5))
        drawn.set_major_locator(locator)
    drawn.set_minor_formatter(ticker.NullFormatter())
    drawn.set_major_formatter(ticker.FuncFormatter(lambda value, _: tick_text(axis, value)))


def tick_text(axis: Axis, value: float) -> str:
    if not axis.has_labels:
        return ""
    text = (axis.ticks or {}).get(value)
    if text is None and value in axis.names:
        text = axis.names[value]
    if text is not None:
        return "\n".join(textwrap.fill(line, _LONGEST_LABEL) for line in text.split("\n"))
    if axis.format:
        return formatted(value, axis.format).strip()
    value = float(f"{value:.12g}") + 0.0
    return f"{value:{',' if abs(value) >= 10_000 else ''}.12g}".replace("-", "\N{MINUS SIGN}")


def turn_labels(axes: Any, x: Axis, y: Axis) -> None:
    """To the angles asked for; labels across the page wrap or slant where they would collide."""
    axes.tick_params("y", labelrotation=y.angle or 0)
    if y.angle == 90:
        for label in axes.get_yticklabels():
            label.set_va("center")
    if x.angle is None and x.ticks and _collide(axes):
        _wrap_labels(axes, x)
    angle = (40 if _collide(axes) else 0) if x.angle is None else x.angle
    for label in axes.get_xticklabels() if angle else ():
        side = "right" if 0 < angle % 360 < 180 else "left"
        label.set(rotation=angle, rotation_mode="anchor", ha=side, va="center")
    for side, axis in (("x", x), ("y", y)):
        if axis.groups:
            _label_groups(axes, side, axis)
        for tick in getattr(axes, f"{side}axis").get_major_ticks() if axis.headings else ():
            if tick.get_loc() in axis.headings:
                tick.label1.set_weight("bold")
                tick.tick1line.set_visible(False)


def _collide(axes: Any) -> bool:
    boxes = [label.get_window_extent() for label in axes.get_xticklabels() if label.get_text()]
    return any(a.x1 + 4 > b.x0 for a, b in pairwise(sorted(boxes, key=lambda box: box.x0)))


def _wrap_labels(axes: Any, axis: Axis) -> None:
    """Onto several lines, if that keeps them apart."""
    whole = axes.xaxis.get_major_formatter()
    for width in (18, 12, 8):
        axes.xaxis.set_major_formatter(
            lambda value, _, width=width: textwrap.fill(
                tick_text(axis, value), width, break_long_words=False
            )
        )
        if not _collide(axes):
            return
    axes.xaxis.set_major_formatter(whole)


def _label_groups(axes: Any, side: str, axis: Axis) -> None:
    """As minor ticks, whose labels stand beyond the major ones."""
    drawn = getattr(axes, f"{side}axis")
    labels = drawn.get_majorticklabels()
    if not labels:
        return
    depth = max(label.get_window_extent().size[int(side == "x")] for label in labels)
    drawn.remove_overlapping_locs = False
    texts = [textwrap.fill(text, _LONGEST_LABEL // 2) for text in axis.groups.values()]
    drawn.set_ticks(list(axis.groups), texts, minor=True, weight="bold")
    drawn.set_tick_params(
        "minor", length=0, pad=12 + depth * 72 / axes.figure.dpi, labelsize=labels[0].get_size()
    )
