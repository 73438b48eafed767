"""twoway: splits a command into plots, and overlays their layers."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from pystatml.commands.graphs import computed_plots, data_plots
from pystatml.commands.graphs.decorations import decorated
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import keep_graph
from pystatml.commands.graphs.panels import Panels
from pystatml.commands.graphs.plot import Plot
from pystatml.errors import invalid_syntax, no_observations, unsupported
from pystatml.numerics.arrays import Mask
from pystatml.output.figures.model import Axis, Chart, Layer, Panel, Titles
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Grammar, Parsed

#: Makes a plot's layers from the rows of one panel.
Maker: TypeAlias = Callable[[Plot, Mask], list[Layer]]

GRAMMAR = Grammar("main if in aweight fweight pweight iweight", "*")
_TYPES: dict[str, Maker] = {
    "SCatter LIne CONnected bar AREa spike dropline": data_plots.series,
    "rcap RSPike RArea RLine rbar": data_plots.ranges,
    "TSLine": data_plots.time_series,
    "scatteri": data_plots.typed_points,
    "pci": data_plots.typed_lines,
    "lfit qfit lfitci qfitci": computed_plots.fit,
    "lowess": computed_plots.lowess,
    "FUNction": computed_plots.function,
    "HISTogram": computed_plots.histogram,
    "KDENsity": computed_plots.density,
}
_FOR_ALL_PLOTS = re.compile(r",|(if|in)\b|$")


class Typed(NamedTuple):
    kind: str
    make: Maker
    parsed: Parsed


def split_plots(text: str) -> tuple[list[Typed], list[Parsed]]:
    """The plots, and the qualifiers and options that stand outside them."""
    plots: list[Typed] = []
    shared: list[Parsed] = []
    for piece in scan.split(text, "||"):
        while piece.startswith("("):
            end = scan.bracket_end(piece, 0)
            inner, more = split_plots(piece[1 : end - 1])
            plots, shared, piece = plots + inner, shared + more, piece[end:].strip()
        if _FOR_ALL_PLOTS.match(piece):
            shared.append(Grammar("if in", "*").parse(piece))
        else:
            plots.append(_typed(piece))
    return plots, shared


def _typed(text: str) -> Typed:
    word, rest = scan.first_word(text)
    for patterns, make in _TYPES.items():
        if kind := abbreviations.expand(word, patterns):
            return Typed(kind, make, GRAMMAR.parse(rest))
    raise unsupported(f"twoway {word}")


def plots_of(session: Session, text: str, given: Given) -> list[tuple[Plot, Maker]]:
    """`given` takes over the options that stand outside the plots."""
    typed, shared = split_plots(text)
    if not typed:
        raise invalid_syntax("Name a plot, such as scatter.")
    outer = " ".join(parsed.options.others for parsed in shared)
    plots = []
    for kind, make, parsed in typed:
        own = f"{parsed.options.others} {outer}" if len(typed) == 1 else parsed.options.others
        plot = Plot(session, kind, parsed, given.within(own))
        for each in shared:
            plot.selection.rows &= selected_rows(session, each)
        plots.append((plot, make))
    if len(typed) > 1:
        given.adopt(given.within(outer))
    return plots


def twoway(session: Session, text: str) -> None:
    given = Given()
    overlay(session, plots_of(session, text, given), given)


def overlay(
    session: Session,
    plots: Sequence[tuple[Plot, Maker]],
    given: Given,
    note: str = "",
    is_led: bool = False,
) -> None:
    """Keep the graph of these plots. Options for the whole may stand in any of them.

    With `is_led`, the first plot alone names the axes.
    """
    by = [
        text for owner in [*(plot.given for plot, _ in plots), given] for text in owner.every("by")
    ]
    panels = Panels(session, given, by)
    used = np.logical_or.reduce([plot.selection.rows for plot, _ in plots])
    drawn = [Panel(layers_of(plots, rows), title) for title, rows in panels.among(used)]
    if not any(np.isfinite(layer.y).any() for panel in drawn for layer in panel.layers):
        raise no_observations()
    x, y, second = _axes([plot for plot, _ in (plots[:1] if is_led else plots)])
    for plot, _ in reversed(plots):
        given.adopt(plot.given)
    chart = Chart(drawn, x, y, replace(second, has_grid=False), Titles(note=note))
    keep_graph(session, panels.arranged(decorated(chart, given)), given)


def layers_of(plots: Sequence[tuple[Plot, Maker]], rows: Mask, first_pen: int = 0) -> list[Layer]:
    layers: list[Layer] = []
    for plot, make in plots:
        made, pen = make(plot, rows & plot.selection.rows), plot.pen
        layers += [replace(one, pen=one.pen + (first_pen if pen is None else pen)) for one in made]
        first_pen += 1 + max(layer.pen for layer in made)
    return layers


def _axes(plots: Sequence[Plot]) -> list[Axis]:
    """Across, up, and the second one up."""
    suggested: list[list[Axis]] = [[], [], []]
    for plot in plots:
        is_turned = plot.is_horizontal
        suggested[0].append(plot.y if is_turned else plot.x)
        suggested[2 if plot.is_on_second_axis else 1].append(plot.x if is_turned else plot.y)
    return [_agreed(axes) for axes in suggested]


def _agreed(axes: list[Axis]) -> Axis:
    """An axis has a title where its plots agree on one; otherwise the legend tells them apart."""
    named = [axis for axis in axes if axis.title not in ("", "x", "y")] or axes or [Axis()]
    return named[0] if len({axis.title for axis in named}) == 1 else replace(named[0], title="")
