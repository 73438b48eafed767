"""ml and its subcommands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from pystatml.commands.graphs.memory import Graphs
from pystatml.commands.ml import checking, display
from pystatml.commands.ml.convergence import Unconverged, forgive_stages
from pystatml.commands.ml.derivatives import foreseen_kind, kind_lines, settled_kind
from pystatml.commands.ml.equations import check_equation_options
from pystatml.commands.ml.evaluator import likelihood_of
from pystatml.commands.ml.listings import description
from pystatml.commands.ml.maximizing import fitted, require_no_scores
from pystatml.commands.ml.methods import Method
from pystatml.commands.ml.model import MODEL_OPTIONS, Model, check_variance
from pystatml.commands.ml.old_ml import shared_coefficients, stops_without_error
from pystatml.commands.ml.resampling import resampled
from pystatml.commands.ml.running import parse_bounds, running, search
from pystatml.commands.ml.scores import score, score_variables
from pystatml.commands.ml.state import State, current_model, set_model
from pystatml.data.matrix import Name
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.maximizing import (
    MAXIMIZE_OPTIONS,
    controls_from,
    initial_values,
    parse_techniques,
    shows_log,
)
from pystatml.estimation.reporting import table_style
from pystatml.estimation.vce import VCE_OPTIONS
from pystatml.inference.estimates import find_coefficient
from pystatml.output.formats import count, fixed
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Dispatch, Leads, ParsedBy, declares, explains
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.old_spellings import modern_ml
from pystatml.syntax.options import Options

_FIT_OPTIONS = f"""
    SEArch({{on|off|Quietly|NORESCale}})
                     -- Whether to look for better starting values first; on by default. quietly
                     -- does so without a log, and norescale without trying multiples of them.
    Repeat(integer:0..)
                     -- The number of further random starting values to try; 0 by default.
    Bounds(list)     -- The range in which each equation's starting value is sought, as in
                     -- bounds(lnsigma -2 2). By default there is no limit.
    NOWARNing        -- Do not print "convergence not achieved" as a warning.
    novce            -- Store zeros in e(V), for a fit that only gives starting values.
    SCore(newvars)   -- Store each equation's score in a new variable; stub* names them all.
    NOCLEAR          -- Keep the model after the fit, so that ml maximize can go on. By default it
                     -- is cleared.
    NOOUTput         -- Do not show the results.
    {MAXIMIZE_OPTIONS}
"""
_ONE_LINE_OPTIONS = """
    MAXimize      -- Fit the model at once and show no table, as a command of your own would. The
                  -- options of ml maximize may then be given too.
    INIT(values)  -- The starting values, as for ml init; zeros by default.
    Level(real:10..99.99)
                  -- With maximize, the confidence level in percent; 95 by default.
"""
_MODEL = Grammar(
    "main if in fweight aweight pweight iweight",
    f"{MODEL_OPTIONS} {_ONE_LINE_OPTIONS} {_FIT_OPTIONS}",
    lambda parsed: check_variance(parsed.options),
)
_OF_THE_MODEL = f"{VCE_OPTIONS} Constraints() INIT()"
_MAXIMIZE = Grammar(
    "",
    f"negh {_FIT_OPTIONS} {display.OPTIONS} {_OF_THE_MODEL}",
    lambda parsed: parsed.options.refuse(_OF_THE_MODEL, "It belongs on ml model."),
)
_DISPLAY = Grammar("", f"{display.OPTIONS} TItle()")
_SEARCH_OPTIONS = """
    Repeat(integer:0..)
                     -- The number of random starting values to try; 10 by default.
    LOg              -- Show the stages of the search, which is the default.
    NOLOg            -- Do not show them.
    TRace            -- Also show the values after each stage.
    RESTart          -- Draw new values even if the current ones are feasible.
    NORESCale        -- Do not try multiples of the best values.
"""
_SEARCH = Grammar("main", _SEARCH_OPTIONS)
_NOTHING = Grammar()
_SEARCH_TRIES = 10


def _check_model(text: str) -> None:
    parsed = _MODEL.parse(text)
    method, rest = scan.first_word(parsed.main)
    Method.named(method)
    parse_techniques(parsed.options.text("technique", "nr"))
    check_equation_options(rest)


@declares(ParsedBy(_check_model))
def _model(session: Session, call: Call, text: str) -> None:
    set_model(session, None)
    parsed = _MODEL.parse(text)
    options = parsed.options
    model = Model(session, call, parsed)
    controls = controls_from(session, options)
    if model.method.gives_total and not model.method.order:
        require_no_scores(model, controls)
    _take_null_model(session, model, options)
    if "init" in options:
        _set_values(session, model, options.raw("init"))
    if "maximize" in options:
        if failure := _fit(session, call, model, options):
            if not session.frame.program:  # the ml display that would follow is never reached
                display.show(session, _DISPLAY.parse("").options)
            failure.report(session, options)
    else:
        set_model(session, model)


def _take_null_model(session: Session, model: Model, options: Options) -> None:
    e = session.e
    if "continue" in options:
        if "b" not in e or "ll" not in e:
            raise StataError(301, "last estimates not found", "continue follows a smaller model.")
        model.null = e.scalar("rank"), e.scalar("ll")
        for name, value in zip(e.names, e.b, strict=True):
            if (position := find_coefficient(tuple(model.names), *name)) is not None:
                model.b[position] = value
    if "lf0" in options:
        numbers = options.numlist("lf0")
        if len(numbers) != 2 or np.isnan(numbers).any():
            raise invalid_option("lf0", "It takes a number of parameters and a log likelihood.")
        model.null = numbers[0], numbers[1]


def _set_values(session: Session, model: Model, text: str) -> None:
    """A fit by probit or the like names its equation after the outcome, which is understood."""
    layout, errors = model.layout, []
    outcomes = {eq.name: eq.statement.depvars[0] for eq in model.equations if eq.statement.depvars}
    for names in (layout.names, [Name(outcomes.get(eq, eq), name) for eq, name in layout.names]):
        try:
            values = initial_values(session, text, names, layout.spread(model.b), "init")
        except StataError as error:
            errors.append(error)
        else:
            model.b = values[layout.estimated]
            return
    raise errors[0]


def _fit(session: Session, call: Call, model: Model, options: Options) -> Unconverged | None:
    """A failure to converge is returned, to be reported after the table."""
    if "score" in options:
        score_variables(session, options.text("score"), len(model.equations))
    start, estimates = model.b, fitted(session, model, options)
    estimates.details.level = table_style(session, options).level
    forgive_stages(session, start, estimates)
    is_converged = estimates.scalar("converged") == 1
    if model.resampling and is_converged:
        estimates = resampled(model, options, estimates)
    session.post(estimates)
    set_model(session, model if "noclear" in options else None)
    if "score" in options:
        score(session, call, options.text("score"))
    is_only_evaluated = options.integer("iterate", None) == 0 and not model.resampling
    if is_converged or is_only_evaluated:
        return None
    return Unconverged(estimates, is_fatal=not stops_without_error(model, options))


@declares(_MAXIMIZE)
def _maximize(session: Session, call: Call, text: str) -> None:
    model, given = current_model(session, "maximize"), _MAXIMIZE.parse(text).options
    table_style(session, given)  # a bad option fails before the fit
    options = model.options.merged(given)
    failure = _fit(session, call, model, options)
    with session.out.muted("nooutput" in options):
        display.show(session, given)
    if failure:
        failure.report(session, options)


@declares(_DISPLAY)
def _display(session: Session, call: Call, text: str) -> None:
    display.show(session, _DISPLAY.parse(text).options)


def _old_display(session: Session, call: Call, text: str) -> None:
    """ml mlout was given the name of the command whose results it should show."""
    display.show(session, _DISPLAY.parse(f", {scan.partition(text, ',')[1] or ''}").options)


def _init(session: Session, call: Call, text: str) -> None:
    _set_values(session, current_model(session, "init"), text)


@declares(_SEARCH)
def _search(session: Session, call: Call, text: str) -> None:
    model, parsed = current_model(session, "search"), _SEARCH.parse(text)
    options, bounds = parsed.options, parse_bounds(model, parsed.main)
    with running(session, model) as evaluator:
        search(
            evaluator,
            bounds,
            options.integer("repeat", _SEARCH_TRIES),
            is_logged=shows_log(session, options),
            rescale="norescale" not in options,
            restart="restart" in options,
            trace="trace" in options,
        )


@declares(_NOTHING)
def _check(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    with running(session, current_model(session, "check")) as evaluator:
        checking.check(evaluator)


@declares(_NOTHING)
def _report(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    with running(session, current_model(session, "report")) as evaluator:
        checking.report(evaluator)


@declares(_NOTHING)
def _query(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    model = session.state(State).model
    if model is None:
        session.out.line("(no ml model defined)")
    else:
        session.out.lines(description(model, kind_lines(_expected_derivatives(session, model))))


def _expected_derivatives(session: Session, model: Model) -> str:
    if kind := settled_kind(session, model) or model.derivatives:
        return kind
    try:
        with running(session, model) as evaluator:
            return foreseen_kind(likelihood_of(evaluator, 0))
    except StataError as error:  # the program may be defined after the model, for one
        return f"not yet known: {error.message}"


@declares(_NOTHING)
def _footnote(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    display.footnote(session)


@declares(_NOTHING)
def _clear(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    set_model(session, None)


@declares(_NOTHING)
def _hold(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    state = session.state(State)
    state.held.append(state.model)
    set_model(session, None)


@declares(_NOTHING)
def _unhold(session: Session, call: Call, text: str) -> None:
    _NOTHING.parse(text)
    if not (held := session.state(State).held):
        raise StataError(198, "no ml model is held", "ml unhold follows ml hold.")
    set_model(session, held.pop())


def _graph(session: Session, call: Call, text: str) -> None:
    session.state(Graphs).forget()
    session.out.line("note: the graph is skipped; pystata-ml draws none for ml")


def _trace(session: Session, call: Call, text: str) -> None:
    session.state(State).is_tracing = abbreviations.choose(text, "on off", "ml trace") == "on"


def _count(session: Session, call: Call, text: str) -> None:
    state = session.state(State)
    if text:
        is_on = abbreviations.choose(text, "on off clear", "ml count") != "off"
        state.calls, state.seconds = Counter() if is_on else None, {}
    elif state.calls is None:
        session.out.line("(calls are not being counted; give ml count on)")
    else:
        session.out.lines(["", f"{'todo':>6}{'Calls':>10}{'Seconds':>11}"])
        for todo, calls in sorted(state.calls.items()):
            session.out.line(f"{todo:6}{count(calls):>10}{fixed(state.seconds[todo], 3):>11}")
        session.r = {
            "calls": float(state.calls.total()),
            "seconds": float(sum(state.seconds.values())),
        }


_SUBCOMMANDS: dict[str, Callable[[Session, Call, str], None]] = {
    "MODel": _model, "INit": _init, "SEArch": _search, "MAXimize": _maximize, "DIsplay": _display,
    "CHeck": _check, "Query": _query, "REPort": _report, "score": score, "FOOTnote": _footnote,
    "clear": _clear, "trace": _trace, "count": _count, "hold": _hold, "unhold": _unhold,
    "GRaph": _graph, "MLOut": _old_display, "PLot": _graph,
}  # fmt: skip


_ML = Dispatch("ml", _SUBCOMMANDS, default="display")


def _checked(text: str) -> str:
    """The command that an old form stands for."""
    if not (old := modern_ml(text)):
        _ML.check(text)
    return old


@explains({
    "Options of ml model": _ONE_LINE_OPTIONS + MODEL_OPTIONS,
    "Options of ml search": _SEARCH_OPTIONS,
    "Options of ml maximize": _FIT_OPTIONS,
    "Options of ml display and ml maximize": display.OPTIONS,
})  # fmt: skip
@declares(Leads(_checked))
def ml(session: Session, call: Call) -> None:
    """Maximize a likelihood that a program of your own, the evaluator, computes.

    `ml model` names the evaluator and its equations, each of which is a linear index or a single
    parameter. `ml maximize` then fits the model. Between the two, `ml check` tests the evaluator,
    and `ml init` or `ml search` sets the starting values. The method says what the evaluator
    computes:

    lf -- The log likelihood of each row, from the values of the equations. This is the simplest.
    lf0; lf1; lf2 -- The same from the coefficients, with no derivatives, with the first, or with
        the second too.
    gf0 -- A log likelihood for each row, or for each group(), such as a panel.
    d0; d1; d2 -- The total log likelihood, with no derivatives, with the gradient, or with the
        Hessian too.

    docs/reference/ml.md shows how to write an evaluator.

    Syntax:
        ml model method program ([name:] [depvars =] [indepvars] [, noconstant offset(varname)
            exposure(varname)]) ... [/name ...] [if] [in] [weight] [, title(text) missing collinear
            nopreserve group(varname) constraints(numlist) technique(list) vce(vcetype) negh
            waldtest(#) lf0(#k #ll) continue obs(#) crittype(text) diparm(text) svy subpop(varname)
            maximize init(values)]
        ml init {[eq:]name=# ... | /name=# ... | matname [, skip] | values, copy}
        ml search [[eq] #low #high ...] [, repeat(#) restart norescale nolog trace]
        ml maximize [, search(on|off|quietly|norescale) repeat(#) bounds(list) score(newvars)
            nowarning novce noclear nooutput maximize_options display_options]
        ml display [, level(#) first neq(#) showeqns plus noheader nofootnote diparm(text)
            eform[(title)]|or|rrr|irr|hr|shr display_options]
        ml score [type] {newvars | stub*} [if] [in] [, equation(eq) missing]
        ml {check | query | report | footnote | clear | hold | unhold}
        ml trace {on|off}
        ml count [on|off|clear]
    Example:
        program normal_lf
            args lnf mean lnsigma
            quietly replace `lnf' = lnnormalden($ML_y1, `mean', exp(`lnsigma'))
        end
        ml model lf normal_lf (lwage = educ exper) /lnsigma
        ml maximize
    """
    if old := modern_ml(call.text):
        execute(session, old)
        return
    handler, rest = _ML.chosen(call.text)
    with shared_coefficients(session):
        handler(session, call, rest)
