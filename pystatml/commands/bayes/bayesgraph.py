"""bayesgraph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pystatml.commands.bayes.names import without_matrix_marks
from pystatml.commands.bayes.quantities import SUBSET_OPTIONS, Quantity, quantities_in
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import keep_graph, or_skipped, require_drawable
from pystatml.inference.bayes.summaries import autocorrelations, smoothed_density
from pystatml.numerics.arrays import Floats
from pystatml.output.figures.model import Axis, Chart, Combined, Figure, Layer, Titles
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Skippable, Subcommands, TextAndOptions, declares

_LAGS = 40
# A trace needs width more than height.
_MOST_STACKED = 4
_GRAMMAR = TextAndOptions(f"{SUBSET_OPTIONS} SHOWREffects title() *")


def _chart(kind: str, series: Sequence[tuple[Floats, Floats]], title: str, x: str = "") -> Chart:
    """A layer for each chain."""
    layers = (
        Layer(kind, *points, label=f"Chain {pen + 1}", pen=pen) for pen, points in enumerate(series)
    )
    return Chart.of(*layers, titles=Titles(title), x=Axis(x))


def _trace(draws: Floats) -> Chart:
    numbers = np.arange(1, draws.shape[1] + 1, dtype=np.float64)
    return _chart("line", [(numbers, chain) for chain in draws], "Trace", "Iteration number")


def _histogram(draws: Floats) -> Chart:
    bins = int(min(np.sqrt(draws.size), 10 * np.log10(draws.size)))
    heights, edges = np.histogram(draws, bins, density=True)
    bars = Layer("bar", (edges[1:] + edges[:-1]) / 2, heights, width=edges[1] - edges[0])
    return Chart.of(bars, titles=Titles("Histogram"))


def _autocorrelation(draws: Floats) -> Chart:
    lags = min(_LAGS, draws.shape[1] // 2)
    numbers = np.arange(1, lags + 1, dtype=np.float64)
    series = [(numbers, autocorrelations(chain, lags)) for chain in draws]
    chart = _chart("dropline", series, "Autocorrelation", "Lag")
    return replace(chart, y=Axis(includes=(0, 1)))


def _density(draws: Floats) -> Chart:
    if len(draws) > 1:
        return _chart("line", list(map(smoothed_density, draws)), "Density")
    parts = zip(("All", "1-half", "2-half"), [draws[0], *np.array_split(draws[0], 2)], strict=True)
    layers = (
        Layer("line", *smoothed_density(part), label=label, pen=pen)
        for pen, (label, part) in enumerate(parts)
    )
    return Chart.of(*layers, titles=Titles("Density"))


def _diagnostics(draws: Floats) -> Figure:
    return Combined([make(draws) for make in (_trace, _histogram, _autocorrelation, _density)], 2)


_FIGURES: dict[str, Callable[[Floats], Figure]] = {
    "DIAGnostics": _diagnostics, "trace": _trace, "HISTogram": _histogram, "ac": _autocorrelation,
    "KDENsity": _density,
}  # fmt: skip
_BAYESGRAPH = Subcommands("bayesgraph", dict.fromkeys(_FIGURES, _GRAMMAR), lacking="cusum matrix")


def _figure(kind: str, quantity: Quantity) -> Figure:
    figure = next(make for name, make in _FIGURES.items() if name.lower() == kind)(quantity.values)
    title = " of ".join(filter(None, [figure.titles.title, str(quantity.name)]))
    return replace(figure, titles=Titles(title, note=quantity.expression))


@declares(Skippable(lambda text: _BAYESGRAPH.check(without_matrix_marks(text))))
def bayesgraph(session: Session, call: Call) -> None:
    """Plot the draws of a Bayesian fit. Several parameters share one figure.

    Syntax:
        bayesgraph {diagnostics|trace|histogram|ac|kdensity} {parameters|(expression)|_all}
            [, skip(#) chains(numlist) title(text) name(name)]
    Example:
        bayes, rseed(1) mcmcsize(1000) burnin(500): regress lwage educ exper
        bayesgraph diagnostics {lwage:educ}
    """
    with or_skipped(session, call):
        require_drawable(call)
        kind, rest = _BAYESGRAPH.split(without_matrix_marks(call.text))
        main, options = _GRAMMAR.parse(rest)
        figures = [_figure(kind, quantity) for quantity in quantities_in(session, main, options)]
        columns = 1 if kind == "trace" and len(figures) <= _MOST_STACKED else None
        figure: Figure = Combined(figures, columns) if figures[1:] else figures[0]
        if "title" in options:
            figure = replace(figure, titles=figure.titles._replace(title=options.text("title")))
        keep_graph(session, figure, Given(options.others))
