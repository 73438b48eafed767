"""Commands that declare panels, time series and choice data."""

from __future__ import annotations

import re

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
from pystatml.data.groups import Groups, group_codes, incomplete_rows, level_codes
from pystatml.data.missing import is_missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.formats import formatted, general, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.expressions import evaluate_number
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_UNITS = {
    "daily": ("%td", "day"), "weekly": ("%tw", "week"), "monthly": ("%tm", "month"),
    "quarterly": ("%tq", "quarter"), "halfyearly": ("%th", "halfyear"), "yearly": ("%ty", "year"),
    "generic": ("%tg", "unit"), "clocktime": ("%tc", "millisecond"),
}  # fmt: skip
#: What delta() may count in, beside the time variable's own unit, as multiples of that.
_LONGER_UNITS: dict[str, dict[str, float]] = {
    "day": {"week": 7},
    "millisecond": {"second": 1e3, "minute": 6e4, "hour": 36e5, "day": 864e5, "week": 6048e5},
}
_DELTA = re.compile(r"(.*[\d)])\s+([a-z]+?)s?")
_XTSET = Grammar(
    "main",
    "clear DELta() Clocktime Daily Weekly Monthly Quarterly Halfyearly Yearly Generic Format() "
    "noQuery [format|clocktime|daily|weekly|monthly|quarterly|halfyearly|yearly|generic]",
)
_OLDER = Grammar("main")


@declares(_XTSET)
def xtset(session: Session, call: Call) -> None:
    """Declare the panel variable and, if there is one, the time variable.

    The xt estimators need the first, and operators such as L. need the second; see `help
    tsvarlist`. delta() is the step between periods, 1 by default. `xtset` alone shows the
    declaration, which is saved with the data.

    Syntax:
        xtset [panelvar [timevar]] [, clear delta(#) yearly quarterly monthly ... format(%fmt)]
    Example:
        xtset nr year
    """
    _declare_panel(session, call, lone_variable_is_time=False)


@declares(_XTSET)
def tsset(session: Session, call: Call) -> None:
    """Declare the time variable, for operators such as L. and D.

    Syntax:
        tsset [[panelvar] timevar] [, clear delta(#) yearly quarterly monthly ... format(%fmt)]
    Example:
        keep if nr == 13
        tsset year
    """
    _declare_panel(session, call, lone_variable_is_time=True)


@declares(_OLDER)
def iis(session: Session, call: Call) -> None:
    """Declare the panel variable or the time variable alone: the older forms of xtset.

    Syntax:
        {iis|tis} varname
    Example:
        iis nr
        tis year
    """
    name = variables.varname(session, _OLDER.parse(call.text).main)
    session.data.numbers(name)
    panel = panel_of(session.data)
    declare_panel(
        session.data, panel._replace(unit=name) if call.word == "iis" else panel._replace(time=name)
    )


def _declare_panel(session: Session, call: Call, lone_variable_is_time: bool) -> None:
    parsed, data = _XTSET.parse(call.text), session.data
    if _is_cleared(parsed):
        declare_panel(data, Panel())
        return
    panel = (
        _named_panel(session, parsed.main, lone_variable_is_time) if parsed.main else panel_of(data)
    )
    if not (panel.time if lone_variable_is_time else panel.unit):
        what, rc = ("time", 111) if lone_variable_is_time else ("panel", 459)
        raise StataError(rc, f"{what} variable not set; use {call.word} varname ...")
    _format_time(data, panel, parsed.options)
    if "delta" in parsed.options:
        panel = panel._replace(delta=_delta(session, panel, parsed.options.text("delta")))
    lines = _set_panel(session, panel)
    if "noquery" not in parsed.options:
        _show(session, lines)


def _is_cleared(parsed: Parsed) -> bool:
    if "clear" in parsed.options and (parsed.main or len(list(parsed.options)) > 1):
        raise invalid_syntax("The option clear stands alone.")
    return "clear" in parsed.options


def _named_panel(session: Session, text: str, lone_variable_is_time: bool) -> Panel:
    names = variables.varlist(session, text)
    if len(names) > 2:
        raise StataError(103, "too many variables specified")
    if names[1:]:
        return Panel(names[0], names[1])
    return Panel(time=names[0]) if lone_variable_is_time else Panel(names[0])


def _time_unit(format: str) -> str:
    format = re.sub(r"^%-?(?=[td])t?", "%t", format).lower()
    return next((noun for start, noun in _UNITS.values() if format.startswith(start)), "unit")


def _delta(session: Session, panel: Panel, text: str) -> float:
    if not (found := _DELTA.fullmatch(text)):
        return evaluate_number(session, text)
    unit = _time_unit(session.data[panel.time].format)
    multiples = {unit: 1} | _LONGER_UNITS.get(unit, {})
    if found[2] not in multiples:
        raise invalid_option("delta", f"{panel.time} is counted in {unit}s, not in {found[2]}s.")
    return evaluate_number(session, found[1]) * multiples[found[2]]


def _set_panel(session: Session, panel: Panel) -> list[tuple[str, str]]:
    """Sort, check and declare the panel, fill r(), and give the lines that describe it."""
    data = session.data
    data.sort([name for name in panel[:2] if name])
    _check_panel(data, panel)
    declare_panel(data, panel)
    session.r = {"panelvar": panel.unit, "timevar": panel.time}
    units = _describe_units(session, panel) if panel.unit else []
    return units + (_describe_time(session, panel) if panel.time else [])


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


def _describe_units(session: Session, panel: Panel) -> list[tuple[str, str]]:
    balance, units = _balance(session.data, panel), session.data[panel.unit].values
    session.r |= {"balanced": balance, "imin": _least(units), "imax": -_least(-units)}
    return [("Panel variable", f"{panel.unit} ({balance})")]


def _describe_time(session: Session, panel: Panel) -> list[tuple[str, str]]:
    time = session.data[panel.time]
    first, last = _least(time.values), -_least(-time.values)
    gaps = int(np.sum(_time_steps(session.data, panel)[0] > panel.delta))
    start, end = (formatted(each, time.format).strip() for each in (first, last))
    but = {0: "", 1: ", but with a gap"}.get(gaps, ", but with gaps")
    delta = plural(panel.delta, _time_unit(time.format))
    session.r |= {"tmin": first, "tmax": last, "tdelta": panel.delta, "gaps": float(gaps > 0)}
    session.r |= {"tmins": start, "tmaxs": end, "tdeltas": delta, "tsfmt": time.format}
    return [("Time variable", f"{panel.time}, {start} to {end}{but}"), ("Delta", delta)]


def _show(session: Session, lines: list[tuple[str, str]]) -> None:
    width = max(len(title) for title, _ in lines)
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


_CMSET = Grammar("main", "clear force NOALTernatives")


@declares(_CMSET)
def cmset(session: Session, call: Call) -> None:
    """Declare the variables that tell the cases and the alternatives of choice data apart.

    Choice data have a row for each alternative of each case, and the cm commands need this
    declaration. With three variables the data are a panel, in which each person chooses at several
    times. The command then creates _caseid and _panelaltid, and declares the data to `xtset` by
    _panelaltid and time.

    Syntax:
        cmset [caseidvar altvar] [, clear force]
        cmset panelvar timevar altvar [, force]
        cmset {caseidvar | panelvar timevar}, noalternatives
    Example:
        webuse travel, clear
        cmset id mode
    """
    parsed, data = _CMSET.parse(call.text), session.data
    if _is_cleared(parsed):
        declare_choices(data, Choices())
        return
    names = variables.varlist(session, parsed.main) if parsed.main else []
    if "noalternatives" in parsed.options:
        _set_cases_alone(session, names)
        return
    choices = _new_choices(session, names) if names else choices_of(data)
    if choices.case and not choices.alternatives:
        _show_cases_alone(session, choices, [])
        return
    if not choices.case:
        raise StataError(459, "data not cmset", "Declare them with cmset CASEID ALTERNATIVE.")
    data.numbers(choices.case)
    data.sort(choices[:2])
    if "force" not in parsed.options:
        _check_choices(session, choices)
    declare_choices(data, choices)
    lines = [("Case ID variable", choices.case), ("Alternatives variable", choices.alternatives)]
    if names[2:] and "force" not in parsed.options:
        lines = [("Panel data", f"Panels {names[0]} and time {names[1]}"), *lines]
        lines += _set_panel_of_choices(session, names)
        data.sort(choices[:2])
    session.r = {"caseid": choices.case, "altvar": choices.alternatives}
    _show(session, lines)


def _set_cases_alone(session: Session, names: list[str]) -> None:
    if len(names) not in (1, 2):
        message = "cmset, noalternatives takes a case variable, or a panel and a time variable"
        raise StataError(103 if names else 100, message)
    choices, lines = Choices(names[0]), []
    if names[1:]:
        _add_identifier(session, "_caseid", "case", names)
        choices = Choices("_caseid", panel=names[0])
        lines = [("Panel data", f"Panels {names[0]} and time {names[1]}")]
    session.data.numbers(choices.case)
    session.data.sort([choices.case])
    declare_choices(session.data, choices)
    _show_cases_alone(session, choices, lines)


def _show_cases_alone(session: Session, choices: Choices, lines: list[tuple[str, str]]) -> None:
    session.r = {"caseid": choices.case}
    _show(
        session, [*lines, ("Case ID variable", choices.case), ("Alternatives variable", "<none>")]
    )


def _new_choices(session: Session, names: list[str]) -> Choices:
    if len(names) == 2:
        return Choices(*names)
    if len(names) != 3:
        hint = "For cases whose alternatives have no names, add the option noalternatives."
        raise StataError(102 if len(names) < 2 else 103, "cmset takes two or three variables", hint)
    _add_identifier(session, "_caseid", "case", names[:2])
    return Choices("_caseid", names[2], panel=names[0])


def _set_panel_of_choices(session: Session, names: list[str]) -> list[tuple[str, str]]:
    _add_identifier(session, "_panelaltid", "panel by alternatives", names[::2])
    (_, units), *time = _set_panel(session, Panel("_panelaltid", names[1]))
    return [("Panel by alternatives variable", units), *time]


def _add_identifier(session: Session, name: str, what: str, sources: list[str]) -> None:
    keys = session.data.columns(sources)
    numbers = np.where(incomplete_rows(keys), np.nan, group_codes(keys)[0] + 1.0)
    session.data.put(name, Variable.of(numbers, label=f"{what.capitalize()} ID"))
    session.out.line(f"note: {what} identifier {name} generated from {' and '.join(sources)}.")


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
