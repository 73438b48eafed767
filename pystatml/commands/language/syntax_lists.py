"""The varlists and lists of names that `syntax` describes, in the main part or in options."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pystatml.data import storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.inference.estimates import Results
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax.descriptions import Element, specifiers
from pystatml.syntax.varlists import Factor, Term

_LIMITS = "min max"
_SPECIFIERS = {
    "var": f"{_LIMITS} default NUMeric STRing str# strl fv ts BROADcast",
    "new": f"{_LIMITS} GENerate NUMeric STRing",
    "nam": f"{_LIMITS} name id local",
}


def described_list(
    session: Session, element: Element, text: str, is_option: bool
) -> dict[str, str]:
    """The macros that the list sets; the first holds the list itself."""
    family = element.name[:3]
    given = specifiers((element.argument or "").replace("strL", "strl"), _SPECIFIERS[family])
    macro, noun = ("namelist", "names") if family == "nam" else ("varlist", "variables")
    kinds: dict[str, str] = {}
    if not text and not element.optional:
        raise StataError(100, f"{given.get('id') or macro} required")
    if not text:
        means_all = element.name == "varlist" and not is_option and given.get("default") != "none"
        words = [
            n for n, held in session.data.variables.items() if means_all and _fits(held, given)
        ]
    elif family == "new":
        typed = variables.new_varlist(session, text)
        kinds = {name: kind or session.settings.type for name, kind in typed}
        words = list(kinds)
    else:
        words = _existing(session, text, given) if family == "var" else _names(text, given)
    most = 1 if element.name.endswith("name") else float(given.get("max", math.inf))
    if text:
        check_count(words, int(given.get("min", 1)), most, noun)
    if "generate" in given:
        _generate(session, kinds)
    types = {"typlist": " ".join(kinds.values())} if family == "new" else {}
    return {given.get("name") or macro: " ".join(words)} | types


def check_count(words: Sequence[str], fewest: int, most: float, noun: str = "variables") -> None:
    if len(words) < fewest:
        raise StataError(102, f"too few {noun} specified")
    if len(words) > most:
        raise StataError(103, f"too many {noun} specified")


def _names(text: str, given: dict[str, str]) -> list[str]:
    for name in text.split():
        if not (f"_{name}" if "local" in given else name).isidentifier() or len(name) > 32:
            raise StataError(198, f"{name} invalid name")
    return text.split()


def _fits(variable: Variable, given: dict[str, str]) -> bool:
    if not variable.is_string:
        return not given.keys() & {"string", "str#", "strl"}
    return not given.keys() & {"numeric", "str#" if variable.kind == "strL" else "strl"}


def _existing(session: Session, text: str, given: dict[str, str]) -> list[str]:
    terms = allowed_terms(session, text, factors="fv" in given, shifts="ts" in given)
    for name in (factor.variable for term in terms for factor in term):
        if not _fits(variable := session.data[name], given):
            kind = "string" if variable.is_string else "numeric"
            raise StataError(109, f"{kind} variables not allowed in varlist", f"{name} is {kind}.")
    if "fv" in given or "ts" in given:
        session.s = operator_flags(terms)
    return list(map(spelled, terms))


def allowed_terms(session: Session, text: str, factors: bool, shifts: bool) -> list[Term]:
    if not factors and not shifts:
        return [(Factor(name),) for name in variables.varlist(session, text)]
    terms = variables.terms(session, text)
    flags = operator_flags(terms)
    if "fvops" in flags and not factors:
        raise StataError(101, "factor-variable operators not allowed")
    if "tsops" in flags and not shifts:
        raise StataError(101, "time-series operators not allowed")
    return terms


def operator_flags(terms: Sequence[Term]) -> Results:
    has = {
        "fvops": any(len(term) > 1 or term[0].categorical for term in terms),
        "tsops": any(factor.shift for term in terms for factor in term),
    }
    return {name: "true" for name, is_present in has.items() if is_present}


def spelled(term: Term) -> str:
    """The term as it would be typed, with its variables' full names."""
    operators = [_operator(factor, len(term) > 1) + factor.shift for factor in term]
    pairs = zip(operators, term, strict=True)
    return "#".join(f"{op}.{factor.variable}" if op else factor.variable for op, factor in pairs)


def _operator(factor: Factor, is_interacted: bool) -> str:
    if not factor.categorical:
        return ("c" if is_interacted else "") + ("o" if factor.omitted else "")
    levels = _argument(" ".join(map(str, factor.levels)))
    base = factor.base and f"b{_argument(factor.base)}"
    base = {"b(none)": "bn", f"b{levels}": "b"}.get(base, base)
    omitted = _argument(" ".join(map(str, factor.omitted_levels)))
    omission = omitted and ("o" if omitted == levels else f"o{omitted}")
    return ("" if levels.isdecimal() else "i") + levels + base + omission


def _argument(text: str) -> str:
    return text if text.isdecimal() or not text else f"({text})"


def _generate(session: Session, kinds: dict[str, str]) -> None:
    for name, kind in kinds.items():
        blank = storage.strings([""]) if storage.is_string_type(kind) else np.array([np.nan])
        session.data.add(name, Variable.of(blank.repeat(session.data.rows), kind))
