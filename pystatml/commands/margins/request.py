"""What a margins command asks for: its responses, terms and effects."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError, conflicting_options, invalid_option, unsupported
from pystatml.estimation.margins.cells import Contrast, Level
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Effect, Term
from pystatml.estimation.outcomes import find_level
from pystatml.estimation.prediction.expressions import expression_prediction, inner_predictions
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options
from pystatml.syntax.varlists import Factor

_OPERATOR = re.compile(r"(?<![\w.])(r|ar|a|g)(?:b(\d+))?\.")
_OTHER_OPERATOR = re.compile(r"(?<![\w.])(gw|[hjpq]w?|rb?\(.*?\))\.|\{")


class Asked(NamedTuple):
    """A prediction, with the legend's words for it."""

    prediction: Prediction
    title: str


def asked_predictions(session: Session, source: Predictions, options: Options) -> list[Asked]:
    allowed = source.for_margins.split()
    if "expression" in options:
        if "predict" in options:
            raise conflicting_options("predict()", "expression()")
        text = options.required("expression")
        inner = inner_predictions(session, source, text, allowed[0])
        for prediction in inner.values():
            _require_allowed(prediction, allowed)
        return [Asked(expression_prediction(session, source, text, inner), text)]
    asked = []
    for text in options.every("predict") or source.margins_defaults():
        prediction = source.chosen(text, session.data, allowed[0])
        _require_allowed(prediction, allowed)
        statistic = prediction.statistic
        title = statistic.in_margins or statistic.titles[prediction.column or 0]
        asked.append(Asked(prediction, f"{title}, predict({text})"))
    return asked


def _require_allowed(prediction: Prediction, allowed: list[str]) -> None:
    if prediction.name not in allowed:
        hint = f"After this fit, margins takes {', '.join(allowed)}."
        raise StataError(
            322, f"predict option {prediction.name} not appropriate with margins", hint
        )


def terms_of(session: Session, population: Population, text: str) -> list[Term]:
    if found := _OTHER_OPERATOR.search(text):
        raise unsupported(f"the contrast operator {found[0]}", "r., rb#., a., ar. and g. are.")
    terms = []
    for word in scan.words(re.sub(r"\s*([#@]+)\s*", r"\1", text), brackets=True):
        if word == "_cons":
            terms.append(Term([], [], []))
        elif "@" in word or _OPERATOR.search(word):
            terms.append(_contrast_term(session, population, word))
        else:
            terms += [_term(population, term) for term in variables.terms(session, word)]
    return terms or [Term([], [], [])]


def _term(population: Population, factors: tuple[Factor, ...]) -> Term:
    covariates, axes = [], []
    for factor in factors:
        covariate = population.covariates.get(factor.name)
        if covariate is None or not covariate.levels or factor.categorical is False:
            hint = f"Fit the model with i.{factor.name}; for a continuous one use at() or dydx()."
            raise StataError(322, f"factor '{factor.name}' not found in list of covariates", hint)
        if absent := set(factor.levels) - set(covariate.levels):
            raise StataError(198, f"{min(absent)} is not a level of {factor.name}")
        covariates.append(covariate)
        axes.append(
            [(population.level(factor.name, n),) for n in factor.levels or covariate.levels]
        )
    return Term(covariates, list(axes), [])


def _contrast_term(session: Session, population: Population, word: str) -> Term:
    compared, _, within = word.partition("@")
    operators = [_OPERATOR.match(piece) for piece in compared.split("#")]
    if not all(operators):
        hint = "Give each factor before @ an operator, as in r.a#r.b or r.a@b."
        raise unsupported(f"the contrast {word}", hint)
    plain = "#".join(filter(None, [_OPERATOR.sub("", compared), within]))
    terms = variables.terms(session, plain)
    if len(terms) != 1 or len(terms[0]) != plain.count("#") + 1:
        raise unsupported(f"the contrast {word}", "Write each of its terms by itself.")
    term = _term(population, terms[0])
    contrasts = [
        Contrast(factor.name, found[1], int(found[2]) if found[2] else factor.base)
        for factor, found in zip(term.factors, operators, strict=False)
        if found
    ]
    return term._replace(contrasts=contrasts)


def contrast_options(options: Options) -> Options:
    return parse_options(options.raw("contrast"), "ATcontrast() NOWALD EFFects CIeffects")


def at_contrast(options: Options) -> list[Contrast]:
    text = contrast_options(options).text("atcontrast")
    if not text:
        return []
    if not (found := _OPERATOR.fullmatch(text.removesuffix("._at") + ".")):
        raise unsupported(f"atcontrast({text})", "r, rb#, a, ar and g are.")
    return [Contrast("_at", found[1], int(found[2]) if found[2] else None)]


def effects_of(session: Session, population: Population, kind: str, text: str) -> list[Effect]:
    """In the order of e(b), as Stata lists them."""
    wanted: dict[str, tuple[int, ...]] = {}
    for word in scan.words(text, brackets=True):
        if word in ("*", "_all", "_factor", "_continuous"):
            unwanted = {"_factor": False, "_continuous": True}.get(word)
            wanted |= {
                n: () for n, c in population.covariates.items() if bool(c.levels) != unwanted
            }
            continue
        for factor, *others in variables.terms(session, word):
            if others:
                raise invalid_option(kind, "It takes covariates, and no interactions.")
            wanted[population.covariate(factor.name).name] = factor.levels
    effects = []
    for covariate in (c for name, c in population.covariates.items() if name in wanted):
        if covariate.levels and kind.endswith("ex"):
            hint = f"{covariate.name} is a factor; try {kind}(_continuous)."
            raise StataError(198, f"factor variables not allowed in option {kind}()", hint)
        if absent := set(wanted[covariate.name]) - set(covariate.levels):
            raise invalid_option(kind, f"{min(absent)} is not a level of {covariate.name}.")
        levels = wanted[covariate.name] or covariate.levels
        effects += [Effect(covariate, level) for level in levels] or [Effect(covariate)]
    if all(effect.is_base for effect in effects):
        raise invalid_option(kind, "It names no covariate, or only a base level.")
    return effects


def chosen_alternatives(population: Population, option: str, text: str) -> list[int]:
    """The places of those that outcome() or alternative() lists; by default, all that occur."""
    alternatives = population.source.alternatives
    assert alternatives is not None
    is_text = isinstance(alternatives.values[0], str)
    values = np.array(alternatives.values, dtype=object if is_text else np.float64)
    data, present = population.observed.observed, np.unique(population.codes).tolist()
    places = []
    for word in scan.unquoted_words("" if text == "_all" else text):
        is_place = word[:1] == "#" and word[1:].isdecimal()
        place = (
            int(word[1:]) - 1
            if is_place
            else find_level(data, alternatives.variable, values, word, option)
        )
        if place not in present:
            raise invalid_option(option, f"No selected row has the alternative {word}.")
        places.append(place)
    return sorted(set(places)) or present


def alternative_level(population: Population, axis: str, place: int) -> Level:
    alternatives = population.source.alternatives
    assert alternatives is not None
    is_level = all(not isinstance(v, str) and v >= 0 and v % 1 == 0 for v in alternatives.values)
    value, label = (
        int(alternatives.values[place]) if is_level else place + 1,
        alternatives.labels[place],
    )
    return Level(axis, value, "" if label == str(value) else label)
