"""The terms of margins, contrast and pwcompare, with their contrast operators."""

from __future__ import annotations

import re
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeAlias

from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.margins.contrasts import CUSTOM, JOINT, Contrast
from pystatml.estimation.margins.population import Covariate, Population
from pystatml.estimation.margins.scenarios import Term
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.varlists import Factor

_ARGUMENT = r"\d+|\([^()]*\)"
OPERATOR = re.compile(
    rf"(?<![\w.])(?P<kind>ar|[ghjpq]w?|[ra])(?P<before>{_ARGUMENT})?"
    rf"(?:b(?P<base>{_ARGUMENT})(?P<after>{_ARGUMENT})?)?\."
)
_BRACES = re.compile(r"\{\s*([^\s{}]+)([^{}]*)\}")
#: Braces are rewritten so, since only parentheses keep blanks within a word.
_CUSTOM = re.compile(r"\{\((?P<values>[^()]*)\)\((?P<names>[^()]*)\)\}")
#: Axes of the results that are no variables.
_AXES = ("_eqns", "_at", "_predict", "_outcome")
# Thirds typed as .333 still make a contrast.
_SUM_TOLERANCE = 2e-3


class _Piece(NamedTuple):
    """What stands between two #."""

    factors: tuple[Factor, ...]
    contrast: Contrast | None = None


_Crossed: TypeAlias = tuple[_Piece, ...]


def has_contrasts(text: str) -> bool:
    return bool(OPERATOR.search(text)) or "@" in text or "{" in text


def operator_contrast(text: str, axis: str) -> Contrast:
    """From an operator such as rb2, which may be followed by its axis."""
    found = OPERATOR.fullmatch(text.removesuffix(f".{axis}") + ".")
    if not found:
        hint = "The operators are r, a, ar, g, h, j, p and q, and gw, hw, jw, pw and qw."
        raise StataError(198, f"{text} is not a contrast operator", hint)
    selected = parse_integers((found["before"] or found["after"] or "").strip("()"))
    return Contrast(axis, found["kind"], (found["base"] or "").strip("() "), tuple(selected))


def with_shares(population: Population, contrast: Contrast) -> Contrast:
    if not contrast.kind.endswith("w") or contrast.axis in _AXES:
        return contrast
    return contrast._replace(shares=population.shares(contrast.axis))


class TermReader(NamedTuple):
    session: Session
    population: Population
    #: Whether a factor without an operator is tested, as it always is before an @.
    tests_all: bool = False
    #: Whether a term may end with a continuous variable, whose slopes are then compared.
    allows_slopes: bool = False
    #: Whether custom coefficients may be any linear combination.
    allows_any_sum: bool = False

    def terms(self, text: str) -> list[Term]:
        text = re.sub(r"\s*([#@|]+)\s*", r"\1", text)
        if "|" in text:
            raise unsupported("the operator | for nested factors", "a@b tests a within each b.")
        terms: list[Term] = []
        for word in scan.words(_BRACES.sub(r"{(\2)(\1)}", text), brackets=True):
            compared, within = scan.partition(word, "@")
            crossed = [()] if word == "_cons" else self._crossed(compared)
            for left, right in product(crossed, self._crossed(within) if within else [()]):
                _add(terms, self._term(left, right))
        return terms

    def _crossed(self, text: str) -> list[_Crossed]:
        crosses = list(re.finditer("##?", scan.outline(text)))
        if not crosses:
            return self._operand(text)
        last = crosses[-1]
        left, right = self._crossed(text[: last.start()]), self._operand(text[last.end() :])
        both = [one + other for one, other in product(left, right)]
        return [*left, *right, *both] if last[0] == "##" else both

    def _operand(self, text: str) -> list[_Crossed]:
        if custom := _CUSTOM.fullmatch(text):
            factors = tuple(f for name in custom["names"].split("#") for f in self._factors(name))
            axis, values = "#".join(f.name for f in factors), self._coefficients(custom["values"])
            return [(_Piece(factors, Contrast(axis, CUSTOM, custom=(values,))),)]
        if operator := OPERATOR.match(text):
            factors = self._factors(text[operator.end() :])
            return [(_Piece((f,), operator_contrast(operator[0][:-1], f.name)),) for f in factors]
        if text[:1] == "(" and scan.bracket_end(text, 0) == len(text):
            return [
                c for word in scan.words(text[1:-1], brackets=True) for c in self._crossed(word)
            ]
        if text in _AXES:
            return [(_Piece((Factor(text),)),)]
        return [tuple(_Piece((f,)) for f in term) for term in self._parsed(text)]

    def _parsed(self, text: str) -> list[tuple[Factor, ...]]:
        if not text:
            raise invalid_syntax("A factor must stand on each side of # and @.")
        return variables.terms(self.session, text)

    def _factors(self, text: str) -> tuple[Factor, ...]:
        if text in _AXES:
            return (Factor(text),)
        if any(len(term) > 1 for term in self._parsed(text)):
            raise invalid_syntax("Give each factor its own operator, as in r.a#r.b.")
        return tuple(factor for (factor,) in self._parsed(text))

    def _coefficients(self, text: str) -> tuple[float, ...]:
        try:
            values = tuple(float(Fraction(word)) for word in text.replace(",", " ").split())
        except (ValueError, ZeroDivisionError):
            raise invalid_syntax(f"{text.strip()} is not a list of coefficients.") from None
        if not any(values):
            raise invalid_syntax("A custom contrast needs coefficients, as in {a -1 1}.")
        if abs(sum(values)) > _SUM_TOLERANCE * max(map(abs, values)) and not self.allows_any_sum:
            hint = "The coefficients must add up to zero, unless the option lincom is given."
            raise StataError(198, "invalid contrast vector", hint)
        return values

    def _term(self, compared: _Crossed, within: _Crossed) -> Term:
        if any(piece.contrast for piece in within):
            raise invalid_syntax("No contrast operator may follow @.")
        factors = [factor for piece in compared + within for factor in piece.factors]
        slopes = [f for f in factors if f.categorical is False and self.allows_slopes]
        if len(slopes) > 1:
            raise unsupported("a term with several continuous variables")
        if len({factor.name for factor in factors}) < len(factors):
            raise invalid_syntax("A factor may stand only once in a term.")
        held = [f for f in factors if f not in slopes and f.name not in _AXES]
        covariates = [self._covariate(factor) for factor in held]
        axes = [
            [(self.population.level(factor.name, n),) for n in factor.levels or covariate.levels]
            for factor, covariate in zip(held, covariates, strict=True)
        ]
        contrasts = [
            self._completed(contrast or Contrast(first.name, JOINT), first)
            for (first, *_), contrast in compared
            if contrast or ((self.tests_all or within) and first not in slopes)
        ]
        slope = self.population.covariate(slopes[0].name) if slopes else None
        if slope and slope.levels:
            raise StataError(198, f"{slope.name} is a factor in the model, and has no slope")
        return Term(covariates, list(axes), contrasts, slope)

    def _completed(self, contrast: Contrast, factor: Factor) -> Contrast:
        """The reference is by default the fit's base level."""
        covariate = self.population.covariates.get(factor.name)
        if covariate and covariate.base in (factor.levels or covariate.levels):
            contrast = contrast._replace(reference=contrast.reference or str(covariate.base))
        return with_shares(self.population, contrast)

    def _covariate(self, factor: Factor) -> Covariate:
        covariate = self.population.covariates.get(factor.name)
        if covariate is None or not covariate.levels or factor.categorical is False:
            hint = f"Fit the model with i.{factor.name}; for a continuous one use at() or dydx()."
            raise StataError(322, f"factor '{factor.name}' not found in list of covariates", hint)
        if absent := set(factor.levels) - set(covariate.levels):
            raise StataError(198, f"{min(absent)} is not a level of {factor.name}")
        return covariate


def _add(terms: list[Term], term: Term) -> None:
    """Custom contrasts of one factor that follow each other are one term, tested jointly."""
    if terms and _is_custom(term) and _is_custom(last := terms[-1]) and last.axes == term.axes:
        merged = last.contrasts[0].custom + term.contrasts[0].custom
        if last.contrasts[0].axis == term.contrasts[0].axis and last.slope == term.slope:
            terms[-1] = last._replace(contrasts=[last.contrasts[0]._replace(custom=merged)])
            return
    if term not in terms:
        terms.append(term)


def _is_custom(term: Term) -> bool:
    return [contrast.kind for contrast in term.contrasts] == [CUSTOM]
