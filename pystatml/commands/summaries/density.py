"""What kdensity computes. Its picture belongs to the graph commands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.observed import Observed, Selection
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, no_observations
from pystatml.inference.density import default_bandwidth, default_points, kernel_density
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.call import By
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.option_tables import exclusive
from pystatml.syntax.options import Options

# Before kernel() and bwidth(), each kernel was an option, and the bandwidth was width().
_KERNELS = "EPanechnikov epan2 BIweight COSine GAUssian PARzen RECtangle TRIangle"
DENSITY_OPTIONS = (
    f"Kernel({{{_KERNELS.replace(' ', '|')}}}) BWidth(real:0..) Width(real:0..) "
    f"n(integer:2..) at(varname) Generate(newvars) NOGRaph {exclusive(_KERNELS)} "
    "[at|n] [bwidth|width]"
)
KDENSITY = Grammar("main if in fweight aweight iweight", f"{DENSITY_OPTIONS} *")
_POINTS = 50


class Density(NamedTuple):
    variable: str
    points: Floats
    heights: Floats
    kernel: str
    bandwidth: float


def estimated_density(session: Session, parsed: Parsed, by: By | None = None) -> Density:
    options, name = parsed.options, variables.varname(session, parsed.main)
    sample = Selection(session, parsed, by).observed(session.data.numbers(name))
    if not len(sample.values):
        raise no_observations()
    kernel = options.one_of(f"kernel {_KERNELS.lower()}", "epanechnikov")
    kernel = options.keyword("kernel", kernel)
    bandwidth = _bandwidth(sample, options)
    if options.one_of("at n") == "at":
        points = session.data.numbers(variables.varname(session, options.text("at")))
    else:
        count = min(options.integer("n", _POINTS), session.data.rows)
        points = default_points(sample.values, bandwidth, count)
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    shares = weights if sample.kind == "iweight" else weights / weights.sum()
    heights = kernel_density(sample.values, shares, points, bandwidth, kernel)
    return Density(name, points, heights, kernel, bandwidth)


def _bandwidth(sample: Observed, options: Options) -> float:
    given = options.real(options.one_of("bwidth width", "bwidth"), 0.0)
    if given:
        return given
    lower, upper = sample.percentiles([25, 75])
    bandwidth = default_bandwidth(sample.sd, upper - lower, sample.count)
    if not bandwidth > 0:
        raise StataError(
            2001, "insufficient observations", "The values do not vary; give bwidth()."
        )
    return bandwidth


def store_density(session: Session, density: Density, options: Options) -> None:
    """r(), and the variables of generate()."""
    if "generate" in options:
        _generate(session, density, options)
    known = density.points[~np.isnan(density.points)]
    session.r = {
        "scale": float(np.divide(np.ptp(known), len(known) - 1)) if len(known) else np.nan,
        "n": float(len(known)),
        "bwidth": density.bandwidth,
        "kernel": density.kernel,
    }


def _generate(session: Session, density: Density, options: Options) -> None:
    data, names = session.data, variables.new_names(session, options.text("generate"))
    if len(names) != 2 and not (len(names) == 1 and "at" in options):
        hint = "Name one variable for the points and one for the density; with at(), one will do."
        raise invalid_option("generate", hint)
    label = data[density.variable].label or density.variable
    columns = [(density.points, label), (density.heights, f"density: {label}"[:80])]
    for name, (values, text) in zip(names, columns[-len(names) :], strict=True):
        padded = np.append(values, np.full(data.rows - len(values), np.nan))
        data.add(name, Variable.of(padded, "double", text))
