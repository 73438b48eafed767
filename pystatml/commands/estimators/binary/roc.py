"""lroc and lsens: how well a binary model classifies, over all cutoffs."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pystatml.commands.estimators.binary.probit_logit_estat import (
    Fitted,
    fitted_outcomes,
    model_title,
)
from pystatml.commands.graphs.decorations import decorated
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import keep_graph, or_skipped, require_drawable
from pystatml.commands.graphs.plot import restyled
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.estimation.perfect_prediction import require_variation
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.figures.model import Axis, Chart, Layer, Panel, Titles
from pystatml.output.formats import fixed
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_MODELS = ("logit", "logistic", "probit", "dprobit")


def _check(parsed: Parsed) -> None:
    parsed.options.refuse("beta", "The curve is that of the last fit.")


#: Any other option is one of the graph.
_SHARED = "all beta(matrix) NOGraph *"
_LROC = Grammar("if in", _SHARED, _check)
_LSENS = Grammar(
    "if in", f"GENProb(newvar) GENSEns(newvar) GENSPec(newvar) REPLACE {_SHARED}", _check
)


class Curve(NamedTuple):
    """A row counts as positive at or above a cutoff. The last cutoff is above them all."""

    cutoffs: Floats
    sensitivity: Floats
    specificity: Floats
    #: The place of each row's own probability among the cutoffs.
    places: Integers
    fitted: Fitted


def _curve(session: Session, parsed: Parsed) -> Curve:
    if session.e.command not in _MODELS:
        raise StataError(301, "last estimates not found", "It follows logit, logistic or probit.")
    fitted = fitted_outcomes(session, parsed)
    require_variation(fitted.success != 0)
    cutoffs, places = np.unique(fitted.probability, return_inverse=True)
    below = (
        np.append(0, np.cumsum(np.bincount(places, fitted.counts * outcome)))
        for outcome in (fitted.success, 1 - fitted.success)
    )
    missed, rejected = (counts / counts[-1] for counts in below)
    return Curve(np.append(cutoffs, 1), 1 - missed, rejected, places, fitted)


def _draw(session: Session, call: Call, options: Options, chart: Chart) -> None:
    if "nograph" not in options:
        with or_skipped(session, call):
            require_drawable(call)
            given, (first, second) = Given(options.others), chart.panels[0].layers
            chart = replace(chart, panels=[Panel([restyled(first, given), second], "")])
            keep_graph(session, decorated(chart, given), given)


@declares(_LROC)
def lroc(session: Session, call: Call) -> None:
    """After logit or probit, draw the ROC curve and give the area under it.

    Syntax:
        lroc [if] [in] [, all nograph graph_options]
    Example:
        logit union educ exper
        lroc
    """
    parsed = _LROC.parse(call.text)
    options, curve = parsed.options, _curve(session, parsed)
    heights = (curve.sensitivity[1:] + curve.sensitivity[:-1]) / 2
    area, size = float(heights @ np.diff(curve.specificity)), float(curve.fitted.counts.sum())
    session.out.lines([
        "", f"{model_title(session)} model for {session.e.macro('depvar')}", "",
        f"Number of observations = {size:8.0f}", f"Area under ROC curve   = {fixed(area, 4):>8}",
    ])  # fmt: skip
    session.r = {"N": size, "area": area}
    ends, note = np.array([0.0, 1.0]), f"Area under ROC curve = {fixed(area, 4)}"
    layers = [
        Layer("line", 1 - curve.specificity, curve.sensitivity, label="Model"),
        Layer("line", ends, ends, label="Chance", pen=1),
    ]
    axes = Axis("1 - specificity"), Axis("Sensitivity"), Axis()
    _draw(session, call, options, Chart([Panel(layers, "")], *axes, Titles(note=note)))


@declares(_LSENS)
def lsens(session: Session, call: Call) -> None:
    """After logit or probit, draw sensitivity and specificity against the cutoff.

    The new variables have, in each row of the sample, the figures at that row's probability.

    Syntax:
        lsens [if] [in] [, all genprob(newvar) gensens(newvar) genspec(newvar) replace nograph
            graph_options]
    Example:
        logit union educ exper
        lsens
    """
    parsed = _LSENS.parse(call.text)
    options, curve, data = parsed.options, _curve(session, parsed), session.data
    titles = {"genprob": "Probability cutoff", "gensens": "Sensitivity", "genspec": "Specificity"}
    for (option, title), figures in zip(titles.items(), curve[:3], strict=True):
        if name := options.text(option):
            values = np.full(data.rows, np.nan)
            values[curve.fitted.rows] = figures[curve.places]
            data.drop([name] if "replace" in options and name in data.variables else [])
            data.add(name, Variable.of(values, session.settings.type, title))
    session.r = {"N": float(curve.fitted.counts.sum())}
    layers = [
        Layer("line", curve.cutoffs, curve.sensitivity, label="Sensitivity"),
        Layer("line", curve.cutoffs, curve.specificity, label="Specificity", pen=1),
    ]
    axes = Axis("Probability cutoff"), Axis("Sensitivity/Specificity"), Axis()
    _draw(session, call, options, Chart([Panel(layers, "")], *axes, Titles()))
