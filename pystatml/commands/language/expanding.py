"""Commands that write out abbreviated lists of numbers and variables."""

from __future__ import annotations

import math

import numpy as np

from pystatml.commands.language import syntax_lists
from pystatml.commands.language.syntax_options import spelled_numlist
from pystatml.data import terms
from pystatml.data.matrix import Matrix
from pystatml.data.variable import Variable
from pystatml.errors import invalid_option, invalid_syntax, no_observations
from pystatml.inference.collinearity import independent_columns
from pystatml.inference.estimates import Results
from pystatml.numerics.arrays import Mask
from pystatml.runtime import design, variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import NumlistLimits, parse_bounds
from pystatml.syntax.varlists import Term

FIRST_VERSION_WITH_OMITTED = 11

_NUMLIST = Grammar(
    "main",
    "ASCending DESCending INTeger MISSingokay min(integer:0..) max(real:0..) Range() sort "
    "[ascending|descending]",
)
_UNAB = Grammar("main", "min(integer:0..) max(real:0..) name()")
_FVEXPAND = Grammar("main if in")
_FVREVAR = Grammar("main if in", "List stub() SUBstitute")
_RMCOLL = Grammar(
    "main if in fweight aweight pweight iweight",
    "NOCONstant COLlinear EXPand FORCEdrop CONStant mlogit Baseoutcome(real) "
    "logit probit touse() NOSKIPline [logit|probit]",
)


@declares(_NUMLIST)
def numlist(session: Session, call: Call) -> None:
    """Write out a list of numbers into r(numlist).

    Syntax:
        numlist "numlist" [, ascending descending integer missingokay min(#) max(#)
            range(operator # [operator #]) sort]
    Example:
        numlist "1/3 10(5)20"
        display "`r(numlist)'"
    """
    parsed = _NUMLIST.parse(call.text)
    options = parsed.options
    limits = NumlistLimits(
        options.integer("min", 1),
        options.real("max", math.inf),
        "integer" in options,
        "missingokay" in options,
        {"ascending": 1, "descending": -1, "": 0}[options.one_of("ascending descending")],
        parse_bounds(options.text("range")),
    )
    session.r = {"numlist": spelled_numlist(scan.unquote(parsed.main), limits, "sort" in options)}


@declares(_UNAB)
def unab(session: Session, call: Call) -> None:
    """Put the full names of a varlist into a local. tsunab and fvunab allow operators.

    Syntax:
        unab name : [varlist] [, min(#) max(#) name(text)]
    Example:
        unab terms : exper*
        display "`terms'"
    """
    macro, colon, rest = call.text.partition(":")
    if not colon or not f"_{macro.strip()}".isidentifier() or not macro:
        raise invalid_syntax(f"Write {call.word} NAME : VARLIST.")
    parsed, words = _UNAB.parse(rest), []
    if parsed.main:
        factors, shifts = call.word == "fvunab", call.word != "unab"
        listed = syntax_lists.allowed_terms(session, parsed.main, factors, shifts)
        words = list(map(syntax_lists.spelled, listed))
    options = parsed.options
    syntax_lists.check_count(words, options.integer("min", 1), options.real("max", math.inf))
    session.locals[macro.strip()] = " ".join(words)


@declares(_FVEXPAND)
def fvexpand(session: Session, call: Call) -> None:
    """Write out factor variables, one name for each level, into r(varlist).

    Syntax:
        fvexpand [varlist] [if] [in]
    Example:
        fvexpand i.occupation##c.exper
    """
    listed, rows = _terms_and_rows(session, _FVEXPAND.parse(call.text))
    names = design.expanded_names(session.data, listed, rows)
    session.r = {"varlist": " ".join(names), **syntax_lists.operator_flags(listed)}


@declares(_FVREVAR)
def fvrevar(session: Session, call: Call) -> None:
    """Make temporary variables for terms with operators, and name them in r(varlist).

    Syntax:
        fvrevar [varlist] [if] [in] [, list stub(name)]
    Example:
        fvrevar i.occupation exper
    """
    parsed, data = _FVREVAR.parse(call.text), session.data
    if "list" in parsed.options:
        listed = variables.terms(session, parsed.main)
        names = list(dict.fromkeys(factor.variable for term in listed for factor in term))
    else:
        listed, rows = _terms_and_rows(session, parsed)
        names, stub = design.expanded_names(data, listed, rows), parsed.options.text("stub")
        operated = [place for place, name in enumerate(names) if name not in data]
        for number, place in enumerate(operated, 1):
            term, names[place] = (
                names[place],
                f"{stub}{number}" if stub else session.temporary_name(),
            )
            values = design.columns_named(data, [term])[:, 0] * terms.is_estimated(term)
            data.add(names[place], Variable.of(values))
    session.r = {"varlist": " ".join(names)}


@declares(_RMCOLL)
def rmcoll(session: Session, call: Call) -> None:
    """Mark collinear variables as omitted, or drop them, in r(varlist).

    Syntax:
        _rmcoll [varlist] [if] [in] [weight] [, noconstant collinear expand forcedrop]
        _rmcoll depvar [varlist] [if] [in] [weight], mlogit [baseoutcome(#) options]
        _rmcoll depvar varlist [if] [in] [weight], {logit|probit} [touse(marker) noconstant]
    Example:
        _rmcoll exper educ year
    """
    parsed = _RMCOLL.parse(call.text)
    if parsed.options.one_of("logit probit"):
        _without_perfect_predictors(session, parsed)
        return
    parsed.options.refuse("touse noskipline", "It goes with logit or probit.")
    listed, rows = _terms_and_rows(session, parsed)
    if listed and not rows.any():
        raise no_observations()
    outcome = listed.pop(0)[0].name if "mlogit" in parsed.options and listed else ""
    outcomes = _outcomes(session, parsed, outcome, rows) if outcome else {}
    if not outcome:
        parsed.options.refuse("baseoutcome", "It goes with the option mlogit.")
    names = design.expanded_names(session.data, listed, rows)
    collinear = [] if "collinear" in parsed.options else _collinear(session, parsed, names, rows)
    for name in collinear:
        session.out.line(f"note: {name} omitted because of collinearity.")
    names = [terms.marked_omitted(name) if name in collinear else name for name in names]
    kept = list(filter(terms.is_estimated, names))
    drops = "forcedrop" in parsed.options or session.frame.version < FIRST_VERSION_WITH_OMITTED
    shown = kept if drops else names
    varlist = " ".join([outcome, *shown]).strip()
    session.r = {"k_omitted": float(len(names) - len(kept)), "varlist": varlist, **outcomes}


def _outcomes(session: Session, parsed: Parsed, name: str, rows: Mask) -> Results:
    """The base is the most frequent outcome, unless one is named."""
    levels, codes = np.unique(session.data.numbers(name)[rows], return_inverse=True)
    counts = np.bincount(codes, weights_of(session, parsed.weight, rows)[rows])
    base = parsed.options.real("baseoutcome", float(levels[counts.argmax()]))
    if base not in levels:
        raise invalid_option("baseoutcome", f"{name} never takes that value in the sample.")
    place = float(np.searchsorted(levels, base) + 1)
    return {
        "k_out": float(len(levels)),
        "ibaseout": place,
        "baseout": base,
        "out": Matrix.of(levels),
    }


def _without_perfect_predictors(session: Session, parsed: Parsed) -> None:
    """logit itself says which terms and rows it would leave out."""
    options, before = parsed.options, session.e
    weight = f"[{parsed.weight.kind} = {parsed.weight.expression}]" if parsed.weight else ""
    passed = " ".join(option for option in ("noconstant", "collinear") if option in options)
    try:
        with session.inner_work():
            model = f"{parsed.main} {parsed.qualifiers} {weight}"
            execute(session, f"logit {model}, {passed} iterate(0) nolog nocoef")
        e = session.e
    finally:
        session.e = before
    if marker := options.text("touse"):
        rows = e.in_sample(session.data).astype(np.float64)
        session.data.put(marker, session.data[marker].with_values(rows))
    names = [name.name for name in e.names if name.name != "_cons"]
    kept = list(filter(terms.is_estimated, names))
    shown = [e.macro("depvar"), *(kept if "forcedrop" in options else names)]
    session.r = {"k_omitted": float(len(names) - len(kept)), "varlist": " ".join(shown)}


def _collinear(session: Session, parsed: Parsed, names: list[str], rows: Mask) -> list[str]:
    names = list(filter(terms.is_estimated, names))
    columns = design.columns_named(session.data, names, np.flatnonzero(rows))
    is_kept = independent_columns(columns, "noconstant" not in parsed.options)
    return [name for name, kept in zip(names, is_kept, strict=True) if not kept]


def _terms_and_rows(session: Session, parsed: Parsed) -> tuple[list[Term], Mask]:
    listed = variables.terms(session, parsed.main)
    rows = selected_rows(session, parsed) & design.complete_rows(session.data, listed)
    weights_of(session, parsed.weight, rows)
    return listed, rows
