"""Small helpers of old ado-files, which leave their results in $S_1 as well as in s()."""

from __future__ import annotations

import math

from pystatml.commands.language.skipped import note_skipped
from pystatml.commands.language.syntax_lists import check_count
from pystatml.commands.programming.samples import panel_variable
from pystatml.errors import invalid_syntax
from pystatml.estimation.reporting import STYLE_OPTIONS
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.old_language import FIRST_VERSION_WITH_LONG_NAMES
from pystatml.runtime.session import Session
from pystatml.runtime.system_values import system_value
from pystatml.syntax.declarations import FREE_TEXT, Leads, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import parse_options

_UNABBREV = Grammar("main", "min(integer:0..) max(real:0..)")
_NAME = Grammar("main")
_NOTHING = Grammar()
_SVYOPTS = Grammar(
    "main",
    "SUBpop() NOSVYadjust *",
    lambda parsed: parse_options(parsed.options.others, f"{STYLE_OPTIONS} *"),
)


@declares(_UNABBREV)
def unabbrev(session: Session, call: Call) -> None:
    """Put the full names of a varlist into s(varlist) and $S_1, and their number into $S_2.

    Syntax:
        unabbrev [varlist] [, min(#) max(#)]
    Example:
        unabbrev exper*
    """
    parsed = _UNABBREV.parse(call.text)
    names, options = variables.varlist(session, parsed.main) if parsed.main else [], parsed.options
    check_count(names, options.integer("min", 0), options.real("max", math.inf))
    session.s = {"varlist": " ".join(names), "k": str(len(names))}
    session.globals.update(S_1=" ".join(names), S_2=str(len(names)))


@declares(_NAME)
def panel_option(session: Session, call: Call) -> None:
    """Name the panel variable in s(ivar), or the time variable in s(timevar), and in $S_1.

    Syntax:
        xt_iis [varname]
        xt_tis [varname]
    Example:
        xt_iis nr
    """
    is_unit = call.word == "xt_iis"
    name = panel_variable(session, "i" if is_unit else "t", _NAME.parse(call.text).main)
    session.s = {"ivar" if is_unit else "timevar": name}
    session.globals["S_1"] = name


@declares(_NOTHING)
def is_svy(session: Session, call: Call) -> None:
    """Say in r(is_svy) whether the last fit used a survey design.

    Syntax:
        is_svy
    Example:
        is_svy
    """
    _NOTHING.parse(call.text)
    session.r = {"is_svy": float(session.e.macro("prefix") == "svy" or "N_psu" in session.e)}


@declares(_SVYOPTS)
def svyopts(session: Session, call: Call) -> None:
    """Sort options into those for ml model's survey design, those for ml display, and the rest.

    Syntax:
        svyopts model_macro display_macro [rest_macro] [, options]
    Example:
        svyopts forml fordisplay others, subpop(union) level(90) difficult
    """
    parsed = _SVYOPTS.parse(call.text)
    if len(names := parsed.main.split()) not in (2, 3):
        raise invalid_syntax("Name two local macros, or three.")
    others = "*" if len(names) == 3 else ""
    shown = parse_options(parsed.options.others, f"{STYLE_OPTIONS} {others}")
    texts = f"svy {parsed.options.typed}".strip(), shown.typed, shown.others
    session.locals.update(zip(names, texts, strict=False))
    session.s = {"subpop": parsed.options.text("subpop")}


@declares(FREE_TEXT)
def query(session: Session, call: Call) -> None:
    """`query born` puts the date of the Stata that is followed into $S_1. The rest is skipped.

    A program of version 6 is given a day in October 2001. Such a program asks in order to choose
    between its own code and routines that Stata gained later, which are not here.

    Syntax:
        query [born | ...]
    Example:
        query born
    """
    if call.text != "born":
        note_skipped(session, call, "has creturn list for its settings")
        return
    is_old = session.frame.version < FIRST_VERSION_WITH_LONG_NAMES
    day = "25 Oct 2001" if is_old else system_value(session, "born_date")
    session.out.line(str(day))
    session.globals["S_1"] = session.computed_macro(f'=date("{day}", "DMY")')


@declares(_NAME)
def copy_label(session: Session, call: Call) -> None:
    """Label a variable with the label of another, or with that one's name if it has none.

    Syntax:
        _crcslbl target source
    Example:
        generate copy = educ
        _crcslbl copy educ
    """
    names = variables.varlist(session, _NAME.parse(call.text).main)
    check_count(names, 2, 2)
    session.data.describe(names[0], label=session.data[names[1]].label or names[1])


@declares(Leads("quietly by {}".format))
def quietly_by(session: Session, call: Call) -> None:
    """Short for quietly by; qbys is short for quietly bysort.

    Syntax:
        qby varlist: command
    Example:
        qbys nr: generate first = _n == 1
    """
    execute(session, f"quietly {call.word[1:]} {call.text}")
