"""What a margins command asks for: its responses, terms and effects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.commands.margins.comparisons import EFFECT_OPTIONS
from pystatml.commands.margins.terms import OPERATOR, operator_contrast, with_shares
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.estimation.margins.cells import Level
from pystatml.estimation.margins.contrasts import JOINT, Contrast
from pystatml.estimation.margins.population import Population
from pystatml.estimation.margins.scenarios import Effect
from pystatml.estimation.outcomes import find_level
from pystatml.estimation.prediction.expressions import expression_prediction, inner_predictions
from pystatml.estimation.prediction.predictions import Prediction, Predictions
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options

CHOICE_CONTRASTS = ("outcomecontrast", "alternativecontrast")
_CONTRAST_OPTIONS = (
    "ATcontrast() OVERcontrast() PREDICTcontrast() OUTCOMEcontrast() ALTernativecontrast() "
    "ATJoint OVERJoint PREDICTJoint OUTCOMEJoint ALTERNATIVEJoint OVERall lincom NOWALD "
    f"NOEFFects NOSVYadjust {EFFECT_OPTIONS}"
)


class Asked(NamedTuple):
    """A prediction, with the legend's words for it."""

    prediction: Prediction
    title: str


def asked_predictions(session: Session, source: Predictions, options: Options) -> list[Asked]:
    allowed = source.for_margins.split()
    if "expression" in options:
        text = options.required("expression")
        inner = inner_predictions(session, source, text, allowed[0])
        for prediction in inner.values():
            require_allowed(prediction, allowed)
        return [Asked(expression_prediction(session, source, text, inner), text)]
    asked = []
    for text in options.every("predict") or source.margins_defaults():
        prediction = source.chosen(text, session.data, allowed[0])
        require_allowed(prediction, allowed)
        statistic = prediction.statistic
        title = statistic.in_margins or statistic.titles[prediction.single_column]
        asked.append(Asked(prediction, f"{title}, predict({text})"))
    return asked


def require_allowed(prediction: Prediction, allowed: list[str], command: str = "margins") -> None:
    if prediction.name not in allowed:
        hint = f"After this fit, {command} takes {', '.join(allowed)}."
        raise StataError(
            322, f"predict option {prediction.name} not appropriate with {command}", hint
        )


def contrast_options(options: Options) -> Options:
    """Those within contrast(). The ones for choice models may also stand by themselves."""
    outside = [f"{name}({options.raw(name)})" for name in CHOICE_CONTRASTS if name in options]
    return parse_options(" ".join([options.raw("contrast"), *outside]), _CONTRAST_OPTIONS)


def contrasts_across(population: Population, options: Options) -> list[Contrast]:
    """Those of the dimensions that options make, such as _at, and not the terms."""
    given, alternatives = contrast_options(options), population.source.alternatives
    if not alternatives:
        names = "outcomecontrast outcomejoint alternativecontrast alternativejoint"
        given.refuse(names, "It is for choice models; see predictcontrast().")
    over = "#".join(population.over) or "over()"
    axes = {
        "predict": "_predict", "outcome": "_outcome",
        "alternative": alternatives.variable if alternatives else "", "at": "_at", "over": over,
    }  # fmt: skip
    contrasts = []
    for stem, axis in axes.items():
        if option := given.one_of(f"{stem}contrast {stem}joint"):
            text = given.text(option)
            contrasts.append(operator_contrast(text, axis) if text else Contrast(axis, JOINT))
    if operator := OPERATOR.search(options.text(options.one_of("over by"))):
        contrasts.append(operator_contrast(operator[0][:-1], over))
    if any("#" in contrast.axis for contrast in contrasts):
        raise unsupported("a contrast across over() with several variables")
    return [with_shares(population, contrast) for contrast in contrasts]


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
        for (factor,) in variables.terms(session, word):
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
