"""The _ms_ commands, which describe the names of a matrix's columns."""

from __future__ import annotations

import re
from itertools import groupby

from pystatml.commands.language.posted_estimates import with_omitted_marked
from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.data.terms import Part
from pystatml.errors import StataError, invalid_syntax
from pystatml.inference.estimates import Results, equation_named
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.runtime.stored_results import existing_matrix
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options
from pystatml.syntax.varlists import Factor, Term

_NOTHING, _NAME = Grammar(), Grammar("main")
_OF_MATRIX = Grammar("main", "row")
_EQUATIONS = Grammar("", "MATrix() row")
_ELEMENT = Grammar("", "ELement(integer:1..) EQuation() MATrix() row COMPare")
_MATNAME = Grammar("main", "Rows() Columns() Explicit")
_RANGE = re.compile(r"\.|([1-9]\d*)(?:(\.\.\.)|\.\.(\d+))?")
_EXTRACT = Grammar("main", "MATrix() row EQuation() NOOMITted NOFATAL ex ey")


def _stripe(session: Session, matrix_name: str, options: Options) -> tuple[Name, ...]:
    matrix = existing_matrix(session, matrix_name or options.text("matrix", "e(b)"))
    return matrix.rows if "row" in options else matrix.cols


@declares(_NAME)
def parse_parts(session: Session, call: Call) -> None:
    """Take a coefficient's name apart: r(type), r(name), r(op), r(level), r(base), r(omit).

    For an interaction, r(k_names) counts the parts, whose results are numbered.

    Syntax:
        _ms_parse_parts name
    Example:
        _ms_parse_parts 3.occupation#c.educ
    """
    name = Name.parse(scan.unquote(call.text)).name
    parts = terms.parts_of(name)
    if not name or any("." in part.variable or " " in part.variable for part in parts):
        raise invalid_syntax(f"{name or 'An empty text'} is not the name of one coefficient.")
    is_factor = any(part.level is not None for part in parts)
    if len(parts) == 1:
        found = _described(parts[0], name, "") | {"type": "factor" if is_factor else "variable"}
    else:
        found = {"type": "interaction" if is_factor else "product", "k_names": float(len(parts))}
        for number, (part, text) in enumerate(zip(parts, name.split("#"), strict=True), 1):
            found |= _described(part, text, str(number))
    session.r = found | {"omit": float(not terms.is_estimated(name))}


def _described(part: Part, text: str, suffix: str) -> Results:
    found: Results = {"name": part.variable, "op": text.rpartition(".")[0], "ts_op": part.shift}
    found["omit"] = float(part.mark in ("b", "o"))
    if part.level is not None:
        found |= {"level": float(part.level), "base": float(part.mark == "b")}
    return {name + suffix: value for name, value in found.items() if value != ""}


@declares(_OF_MATRIX)
def omit_info(session: Session, call: Call) -> None:
    """Mark the base and omitted columns of a matrix in r(omit), and count them in r(k_omit).

    Syntax:
        _ms_omit_info matname [, row]
    Example:
        regress lwage i.occupation
        _ms_omit_info e(b)
    """
    parsed = _OF_MATRIX.parse(call.text)
    omitted = [
        not terms.is_estimated(n.name) for n in _stripe(session, parsed.main, parsed.options)
    ]
    session.r = {"k_omit": float(sum(omitted)), "omit": Matrix.of(omitted)}


@declares(_OF_MATRIX)
def operator_info(session: Session, call: Call) -> None:
    """Say in r(fvops) and r(tsops) whether a matrix's names have operators of those kinds.

    Syntax:
        _ms_op_info matname [, row]
    Example:
        regress lwage i.occupation
        _ms_op_info e(b)
    """
    parsed = _OF_MATRIX.parse(call.text)
    names = [terms.parts_of(n.name) for n in _stripe(session, parsed.main, parsed.options)]
    session.r = {
        "fvops": float(any(len(parts) > 1 or parts[0].level is not None for parts in names)),
        "tsops": float(any(part.shift for parts in names for part in parts)),
    }


@declares(_EQUATIONS)
def equation_info(session: Session, call: Call) -> None:
    """Count the equations of e(b) in r(k_eq), with their names in r(eq#) and sizes in r(k#).

    _ms_lf_info gives r(k_lf), r(lf#), r(k#), r(varlist#) and r(cons#).

    Syntax:
        _ms_eq_info [, matrix(matname) row]
    Example:
        mlogit occupation educ
        _ms_eq_info
    """
    stripe = _stripe(session, "", _EQUATIONS.parse(call.text).options)
    runs = [(eq, [n.name for n in run]) for eq, run in groupby(stripe, lambda name: name.eq)]
    kind = "lf" if call.word == "_ms_lf_info" else "eq"
    session.r = {f"k_{kind}": float(len(runs))}
    for number, (eq, names) in enumerate(runs, 1):
        session.r |= {f"{kind}{number}": eq or "_", f"k{number}": float(len(names))}
        if kind == "lf":
            session.r[f"varlist{number}"] = " ".join(name for name in names if name != "_cons")
            session.r[f"cons{number}"] = float("_cons" in names)


@declares(_EXTRACT)
def extract_varlist(session: Session, call: Call) -> None:
    """Put the names in e(b) that a varlist stands for into r(varlist).

    Syntax:
        _ms_extract_varlist varlist [, matrix(matname) equation(eq) noomitted nofatal]
    Example:
        regress lwage i.occupation educ
        _ms_extract_varlist i.occupation, noomitted
    """
    parsed = _EXTRACT.parse(call.text)
    options, stripe = parsed.options, _stripe(session, "", parsed.options)
    if "equation" in options:
        eq = equation_named(stripe, options.text("equation"))
        stripe = tuple(name for name in stripe if name.eq == eq)
    found: list[str] = []
    for term in variables.terms(session, parsed.main):
        names = [name.name for name in stripe if _is_of(name.name, term)]
        if not names and "nofatal" not in options:
            missing = "#".join(factor.name for factor in term)
            raise StataError(111, f"{missing} not found in list of covariates")
        found += filter(terms.is_estimated, names) if "noomitted" in options else names
    session.r = {"varlist": " ".join(dict.fromkeys(found))}


def _is_of(name: str, term: Term) -> bool:
    def fits(part: Part, factor: Factor) -> bool:
        return part.name == factor.name and (not factor.levels or part.level in factor.levels)

    parts = terms.parts_of(name)
    return len(parts) == len(term) and all(any(fits(p, f) for p in parts) for f in term)


@declares(_NAME)
def find_omitted(session: Session, call: Call) -> None:
    """Mark as omitted the columns of b and V whose coefficient and variance are zero.

    Syntax:
        _ms_findomitted b V
    Example:
        regress lwage educ
        matrix b = e(b)
        matrix V = e(V)
        _ms_findomitted b V
    """
    if len(names := _NAME.parse(call.text).main.split()) != 2:
        raise invalid_syntax("Write _ms_findomitted b V.")
    b, variance = (existing_matrix(session, name) for name in names)
    if variance.shape != (len(b.cols), len(b.cols)):
        raise StataError(503, "conformability error")
    marked = with_omitted_marked(b, variance)
    session.set_matrix(names[0], Matrix(b.values, b.rows, marked))
    session.set_matrix(names[1], Matrix(variance.values, marked, marked))


@declares(_ELEMENT)
def element_info(session: Session, call: Call) -> None:
    """Describe one name of an equation as a table shows it: r(type), r(term) and r(level).

    With compare, the names are those of pairwise comparisons.

    Syntax:
        _ms_element_info, element(#) [equation(eq) matrix(name) row compare]
    Example:
        regress lwage i.occupation
        _ms_element_info, element(2)
    """
    options = _ELEMENT.parse(call.text).options
    stripe = _stripe(session, "", options)
    eq = equation_named(stripe, options.text("equation", "#1"))
    names = [name.name for name in stripe if name.eq == eq]
    parts = names[options.integer("element", 1, 1, len(names)) - 1].split("#")
    term, levels = [], []
    for part in parts:
        operator, _, variable = part.rpartition(".")
        values = re.findall(r"\d+", operator) if operator[:1].isdigit() else []
        term.append(variable if values else part)
        labels = [session.data.label_of(variable, float(value)) or value for value in values]
        levels += [" vs ".join(labels)] if labels else []
    kind = "interaction" if len(parts) > 1 else "factor" if levels else "variable"
    session.r = {"type": kind, "term": "#".join(term), "level": "#".join(levels)}


@declares(FREE_TEXT)
def build_info(session: Session, call: Call) -> None:
    """Do nothing. In Stata this prepares e(b) for margins, which here needs only the names.

    Syntax:
        _ms_build_info matname [if] [in] [weight]
    Example:
        regress lwage i.occupation
        matrix b = e(b)
        _ms_build_info b
    """
    existing_matrix(session, scan.first_word(call.text)[0])


@declares(_MATNAME)
def matname(session: Session, call: Call) -> None:
    """Name some or all of the rows and columns of a matrix. Without explicit, by a varlist.

    Syntax:
        matname A names [, rows(range) columns(range) explicit]
        range: . | # | #..# | #...
    Example:
        matrix A = I(2)
        matname A educ exper
    """
    parsed = _MATNAME.parse(call.text)
    (name, listed), options = scan.first_word(parsed.main), parsed.options
    matrix = existing_matrix(session, name)
    words = listed.split() if "explicit" in options else variables.varlist(session, listed)
    sides = {"rows": list(matrix.rows), "columns": list(matrix.cols)}
    for side in [side for side in sides if side in options] or sides:
        if not (found := _RANGE.fullmatch(options.text(side, "."))):
            raise invalid_syntax(f"{side}() takes ., #, #..# or #...")
        is_open = not found[1] or found[2]
        span = slice(int(found[1] or 1) - 1, None if is_open else int(found[3] or found[1]))
        if len(sides[side][span]) != len(words):
            raise StataError(503, "conformability error", f"There are {len(words)} names.")
        sides[side][span] = map(Name.parse, words)
    session.set_matrix(name, Matrix.of(matrix.values, *sides.values()))


@declares(_NOTHING)
def estimated_variables(session: Session, call: Call) -> None:
    """Put the covariates that the last fit kept in its first equation into s(varlist).

    Syntax:
        _evlist
    Example:
        logit union educ exper
        _evlist
    """
    _NOTHING.parse(call.text)
    names = session.e.names
    first = (name for eq, name in names if eq == names[0].eq and name != "_cons")
    session.s = {"varlist": " ".join(filter(terms.is_estimated, first))}
