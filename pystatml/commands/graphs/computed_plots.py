"""The plots of twoway that are computed: fits, functions, histograms and densities."""

from __future__ import annotations

import copy
import re
from dataclasses import replace

import numpy as np

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.plot import Plot, recast
from pystatml.commands.summaries.observed import Observed
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import (
    StataError,
    conflicting_options,
    no_observations,
    type_mismatch,
    unsupported,
)
from pystatml.inference.curves import Bins, continuous_bins, discrete_bins, fitted_polynomial
from pystatml.inference.density import default_bandwidth, kernel_density
from pystatml.inference.smoothing import running_line
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.numerics.tails import critical_value
from pystatml.output.figures.model import Axis, Layer, Style
from pystatml.output.formats import general
from pystatml.runtime.expressions import Scope, compiled
from pystatml.syntax import abbreviations

_NOTHING = np.empty(0)
_KERNELS = "EPanechnikov epan2 BIweight COSine GAUssian PARzen RECtangle TRIangle"
_HEIGHTS = "DENsity FRACtion FREQuency PERCent"
CURVE_POINTS = 300


def fit(plot: Plot, rows: Mask) -> list[Layer]:
    """lfit and qfit, and with a band lfitci and qfitci."""
    names, given = plot.names(2, 2), plot.given
    y, x = map(plot.numbers, names)
    plot.x, plot.y = plot.axis(names[1]), Axis()
    sample = plot.selection.without_missing([x, y])
    sample.rows = sample.rows & rows
    points, heights, variances, residual, df = _NOTHING, _NOTHING, _NOTHING, np.nan, 0.0
    count = given.count("n", 2) or 100
    if sample.rows.sum() > 1:
        x, y, weights = x[sample.rows], y[sample.rows], sample.frequencies()
        weights = weights if sample.kind == "fweight" else weights / weights.mean()
        points, degree = np.linspace(*plot.span(x.min(), x.max()), count), 1 + plot.kind.count("q")
        heights, variances, residual, df = fitted_polynomial(x, y, weights, degree, points)
    given.every("RAnge")
    line = plot.layer("line", points, heights, label="Fitted values")
    if not plot.kind.endswith("ci"):
        return [line]
    if sample.kind in ("pweight", "iweight"):
        raise unsupported(f"{plot.kind} with {sample.kind}s")
    level = given.number("LEVel", 10) or plot.session.settings.level
    variances = variances + (residual if given.which("stdp stdf") == "stdf" else 0)
    half = critical_value(level, max(df, 1)) * np.sqrt(variances)
    band = replace(
        line, kind=recast("rarea", given.last("CIPlot")), y=heights + half, base=heights - half,
        label=f"{general(level)}% CI",
    )  # fmt: skip
    # color() and fcolor() are the band's, and its outline is left undrawn.
    band = replace(band, style=Style(fill=line.style.fill)) if band.kind == "rarea" else band
    return [band] if given.has("NOFIT") else [band, line]


def function(plot: Plot, rows: Mask) -> list[Layer]:
    named = re.match(r"(\w+)\s*=(?!=)", plot.parsed.main)
    name, expression = (
        (named[1], plot.parsed.main[named.end() :]) if named else ("y", plot.parsed.main)
    )
    x = np.linspace(*plot.span(0, 1), plot.given.count("n", 2) or CURVE_POINTS)
    stand_in = copy.copy(plot.session)
    stand_in.data = Dataset(len(x), {"x": Variable(x, "double")})
    y = compiled(expression.strip()).column(Scope(stand_in))
    if y.dtype == object:
        raise type_mismatch()
    plot.x, plot.y = Axis("x"), Axis(name)
    return [plot.layer("line", x, np.array(y), label=name)]


def observed(plot: Plot, rows: Mask) -> Observed:
    """The values of the plot's one variable."""
    (name,) = plot.names(1, 1)
    plot.x = plot.axis(name)
    return plot.selection.observed_in(plot.numbers(name), rows)


def bins_of(plot: Plot, rows: Mask) -> Bins:
    """All panels have the same, unless binrescale is given."""
    sample, given = observed(plot, rows), plot.given
    if not (given.has("BINREScale") and len(sample.values)):
        sample = observed(plot, plot.selection.rows)
    if not len(sample.values):
        raise no_observations()
    start, width, number = given.number("START"), given.number("Width", 1e-300), given.count("BINs")
    if number and (width or given.has("Discrete")):
        raise conflicting_options("bin()", "width()" if width else "discrete")
    if given.has("Discrete"):
        return discrete_bins(sample.values, start, width)
    return continuous_bins(sample.values, sample.count, start, width, number)


def histogram_area(plot: Plot, sample: Observed, bins: Bins) -> float:
    areas = {"fraction": 1, "percent": 100, "frequency": sample.weight}
    kind = plot.given.which(_HEIGHTS, "density")
    return 1.0 if kind == "density" else areas[kind] * bins.width


def histogram(plot: Plot, rows: Mask) -> list[Layer]:
    if plot.selection.kind not in ("", "fweight"):
        raise StataError(101, f"{plot.selection.kind}s not allowed")
    bins, sample, given = bins_of(plot, rows), observed(plot, rows), plot.given
    totals = bins.totals(sample.values, sample.weights)
    heights = totals[totals > 0] / sample.weight / bins.width * histogram_area(plot, sample, bins)
    plot.y = Axis(given.which(_HEIGHTS, "density").capitalize())
    width = bins.width * (1 - (given.number("gap", 0) or 0) / 100)
    texts = [_height_text(height) for height in heights] if given.has("ADDLabels") else []
    bars = plot.layer(
        "bar", bins.middles[totals > 0], heights, width=width, label=plot.y.title, texts=texts
    )
    return [replace(bars, style=replace(bars.style, text_position=3 if bars.horizontal else 12))]


def _height_text(height: float) -> str:
    return f"{height:,.0f}" if height >= 1000 else f"{height:.3g}"


def density(plot: Plot, rows: Mask) -> list[Layer]:
    sample = observed(plot, rows)
    points = np.linspace(
        *plot.span(sample.min, sample.max), plot.given.count("n", 2) or CURVE_POINTS
    )
    heights = density_at(points, sample, plot.given) * (plot.given.number("AREA", 0) or 1)
    plot.y = Axis("Density")
    return [plot.layer("line", points, heights, label=plot.x.title)]


def density_at(points: Floats, sample: Observed, given: Given) -> Floats:
    """Under kernel() and bwidth(). Missing where the sample is too small."""
    kernel = given.last("Kernel") or given.which(_KERNELS, "epanechnikov")
    kernel, width = (
        abbreviations.choose(kernel, _KERNELS, "kernel"),
        given.number("BWidth Width", 0),
    )
    if not width and len(sample.values) > 1:
        lower, upper = sample.percentiles([25, 75])
        width = default_bandwidth(sample.sd, upper - lower, sample.count)
    if not width or not len(sample.values):
        return np.full(len(points), np.nan)
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    shares = weights if sample.kind == "iweight" else weights / sample.weight
    return kernel_density(sample.values, shares, points, width, kernel)


def lowess(plot: Plot, rows: Mask) -> list[Layer]:
    names = plot.names(2, 2)
    (y, x), plot.x, plot.y = map(plot.numbers, names), plot.axis(names[1]), Axis()
    if plot.parsed.weight:
        raise StataError(101, "weights not allowed")
    order, heights = smoothed(y, x, rows, plot.given)
    return [plot.layer("line", x[order], heights, label=f"lowess {' '.join(names)}")]


def smoothed(y: Floats, x: Floats, rows: Mask, given: Given) -> tuple[Integers, Floats]:
    """The complete rows in the order of x, and their values of lowess."""
    known = np.flatnonzero(rows & ~np.isnan(x) & ~np.isnan(y))
    order, share = known[np.argsort(x[known], kind="stable")], given.number("BWidth", 0) or 0.8
    is_mean, is_flat, adjusts, in_logits = map(given.has, ("Mean", "NOWeight", "Adjust", "LOgit"))
    heights = running_line(x[order], y[order], share, is_mean, is_flat)
    if adjusts and len(order):
        heights *= y[order].mean() / heights.mean()
    if in_logits and len(order):
        heights = np.where(heights < 1e-4, 1 / len(order), heights)
        heights = np.where(heights > 1 - 1e-4, 1 - 1 / len(order), heights)
        heights = np.log(heights / (1 - heights))
    return order, heights
