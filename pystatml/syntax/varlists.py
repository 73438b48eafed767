"""Parses varlists with factor-variable and time-series operators into terms."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

from pystatml.data.terms import normal_shift
from pystatml.errors import StataError, invalid_syntax
from pystatml.syntax.numlist import parse_integers

MOST_TERMS = 20_000

_PATTERN = r"[\w*?~]+"
_OPERATOR = re.compile(r"\s*((?:\w|\([^()]*\))+)\.")
#: Before a list in parentheses, a time-series operator needs no dot: D(y x).
_UNDOTTED_OPERATOR = re.compile(r"\s*((?:[LFDSlfds]\d*)+)(?=\(\s*[^\W\d])")
_NAMES = re.compile(rf"\s*({_PATTERN}(?:\s*-\s*{_PATTERN})?)")
_CROSS = re.compile(r"\s*(##?)")
_OPEN, _CLOSE = re.compile(r"\s*\("), re.compile(r"\s*\)")
_ARGUMENT = r"(\d+|\([^()]*\))"
_PIECE = re.compile(
    rf"(?P<shift>[LFDSlfds]){_ARGUMENT}?|(?P<nobase>bn)|(?P<base>b){_ARGUMENT}?"
    rf"|(?P<omit>o){_ARGUMENT}?|(?P<kind>[ciCI])|(?P<levels>{_ARGUMENT})"
)


@dataclass(frozen=True)
class Factor:
    """One variable within a term, with its operators."""

    variable: str
    shift: str = ""
    #: None until an operator or an interaction decides.
    categorical: bool | None = None
    #: A value, "#2" for the second level, "first", "last", "freq", "none", or "" for the default.
    base: str = ""
    #: The levels to include; empty for all.
    levels: tuple[int, ...] = ()
    omitted_levels: tuple[int, ...] = ()
    omitted: bool = False

    @property
    def name(self) -> str:
        return f"{self.shift}.{self.variable}" if self.shift else self.variable


Term: TypeAlias = tuple[Factor, ...]
#: Turns a name, abbreviation, wildcard or range into variable names.
Resolver: TypeAlias = Callable[[str], list[str]]


def name_patterns(text: str) -> list[str]:
    """The names, wildcards and ranges of a varlist that allows no operators.

    As in Stata, parentheses round any part of it mean nothing.
    """
    if "(" in text and text.count("(") == text.count(")"):
        text = re.sub(r"[()]", " ", text)
    patterns, position = [], 0
    while found := _NAMES.match(text, position):
        patterns.append(found[1].replace(" ", ""))
        position = found.end()
    rest = text[position:].strip()
    if rest.startswith((".", "#")):
        raise StataError(101, "factor-variable and time-series operators not allowed")
    if rest:
        raise StataError(198, f"{rest.split()[0]} invalid name")
    return patterns


def parse_terms(text: str, resolve: Resolver) -> list[Term]:
    parser = _Parser(text, resolve)
    terms = parser.terms()
    if rest := text[parser.position :].strip():
        raise StataError(198, f"{rest.split()[0]} invalid name")
    return terms


class _Parser:
    def __init__(self, text: str, resolve: Resolver) -> None:
        self.text = text
        self.resolve = resolve
        self.position = 0

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position):
            self.position = found.end()
        return found

    def terms(self) -> list[Term]:
        terms: list[Term] = []
        while (crossed := self._unit()) is not None:
            while cross := self._take(_CROSS):
                if (right := self._unit()) is None:
                    raise invalid_syntax("A variable must follow #.")
                crossed = _interact(crossed, right, with_margins=cross[1] == "##")
            terms += crossed
        return terms

    def _unit(self) -> list[Term] | None:
        if operator := self._take(_OPERATOR) or self._take(_UNDOTTED_OPERATOR):
            if (operand := self._unit()) is None:
                raise invalid_syntax(f"A variable must follow {operator[1]}.")
            return [new for term in operand for new in _operate(operator[1], term)]
        if self._take(_OPEN):
            inner = self.terms()
            if not self._take(_CLOSE):
                raise StataError(132, "parentheses unbalanced")
            return inner
        if names := self._take(_NAMES):
            return [(Factor(name),) for name in self.resolve(names[1].replace(" ", ""))]
        return None


def _interact(left: list[Term], right: list[Term], with_margins: bool) -> list[Term]:
    if (len(left) + 1) * (len(right) + 1) > MOST_TERMS:
        raise StataError(103, "too many variables specified")
    left, right = [_as_factors(term) for term in left], [_as_factors(term) for term in right]
    crossed = [_merged(a + b) for a, b in product(left, right)]
    return [*left, *right, *crossed] if with_margins else crossed


def _as_factors(term: Term) -> Term:
    """In an interaction a variable is categorical unless it has c."""
    return tuple(replace(f, categorical=True) if f.categorical is None else f for f in term)


def _merged(term: Term) -> Term:
    """Categorical variables come first, once each: i.a#i.a is i.a, but c.x#c.x is a square."""
    categorical = dict.fromkeys(factor for factor in term if factor.categorical)
    return (*categorical, *(factor for factor in term if not factor.categorical))


def _operate(operator: str, term: Term) -> list[Term]:
    """Apply an operator such as ib2 or L(1/3); a list of lags gives several terms."""
    results, position = [term], 0
    while position < len(operator):
        piece = _PIECE.match(operator, position)
        if not piece:
            raise StataError(198, f"{operator}: operator invalid")
        position = piece.end()
        argument = next((g for g in piece.groups() if g and g[0] in "(0123456789"), "").strip("()")
        if piece["shift"]:
            orders = parse_integers(argument or "1")
            results = [_shifted(t, piece["shift"], order) for t in results for order in orders]
        else:
            results = [tuple(_marked(f, piece, argument) for f in t) for t in results]
    return results


def _shifted(term: Term, letter: str, order: int) -> Term:
    return tuple(replace(f, shift=normal_shift(f"{f.shift}{letter}{order}")) for f in term)


def _marked(factor: Factor, piece: re.Match[str], argument: str) -> Factor:
    if piece["kind"]:
        return replace(factor, categorical=piece["kind"] in "iI")
    if piece["nobase"]:
        return replace(factor, categorical=True, base="none")
    if piece["levels"]:
        return replace(factor, categorical=True, levels=tuple(parse_integers(argument)))
    if piece["base"]:  # ib2.x, or 2b.x as it stands in a coefficient's name
        return replace(factor, categorical=True, base=argument or _only_level(factor))
    if argument or factor.levels:
        omitted = tuple(parse_integers(argument)) or factor.levels
        return replace(factor, categorical=True, omitted_levels=omitted)
    return replace(factor, omitted=True)


def _only_level(factor: Factor) -> str:
    if len(factor.levels) != 1:
        raise StataError(198, f"{factor.variable}: operator b needs a level, as in ib2.")
    return str(factor.levels[0])
