"""xtile and pctile."""

from __future__ import annotations

import numpy as np

from pystatml.commands.data.generate import new_variable
from pystatml.data.statistics import GroupStatistics
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, no_observations, type_mismatch
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_PARTS = "main = if in aweight fweight pweight"
_XTILE = Grammar(_PARTS, "Nquantiles(integer:2..) Cutpoints() ALTdef [nquantiles|cutpoints]")
_PCTILE = Grammar(_PARTS, "Nquantiles(integer:2..) GENp() ALTdef")


def _sample(session: Session, parsed: Parsed) -> tuple[Mask, GroupStatistics]:
    if not parsed.expression:
        raise invalid_syntax("An equals sign and an expression must follow the name.")
    values = compiled(parsed.expression).column(Scope(session))
    if values.dtype == object:
        raise type_mismatch(f"{parsed.expression} is a string.")
    rows = selected_rows(session, parsed) & ~np.isnan(values)
    weights = None
    if parsed.weight:
        parsed.options.refuse("altdef cutpoints", "It takes no weights.")
        weights = weights_of(session, parsed.weight, rows)[rows]
    if not rows.any():
        raise no_observations()
    return rows, GroupStatistics.of_all(values[rows], weights)


def _quantiles(session: Session, parsed: Parsed, sample: GroupStatistics) -> tuple[Floats, Floats]:
    """The percentages that divide the sample evenly, and the percentiles at them."""
    parts = parsed.options.integer("nquantiles", 2)
    if parts > session.data.rows + 1:
        raise StataError(198, "nquantiles() must be at most the number of observations plus one")
    percentile = sample.interpolated_percentile if "altdef" in parsed.options else sample.percentile
    percents = 100 * np.arange(1.0, parts) / parts
    return percents, np.concatenate([percentile(percent) for percent in percents])


@declares(_XTILE)
def xtile(session: Session, call: Call) -> None:
    """Create a variable that numbers each observation's quantile group.

    Syntax:
        xtile newvar = exp [if] [in] [weight] [, nquantiles(#) cutpoints(varname) altdef]
    Example:
        xtile quartile = lwage, nquantiles(4)
    """
    parsed, data = _XTILE.parse(call.text), session.data
    rows, sample = _sample(session, parsed)
    if parsed.options.one_of("nquantiles cutpoints") == "cutpoints":
        parsed.options.refuse("altdef", "The cut points are given.")
        name = variables.varname(session, parsed.options.text("cutpoints"))
        cuts, label = np.sort(data.numbers(name)), f"{parsed.expression} categorized by {name}"
    else:
        cuts = _quantiles(session, parsed, sample)[1]
        label = f"{len(cuts) + 1} quantiles of {parsed.expression}"
    groups = np.full(data.rows, np.nan)
    groups[rows] = np.searchsorted(cuts, sample.values) + 1
    kind, name, _ = new_variable(parsed.main)
    data.add(name, Variable.of(groups, kind, label[:80]))


@declares(_PCTILE)
def pctile(session: Session, call: Call) -> None:
    """Create a variable whose first observations hold percentiles.

    Syntax:
        pctile [type] newvar = exp [if] [in] [weight] [, nquantiles(#) genp(newvar) altdef]
    Example:
        pctile deciles = lwage, nquantiles(10)
    """
    parsed, data = _PCTILE.parse(call.text), session.data
    percents, cuts = _quantiles(session, parsed, _sample(session, parsed)[1])
    kind, name, _ = new_variable(parsed.main)
    rest, label = np.full(data.rows - len(cuts), np.nan), f"percentiles of {parsed.expression}"
    data.add(name, Variable.of(np.append(cuts, rest), kind or session.settings.type, label[:80]))
    if "genp" in parsed.options:
        shares = Variable.of(np.append(percents, rest), session.settings.type)
        data.add(parsed.options.required("genp"), shares)
    session.r = {f"r{place}": cut for place, cut in enumerate(cuts.tolist(), 1)}
