"""Helpers that settle a command's sample and variables."""

from __future__ import annotations

import numpy as np

from pystatml.data import terms
from pystatml.data.declarations import panel_of
from pystatml.errors import StataError, no_observations
from pystatml.estimation.survey_declaration import declared_design
from pystatml.inference.collinearity import independent_columns
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_PARTS = "main if in fweight aweight pweight iweight"
_RMDCOLL = Grammar(_PARTS, "NOCONStant COLlinear EXPand")
_NOBS = Grammar(_PARTS, "min(integer:0..)")
_XT = Grammar("", "i() t() TREQuired")
_TS = Grammar("main if in", "Panel Onepanel sort")
_TSREPORT = Grammar("if in", "Panel Report")
_MARKER = Grammar("main")


@declares(_RMDCOLL)
def rmdcoll(session: Session, call: Call) -> None:
    """As _rmcoll on the regressors, but fail if they explain the dependent variable exactly.

    Syntax:
        _rmdcoll depvar indepvars [if] [in] [weight] [, noconstant collinear expand]
    Example:
        _rmdcoll lwage educ exper
    """
    parsed, data = _RMDCOLL.parse(call.text), session.data
    outcome, regressors = scan.first_word(parsed.main)
    listed = variables.terms(session, parsed.main)
    if not listed:
        raise StataError(100, "varlist required")
    rows = selected_rows(session, parsed) & design.complete_rows(data, listed)
    weights_of(session, parsed.weight, rows)
    if not rows.any():
        raise no_observations()
    names = filter(terms.is_estimated, design.expanded_names(data, listed[1:], rows))
    columns = design.columns_named(data, [*names, listed[0][0].name], np.flatnonzero(rows))
    is_explained = not independent_columns(columns, "noconstant" not in parsed.options)[-1]
    if is_explained and "collinear" not in parsed.options:
        raise StataError(459, f"{outcome} collinear with {regressors or '_cons'}")
    condition = f"!missing({outcome}) & ({parsed.condition or 1})"
    span = parsed.range and f"in {parsed.range}"
    weight = f"[{parsed.weight.kind} = {parsed.weight.expression}]" if parsed.weight else ""
    execute(session, f"_rmcoll {regressors} if {condition} {span} {weight}, {parsed.options.typed}")


@declares(_NOBS)
def count_observations(session: Session, call: Call) -> None:
    """Count the marked rows in r(N), with frequency weights, and fail if they are too few.

    Syntax:
        _nobs marker [if] [in] [weight] [, min(#)]
    Example:
        _nobs union
    """
    parsed = _NOBS.parse(call.text)
    marker = session.data.numbers(variables.varname(session, parsed.main))
    rows = selected_rows(session, parsed) & (marker != 0)
    weights = weights_of(session, parsed.weight, rows)
    is_repeated = parsed.weight is not None and parsed.weight.kind == "fweight"
    count = float(weights[rows].sum() if is_repeated else rows.sum())
    if count < parsed.options.integer("min", 1):
        raise StataError(2001, "insufficient observations") if count else no_observations()
    session.r = {"N": count}


@declares(_XT)
def panel_variables(session: Session, call: Call) -> None:
    """Name the panel and time variables in r(ivar) and r(tvar). i() and t() declare them anew.

    Syntax:
        _xt [, i(varname) t(varname) trequired]
    Example:
        _xt, i(nr) t(year)
    """
    options = _XT.parse(call.text).options
    session.r = {"ivar": panel_variable(session, "i", options.text("i"))}
    if "t" in options or "trequired" in options or panel_of(session.data).time:
        session.r["tvar"] = panel_variable(session, "t", options.text("t"))
        session.r["tdelta"] = panel_of(session.data).delta


@declares(_TS)
def time_variables(session: Session, call: Call) -> None:
    """Put the names of the time variable and the panel variable into local macros.

    Syntax:
        _ts [time_macro [panel_macro]] [if] [in] [, panel onepanel sort]
    Example:
        xtset nr year
        _ts time unit, panel
    """
    parsed, panel = _TS.parse(call.text), panel_of(session.data)
    if not panel.time:
        raise StataError(111, "time variable not set", "Use tsset.")
    if panel.unit and "panel" not in parsed.options:
        units = session.data.numbers(panel.unit)[selected_rows(session, parsed)]
        if "onepanel" not in parsed.options or len(np.unique(units)) > 1:
            raise StataError(459, "sample may not include multiple panels")
    if "sort" in parsed.options:
        session.data.sort([name for name in (panel.unit, panel.time) if name])
    session.locals.update(zip(parsed.main.split(), (panel.time, panel.unit), strict=False))


@declares(_TSREPORT)
def tsreport(session: Session, call: Call) -> None:
    """Count the gaps in time in r(N_gaps). Without panel, each change of panel is one too.

    Syntax:
        tsreport [if] [in] [, panel report]
    Example:
        xtset nr year
        tsreport if year != 1983, panel
    """
    parsed, data = _TSREPORT.parse(call.text), session.data
    execute(session, "_ts, panel")
    panel = panel_of(data)
    time = data.numbers(panel.time)
    rows = selected_rows(session, parsed) & ~np.isnan(time)
    unit = data.numbers(panel.unit)[rows] if panel.unit else np.zeros(rows.sum())
    order = np.lexsort((time[rows], unit))
    is_same_panel = np.diff(unit[order]) == 0
    is_gap = is_same_panel & (np.diff(time[rows][order]) > panel.delta)
    gaps = int(np.sum(is_gap if "panel" in parsed.options else is_gap | ~is_same_panel))
    session.out.lines(["", f"Number of gaps = {gaps:,}"])
    session.r = {"N": float(rows.sum()), "N_gaps": float(gaps)}


def panel_variable(session: Session, letter: str, given: str) -> str:
    """The variable of the option i() or t(), which is remembered; or else the declared one."""

    def declared() -> str:
        panel = panel_of(session.data)
        return panel.unit if letter == "i" else panel.time

    if given and variables.varname(session, given) != declared():
        execute(session, f"{letter}is {given}")
    if not declared():
        what = "panelvar" if letter == "i" else "timevar"
        raise StataError(459, f"must specify {what}; use xtset", f"Or give the option {letter}().")
    return declared()


@declares(_MARKER)
def svymarkout(session: Session, call: Call) -> None:
    """Set a marker to 0 where a variable of the survey design is missing.

    Syntax:
        svymarkout marker
    Example:
        svyset nr
        mark touse
        svymarkout touse
    """
    marker, survey = _MARKER.parse(call.text).main, declared_design(session.data)
    listed = f"{survey.weight} {survey.strata} {survey.unit} {survey.correction}"
    execute(session, f"markout {marker} {listed}, strok")
    session.s = {"weight": survey.weight} if survey.weight else {}
