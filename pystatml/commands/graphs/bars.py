"""graph bar, hbar and dot: statistics over groups."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pystatml.commands.graphs.bar_groups import Over, laid_out, order_along, over_of
from pystatml.commands.graphs.decorations import decorated, labelled, number_format
from pystatml.commands.graphs.given import Given, first_argument
from pystatml.commands.graphs.memory import keep_graph
from pystatml.commands.graphs.panels import Panels
from pystatml.commands.graphs.styles import colour, styled, text_size
from pystatml.commands.graphs.texts import text_of, variable_title
from pystatml.commands.graphs.twoway import GRAMMAR
from pystatml.commands.summaries.observed import Selection
from pystatml.data.statistics import GroupStatistics
from pystatml.errors import StataError, no_observations, unsupported
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.figures.model import Axis, Chart, Colour, Layer, Panel, Style
from pystatml.output.formats import formatted
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan

_MOST_BARS = 5_000


class Measure(NamedTuple):
    statistic: str
    values: Floats
    label: str


def bar_chart(session: Session, kind: str, text: str) -> None:
    parsed = GRAMMAR.parse(text)
    given, selection = Given(parsed.options.others), Selection(session, parsed, None)
    measures = _measures(session, parsed.main, given.has("NOLABel"))
    if given.has("cw"):
        selection = selection.without_missing(measure.values for measure in measures)
    overs = [over_of(session, each, selection.rows, given) for each in given.every("over")]
    rows = np.logical_and.reduce([selection.rows, *(over.codes >= 0 for over in overs)])
    if not rows.any():
        raise no_observations()
    if np.prod([float(len(over.labels)) for over in overs]) > _MOST_BARS:
        raise unsupported(f"a graph of over {_MOST_BARS:,} bars")
    panels = Panels(session, given, given.every("by"))
    groups = panels.among(rows)
    # By panel, measure, and then each over() in turn.
    heights = np.array(
        [[_table(m, selection, overs, rows) for m in measures] for _, rows in groups]
    )
    dimensions = [Over([measure.label for measure in measures]), *overs]
    series, heights, dimensions = _series_first(heights, dimensions, given)
    if given.has("PERCentages"):
        heights = 100 * heights / np.nansum(heights, axis=1, keepdims=True)
    places, heights, categories = laid_out(heights, dimensions, given.has("nofill"))
    with given.looks("over(label)", [over.label_options for over in dimensions[:1]]) as inner:
        categories = labelled(categories, inner)
    is_turned = kind != "bar"
    drawn = [
        Panel(_layers(kind, places, table, series, given), title)
        for (title, _), table in zip(groups, heights, strict=True)
    ]
    title = "Percent" if given.has("PERCentages") else "" if measures[1:] else measures[0].label
    chart = decorated(Chart(drawn, categories, Axis(title)), given)
    if is_turned:  # Stata calls the axis of the numbers y, whichever way it lies
        chart = replace(chart, x=chart.y, y=replace(chart.x, is_reversed=True))
        chart = replace(chart, remarks=[r._replace(x=r.y, y=r.x) for r in chart.remarks])
    x, y = (
        _side_title(chart.x, given, "B1title B2title"),
        _side_title(chart.y, given, "L1title L2title"),
    )
    keep_graph(session, panels.arranged(replace(chart, x=x, y=y)), given)


def _side_title(axis: Axis, given: Given, patterns: str) -> Axis:
    """The axis of the groups has no title option of its own, so these serve as one."""
    titles = [text_of(first_argument(text)) for text in given.every(patterns)]
    return replace(axis, title="\n".join(title for title in (axis.title, *titles) if title))


def _measures(session: Session, text: str, is_bare: bool) -> list[Measure]:
    measures, statistic, data = [], "mean", session.data
    for piece, is_statistic in scan.parenthesized(re.sub(r"\s*=\s*", "=", text)):
        if is_statistic:
            statistic = piece
            continue
        new_name, _, typed = piece.rpartition("=")
        for name in variables.numeric_varlist(session, typed):
            title = variable_title(data, name)
            label = title if statistic == "asis" else f"{statistic.capitalize()} of {title}"
            measures.append(
                Measure(statistic, data.numbers(name), new_name or (name if is_bare else label))
            )
    if measures:
        return measures
    if text and statistic not in ("count", "percent"):
        raise StataError(100, "varlist required")
    label = "Frequency" if statistic == "count" else "Percent"
    return [Measure("count" if statistic == "count" else "percent", np.ones(data.rows), label)]


def _table(measure: Measure, selection: Selection, overs: list[Over], rows: Mask) -> Floats:
    shape = [len(over.labels) for over in overs]
    codes = np.zeros(np.count_nonzero(rows), dtype=np.int64)
    for over in overs:
        codes = codes * len(over.labels) + over.codes[rows]
    weights = None if selection.weights is None else selection.weights[rows]
    cells = GroupStatistics(
        measure.values[rows], codes, int(np.prod(shape)), weights, selection.kind
    )
    return np.where(cells.rows > 0, _statistic(cells, measure.statistic), np.nan).reshape(shape)


def _statistic(cells: GroupStatistics, name: str) -> Floats:
    """As collapse computes it."""
    count = cells.rows if cells.kind == "aweight" else cells.weight
    if name == "asis" and cells.rows.max() > 1:
        raise StataError(198, "(asis) needs one observation for each bar")
    if name in ("count", "percent"):
        return count if name == "count" else 100 * cells.weight / cells.weight.sum()
    if name == "sum":
        return cells.mean * count if cells.kind == "aweight" else cells.sum
    if re.fullmatch(r"p[1-9]\d?", name):
        return cells.percentile(int(name[1:]))
    if name not in ("asis", "mean", "median", "min", "max", "sd", "iqr"):
        raise unsupported(f"the statistic ({name})")
    return getattr(cells, "mean" if name == "asis" else name)


def _series_first(
    heights: Floats, dimensions: list[Over], given: Given
) -> tuple[list[str], Floats, list[Over]]:
    """The labels of the series, which differ in colour, and the dimensions left for the axis."""
    measures, overs = dimensions[0], dimensions[1:]
    if given.has("ASCategory"):
        if measures.labels[1:] and any(over.sorting_series is not None for over in overs):
            raise unsupported("sort(#) with ascategory")
        return [""], heights[:, None], dimensions
    if given.has("ASYvars") and overs:
        if len(measures.labels) > 1:
            raise unsupported("asyvars with several variables")
        order = order_along(overs[0], heights, 2)
        return [overs[0].labels[n] for n in order], heights[:, 0][:, order], overs[1:]
    return measures.labels, heights, overs


def _layers(
    kind: str, places: Floats, table: Floats, labels: list[str], given: Given
) -> list[Layer]:
    """`table` is (series, places)."""
    is_stacked, layers = given.has("stack"), []
    abreast = 1 if is_stacked or kind == "dot" else len(labels)
    above, below = np.zeros(len(places)), np.zeros(len(places))
    for number, (label, heights) in enumerate(zip(labels, table, strict=True)):
        x = places + (0.76 / abreast * (number - (abreast - 1) / 2) if abreast > 1 else 0)
        base = np.where(heights < 0, below, above)
        if is_stacked:
            above, below = above + np.fmax(heights, 0), below + np.fmin(heights, 0)
        layer = Layer(
            "scatter" if kind == "dot" else "bar", x, base + heights, base, label, number,
            _style(given, number), 0.76 / abreast, horizontal=kind != "bar",
        )  # fmt: skip
        layers.append(_with_labels(layer, heights, given))
    return layers


def _style(given: Given, number: int) -> Style:
    parts = [scan.partition(text, ",") for text in given.every("bar Marker")]
    with given.looks("bar", [options for n, options in parts if n == str(number + 1)]) as inner:
        return styled(inner)


def _with_labels(layer: Layer, heights: Floats, given: Given) -> Layer:
    what, options = scan.partition(given.last("BLABel", "none"), ",")
    if what == "none":
        return layer
    if what not in ("bar", "total"):
        given.skipped.append(f"blabel({what})")
        return layer
    with given.looks("blabel", [options]) as inner:
        format = inner.look("Format", number_format)
        is_inside = inner.last("POSition") in ("inside", "center", "base") or given.has("stack")
        style = replace(
            layer.style,
            text_position=0 if is_inside else 3 if layer.horizontal else 12,
            text_size=inner.look("SIze", text_size),
            text=inner.look("Color", colour) or Colour("#ffffff" if is_inside else ""),
        )
    values = heights if what == "bar" else layer.y
    texts = [formatted(v, format).strip() if format else _short(v) for v in values]
    return replace(layer, style=style, texts=texts)


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
