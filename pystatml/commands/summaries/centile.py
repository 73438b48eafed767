"""centile."""

from __future__ import annotations

import numpy as np

from pystatml.errors import invalid_option
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, count, formatted, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.functions.special import special
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_CENTILE = Grammar("main if in", "Centile() CCi Level(real:10..)")
_HELD = "* Lower (upper) confidence limit held at minimum (maximum) of sample"


@declares(_CENTILE)
def centile(session: Session, call: Call) -> None:
    """Report centiles, with confidence intervals that assume no distribution.

    cci gives the conservative intervals, whose limits are values of the sample.

    Syntax:
        centile [varlist] [if] [in] [, centile(numlist) cci level(#)]
    Example:
        centile lwage, centile(25 50 75)
    """
    parsed = _CENTILE.parse(call.text)
    options, rows = parsed.options, selected_rows(session, parsed, call.by)
    percents = sorted(options.numlist("centile")) if "centile" in options else [50.0]
    if not all(0 <= percent <= 100 for percent in percents):
        raise invalid_option("centile", "Each must lie between 0 and 100.")
    level, is_conservative = options.real("level", session.settings.level), "cci" in options
    lines, session.r = _heading(level, is_conservative), {}
    for name in variables.varlist(session, parsed.main, or_all=True):
        values = session.data[name].values[rows]
        values = np.empty(0) if values.dtype == object else np.sort(values[~np.isnan(values)])
        stub = f"{abbreviated(name, 12):>12} |{count(len(values)):>10}"
        session.r = {"n_cent": float(len(percents)), "N": float(len(values))}
        lines += [] if len(values) else [stub]
        for place, percent in enumerate(percents if len(values) else (), 1):
            ranks = _ranks(len(values), percent / 100, (100 - level) / 200, is_conservative)
            found = np.interp(ranks, np.arange(1, len(values) + 1), values).tolist()
            session.r |= dict(
                zip((f"{key}_{place}" for key in ("c", "lb", "ub")), found, strict=True)
            )
            middle, low, high = (formatted(value, "%9.0g") for value in found)
            mark = "*" if ranks[1] < 1 or ranks[2] > len(values) else ""
            lines.append(f"{stub}{general(percent):>11}{middle:>12}{low:>16}{high:>12}{mark}")
            stub = f"{'|':>14}{'':10}"
    session.r["centiles"] = " ".join(map(general, percents))
    session.out.lines([*lines, *(["", _HELD] if any(ln.endswith("*") for ln in lines) else [])])


def _heading(level: float, is_conservative: bool) -> list[str]:
    method = "Binomial exact" if is_conservative else "Binom. interp."
    interval = f"[{level:g}% conf. interval]"
    titles = f"    Variable |       Obs  Percentile    Centile{interval:>28}"
    return ["", method.rjust(72), titles, "-" * 13 + "+" + "-" * 61]


def _ranks(size: int, share: float, tail: float, is_conservative: bool) -> Floats:
    """Of the centile and its limits, by Mood and Graybill's interpolation of the binomial."""
    counts = np.arange(size + 1)
    at_most, above = special.bdtr(counts, size, share), special.bdtrc(counts, size, share)
    low = np.interp(tail, at_most, counts + 1, left=0)
    high = np.interp(-tail, -above, counts + 1, left=1)
    if is_conservative:
        low, high = np.floor(low), np.ceil(high)
    return np.array([(size + 1) * share, low, high])
