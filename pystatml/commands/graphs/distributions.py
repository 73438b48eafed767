"""histogram and kdensity, with the curves that they may overlay."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from pystatml.commands.graphs import computed_plots
from pystatml.commands.graphs.computed_plots import CURVE_POINTS, bins_of, density_at, observed
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import or_skipped, require_drawable
from pystatml.commands.graphs.plot import Plot, restyled
from pystatml.commands.graphs.twoway import Maker, overlay, plots_of
from pystatml.commands.summaries.density import KDENSITY, Density, estimated_density, store_density
from pystatml.commands.summaries.observed import Observed
from pystatml.errors import StataError, unsupported
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Mask
from pystatml.output.figures.model import Axis, Layer
from pystatml.output.formats import general
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import ParsedBy, Skippable, declares
from pystatml.syntax.grammar import Grammar

_MAKES_VARIABLES = re.compile(r",.*\b(g|ge|gen\w*)\s*\(", re.DOTALL)


_HISTOGRAM = Grammar("main if in fweight", "*")


@declares(Skippable(_HISTOGRAM.parse))
def histogram(session: Session, call: Call) -> None:
    """Draw a histogram, with Stata's bins.

    Syntax:
        histogram varname [if] [in] [fweight] [, bin(#) width(#) start(#) discrete
            density|fraction|frequency|percent addlabels normal normopts(...) kdensity
            kdenopts(...) horizontal gap(#) addplot(plots) by(varlist) graph_options]
    Options:
        bin(#); width(#); start(#) -- The number of bins, their width, and where the first begins.
        discrete -- Give each value a bin of its own.
        density; fraction; frequency; percent -- What the heights show. The default is the density.
        addlabels -- Write each height above its bar.
        normal; kdensity -- Add the normal density, or a kernel density.
    Example:
        histogram lwage, percent normal
    """
    with or_skipped(session, call):
        require_drawable(call)
        parsed = _HISTOGRAM.parse(call.text)
        plot = Plot(session, "histogram", parsed, Given(parsed.options.others))
        bins = bins_of(plot, plot.selection.rows)
        start, width = general(bins.start, 10), general(bins.width, 10)
        if plot.given.has("Discrete"):
            session.out.line(f"(start={general(bins.middles[0], 10)}, width={width})")
        else:
            session.out.line(f"(bin={bins.number}, start={start}, width={width})")
        _keep(plot, _bars_and_curves, has_legend=False)


def _bars_and_curves(plot: Plot, rows: Mask) -> list[Layer]:
    layers, given = computed_plots.histogram(plot, rows), plot.given
    bins, sample = bins_of(plot, rows), observed(plot, rows)
    points = np.linspace(bins.start, bins.start + bins.number * bins.width, CURVE_POINTS)
    area = computed_plots.histogram_area(plot, sample, bins)
    curves = _normal_curve(plot, sample, points)
    if any([given.has("KDENsity"), options := given.every("KDENOPts")]):
        inner = given.within(" ".join(options))
        curve = Layer("line", points, density_at(points, sample, inner), label="Kernel density")
        curves.append(restyled(curve, inner))
        inner.close()
    return layers + [
        replace(curve, y=curve.y * area, pen=pen, horizontal=plot.is_horizontal)
        for pen, curve in enumerate(curves, 1)
    ]


def _normal_curve(plot: Plot, sample: Observed, points: Floats) -> list[Layer]:
    if not any([plot.given.has("NORmal"), options := plot.given.every("NORMOPts")]):
        return []
    heights = normal.density((points - sample.mean) / sample.sd) / sample.sd
    with plot.given.looks("normopts", options) as inner:
        return [restyled(Layer("line", points, heights, label="Normal density", pen=1), inner)]


def _keep(plot: Plot, make: Maker, has_legend: bool = True, note: str = "") -> None:
    given, plots = plot.given.within(""), [(plot, make)]
    for text in plot.given.every("addplot plot"):
        plots += plots_of(plot.session, text, given) if text else []
    if not (has_legend or plots[1:] or plot.given.mentions("LEGend")):
        given.adopt(Given("legend(off)"))
    overlay(plot.session, plots, given, note, is_led=True)


def makes_variables(text: str) -> bool:
    try:
        return bool(_MAKES_VARIABLES.search(scan.outline(text)))
    except StataError:
        return bool(_MAKES_VARIABLES.search(text))


@declares(ParsedBy(lambda text: makes_variables(text) and KDENSITY.parse(text)))
def kdensity(session: Session, call: Call) -> None:
    """Draw a kernel density estimate, or store it in variables.

    Syntax:
        kdensity varname [if] [in] [weight] [, kernel(kernel) bwidth(#) n(#) at(varname)
            generate(newvar_x newvar_density) nograph normal normopts(...) addplot(plots)
            graph_options]
    Options:
        kernel(kernel); bwidth(#) -- The kernel and its half-width; by default Epanechnikov's, with
            Silverman's rule.
        n(#); at(varname) -- The number of points, 50 by default, or a variable that holds them.
        generate(newvar_x newvar_density) -- Store the points and the density.
        nograph -- Draw nothing.
        normal -- Add the normal density.
    Example:
        kdensity lwage, normal
        kdensity lwage, generate(point height) nograph
    """
    # Later numbers depend on new variables, so a failure to make them is an error.
    density = _stored(session, call) if makes_variables(call.text) else None
    with or_skipped(session, call):
        density = density or _stored(session, call)
        parsed = KDENSITY.parse(call.text)
        if "nograph" in parsed.options:
            return
        require_drawable(call)
        plot = Plot(session, "kdensity", parsed, Given(parsed.options.others))
        if plot.given.mentions("by"):
            raise unsupported("kdensity with by()", "Use twoway kdensity.")
        note = f"kernel = {density.kernel}, bandwidth = {density.bandwidth:.4f}"
        _keep(plot, partial(_density_and_curve, density), note=note)


def _stored(session: Session, call: Call) -> Density:
    parsed = KDENSITY.parse(call.text)
    density = estimated_density(session, parsed, call.by)
    store_density(session, density, parsed.options)
    return density


def _density_and_curve(density: Density, plot: Plot, rows: Mask) -> list[Layer]:
    order = np.argsort(density.points)[: np.count_nonzero(~np.isnan(density.points))]
    points, plot.y = density.points[order], Axis("Density")
    curve = plot.layer("line", points, density.heights[order], label="Kernel density estimate")
    smooth = np.linspace(points[0], points[-1], CURVE_POINTS)
    return [curve, *_normal_curve(plot, observed(plot, rows), smooth)]
