"""Commands that declare panels, time series and choice data."""

from __future__ import annotations

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.declarations import (
    Choices,
    Panel,
    choices_of,
    declare_choices,
    declare_panel,
    panel_of,
)
from pystatml.data.groups import Groups, group_codes, level_codes
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, unsupported
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import formatted, general, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_UNITS = {
    "daily": ("%td", "day"), "weekly": ("%tw", "week"), "monthly": ("%tm", "month"),
    "quarterly": ("%tq", "quarter"), "halfyearly": ("%th", "halfyear"), "yearly": ("%ty", "year"),
    "generic": ("%tg", "unit"),
}  # fmt: skip
_XTSET = Grammar(
    "main",
    "clear DELta() Daily Weekly Monthly Quarterly Halfyearly Yearly Generic Format() noQuery",
)
_CMSET = Grammar("main", "clear force NOALTernatives")


def xtset(session: Session, call: Call) -> None:
    """Declare the panel variable and, if there is one, the time variable.

    Syntax:
        xtset [panelvar [timevar]] [, clear delta(#) yearly quarterly monthly ... format(%fmt)]
    Example:
        xtset id year
    """
    _declare_panel(session, call, lone_variable_is_time=False)


def tsset(session: Session, call: Call) -> None:
    """Declare the time variable, for operators such as L. and D.

    Syntax:
        tsset [[panelvar] timevar] [, clear delta(#) yearly quarterly monthly ... format(%fmt)]
    Example:
        tsset year
    """
    _declare_panel(session, call, lone_variable_is_time=True)


def _declare_panel(session: Session, call: Call, lone_variable_is_time: bool) -> None:
    parsed, data = _XTSET.parse(call.text), session.data
    if "clear" in parsed.options:
        declare_panel(data, Panel())
        return
    panel = panel_of(data)
    if parsed.main:
        names = variables.varlist(session, parsed.main)
        if len(names) > 2:
            raise StataError(103, "too many variables specified")
        unit, time = [*names, ""][:2] if names[1:] or not lone_variable_is_time else ("", names[0])
        panel = Panel(unit, time, evaluate_number(session, parsed.options.text("delta", "1")))
    if not (panel.time if lone_variable_is_time else panel.unit):
        what, rc = ("time", 111) if lone_variable_is_time else ("panel", 459)
        raise StataError(rc, f"{what} variable not set; use {call.word} varname ...")
    data.sort([name for name in panel[:2] if name])
    _check_panel(data, panel)
    _format_time(data, panel, parsed.options)
    declare_panel(data, panel)
    _report_panel(session, panel, silent="noquery" in parsed.options)


def _check_panel(data: Dataset, panel: Panel) -> None:
    names = [name for name in (panel.unit, panel.time) if name]
    for name in names:
        if data[name].is_string:
            hint = f"{name} is a string variable; egen id = group({name}) makes a number of it."
            raise StataError(109, "string variables not allowed in varlist", hint)
        if np.any(data[name].values % 1 > 0):
            raise StataError(451, f"{name} must contain only integer values")
    if not panel.delta > 0:
        raise StataError(198, "option delta() must be positive")
    if panel.time:
        steps, rows = _time_steps(data, panel)
        if np.any(steps == 0):
            row = rows[steps == 0][0]
            where = " and ".join(f"{n} = {general(data[n].values[row], 12)}" for n in names)
            within = "within panel" if panel.unit else "in sample"
            raise StataError(451, f"repeated time values {within}", f"{where} occurs twice.")
        if np.any(steps % panel.delta > 0) and panel.delta != 1:
            raise StataError(451, "time values with period less than delta() found")


def _time_steps(data: Dataset, panel: Panel) -> tuple[Floats, Integers]:
    """The steps in time between neighbouring rows of one panel, and the rows that they start at."""
    steps = np.diff(data[panel.time].values)
    same_unit = np.diff(data[panel.unit].values) == 0 if panel.unit else True
    rows = np.flatnonzero(same_unit & ~np.isnan(steps))
    return steps[rows], rows


def _format_time(data: Dataset, panel: Panel, options: Options) -> None:
    if not panel.time:
        options.refuse(f"delta format {' '.join(_UNITS)}", "It needs a time variable.")
    elif chosen := options.one_of(f"format {' '.join(_UNITS)}"):
        format = options.text("format") or _UNITS[chosen][0]
        formatted(0, format)
        data.describe(panel.time, format=format)


def _report_panel(session: Session, panel: Panel, silent: bool) -> None:
    data, lines = session.data, []
    session.r = {"panelvar": panel.unit, "timevar": panel.time}
    if panel.unit:
        balance = _balance(data, panel)
        units = data[panel.unit].values
        session.r |= {"balanced": balance, "imin": _least(units), "imax": -_least(-units)}
        lines.append(("Panel variable", f"{panel.unit} ({balance})"))
    if panel.time:
        time = data[panel.time]
        first, last = _least(time.values), -_least(-time.values)
        gaps = int(np.sum(_time_steps(data, panel)[0] > panel.delta))
        span = " to ".join(formatted(end, time.format).strip() for end in (first, last))
        but = {0: "", 1: ", but with a gap"}.get(gaps, ", but with gaps")
        unit = next((noun for f, noun in _UNITS.values() if time.format.startswith(f)), "unit")
        session.r |= {"tmin": first, "tmax": last, "tdelta": panel.delta, "gaps": float(gaps > 0)}
        lines += [
            ("Time variable", f"{panel.time}, {span}{but}"),
            ("Delta", plural(panel.delta, unit)),
        ]
    if not silent:
        width = len(lines[0][0])
        session.out.lines(["", *(f"{title:>{width}}: {text}" for title, text in lines)])


def _least(values: Floats) -> float:
    return float(np.fmin.reduce(values)) if len(values) else np.nan


def _balance(data: Dataset, panel: Panel) -> str:
    sizes = data.groups([panel.unit]).sizes
    if np.any(sizes != sizes[:1]):
        return "unbalanced"
    if not panel.time:
        return "balanced"
    same_times = len(level_codes(data[panel.time].values)[0]) == sizes.max(initial=0)
    return "strongly balanced" if same_times else "weakly balanced"


def cmset(session: Session, call: Call) -> None:
    """Declare the case and alternatives variables of choice data.

    With three variables the data are a panel, and _caseid is created to number its cases.

    Syntax:
        cmset [caseidvar altvar] [, clear force]
        cmset panelvar timevar altvar [, force]
    Example:
        cmset id mode
    """
    parsed, data = _CMSET.parse(call.text), session.data
    if "noalternatives" in parsed.options:
        raise unsupported("cmset, noalternatives", "Every model here needs the alternatives.")
    if "clear" in parsed.options:
        declare_choices(data, Choices())
        return
    names = variables.varlist(session, parsed.main) if parsed.main else []
    choices = _new_choices(session, names) if names else choices_of(data)
    if not choices.case:
        raise StataError(459, "data not cmset", "Declare them with cmset CASEID ALTERNATIVE.")
    data.numbers(choices.case)
    data.sort(choices[:2])
    if "force" not in parsed.options:
        _check_choices(session, choices)
    declare_choices(data, choices)
    session.r = {"caseid": choices.case, "altvar": choices.alternatives}
    session.out.lines(
        [
            "",
            f"     Case ID variable: {choices.case}",
            f"Alternatives variable: {choices.alternatives}",
        ]
    )


def _new_choices(session: Session, names: list[str]) -> Choices:
    if len(names) == 2:
        return Choices(*names)
    if len(names) != 3:
        raise StataError(102 if len(names) < 2 else 103, "cmset takes two or three variables")
    keys = session.data.columns(names[:2])
    incomplete = is_missing(keys[0]) | is_missing(keys[1])
    numbers = np.where(incomplete, np.nan, group_codes(keys)[0] + 1.0)
    session.data.put("_caseid", Variable.of(numbers, label="Case ID"))
    session.out.line(f"note: case identifier _caseid generated from {names[0]} and {names[1]}.")
    return Choices("_caseid", names[2], panel=names[0])


def _check_choices(session: Session, choices: Choices) -> None:
    case, alternative = session.data.columns(choices[:2])
    known = ~is_missing(case) & ~is_missing(alternative)
    case, alternative = case[known], alternative[known]
    pairs = Groups.of_runs([case, alternative])
    if np.any(pairs.sizes > 1):
        where = f"{choices.case} = {general(case[pairs.starts[pairs.sizes > 1][0]], 12)}"
        message = "at least one choice set has more than one instance of the same alternative"
        raise StataError(459, message, f"The first such case is {where}.")
    sizes = Groups.of_runs([case]).sizes
    if np.any(sizes != sizes[:1]):
        session.out.line(
            "note: alternatives are unbalanced across choice sets; choice sets of different\n"
            "      sizes found."
        )
