"""lowess."""

from __future__ import annotations

import numpy as np

from pystatml.commands.graphs import computed_plots
from pystatml.commands.graphs.distributions import makes_variables
from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.memory import or_skipped, require_drawable
from pystatml.commands.graphs.plot import Plot, restyled
from pystatml.commands.graphs.twoway import overlay, plots_of
from pystatml.data.variable import Variable
from pystatml.errors import no_observations, unsupported
from pystatml.numerics.arrays import Mask
from pystatml.output.figures.model import Layer
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import ParsedBy, declares
from pystatml.syntax.grammar import Grammar, Parsed

_LOWESS = Grammar("main if in", "GENerate(newvar) NOGraph *")
_SMOOTHING = "BWidth(real:0..1) Mean NOWeight Adjust LOgit *"


def _storing(text: str) -> Parsed:
    parsed = _LOWESS.parse(text)
    left = Grammar("", _SMOOTHING).parse(f", {parsed.options.others}").options.others
    if Given(left).mentions("by"):
        raise unsupported("lowess with both generate() and by()", "Smooth each group with if.")
    return parsed


@declares(ParsedBy(lambda text: makes_variables(text) and _storing(text)))
def lowess(session: Session, call: Call) -> None:
    """Draw a locally weighted regression of y on x, or store its values.

    Rows with the same x keep their order in the data. Stata's sort shuffles them, so that its
    values for such rows differ a little from ours, and from one of its runs to the next.

    Syntax:
        lowess yvar xvar [if] [in] [, bwidth(#) mean noweight adjust logit generate(newvar)
            nograph lineopts(...) addplot(plots) graph_options]
    Options:
        bwidth(#) -- The share of the rows that each local fit uses; 0.8 by default. More is
            smoother.
        mean -- Take local means in place of local regressions.
        noweight -- Weigh those rows equally. By default nearer rows count for more.
        adjust -- Scale the smoothed values so that their mean is that of y.
        logit -- Show the log odds of the smoothed values, for a y of 0 and 1.
        generate(newvar) -- Store the smoothed values.
        nograph -- Draw nothing.
    Example:
        lowess lwage hours in 1/200, bwidth(.5) generate(smooth)
    """
    # Later numbers depend on a new variable, so a failure to make it is an error.
    if makes_variables(call.text):
        if call.by:
            raise unsupported("lowess, generate() under by", "Smooth each group with if.")
        _store(_plot(session, _storing(call.text)))
    with or_skipped(session, call):
        if "nograph" not in (parsed := _LOWESS.parse(call.text)).options:
            require_drawable(call)
            _draw(_plot(session, parsed))


def _plot(session: Session, parsed: Parsed) -> Plot:
    return Plot(session, "lowess", parsed, Given(parsed.options.others))


def _store(plot: Plot) -> None:
    names, session = plot.names(2, 2), plot.session
    y, x = map(plot.numbers, names)
    order, heights = computed_plots.smoothed(y, x, plot.selection.rows, plot.given)
    if not len(order):
        raise no_observations()
    values = np.full(session.data.rows, np.nan)
    values[order] = heights
    variable = Variable.of(values, session.settings.type, f"lowess: {names[0]}")
    session.data.add(plot.parsed.options.text("generate"), variable)


def _draw(plot: Plot) -> None:
    given = plot.given.within("")
    added = [
        each
        for text in plot.given.every("addplot plot")
        for each in plots_of(plot.session, text, given)
    ]
    if not (added or plot.given.mentions("LEGend")):
        given.adopt(Given("legend(off)"))
    note = f"bandwidth = {plot.given.last('BWidth', '.8')}"
    overlay(plot.session, [(plot, _points_and_line), *added], given, note, is_led=True)


def _points_and_line(plot: Plot, rows: Mask) -> list[Layer]:
    names = plot.names(2, 2)
    y, x = map(plot.numbers, names)
    plot.y, plot.x = map(plot.axis, names)
    order, heights = computed_plots.smoothed(y, x, rows, plot.given)
    with plot.given.looks("lineopts", plot.given.every("LINEOPts")) as inner:
        line = restyled(Layer("line", x[order], heights, label="Lowess smoother", pen=1), inner)
    if plot.given.has("LOgit"):
        return [line]
    return [plot.layer("scatter", x[order], y[order], label=plot.title(names[0])), line]
