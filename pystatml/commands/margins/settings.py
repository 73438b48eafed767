"""at() and atmeans: the values at which covariates are held."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from pystatml.commands.summaries.observed import Observed
from pystatml.data.factor_settings import declared_design
from pystatml.data.terms import Part
from pystatml.errors import StataError, invalid_option, type_mismatch
from pystatml.estimation.margins.population import Covariate, Population
from pystatml.estimation.margins.scenarios import Rule, Setting
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime import variables
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist
from pystatml.syntax.options import Options

MOST_SETTINGS = 10_000

_ITEM = re.compile(
    r"\s*(?:\((?P<statistic>\0*)\)"
    r"|(?P<name>[\w.]+)\s*==?\s*(?:(?P<generate>gen\w*)\s*)?"
    r"(?P<value>\(\0*\)|[^\s(]+(?:\(\0*\)[\d.-]+)?)"
    r"|(?P<names>[^\s(=]+))"
)
_BETWEEN_ITEMS = re.compile(r",(?=\s*[A-Za-z_(])")
_OF_CONTINUOUS = re.compile(r"o?(median|min|max|p[1-9]\d?)|zero")
_OF_FACTORS = ("base", "asbalanced")
_OF_BOTH = ("mean", "omean", "asobserved")


def check_at(text: str) -> None:
    """Refuse what is wrong with an at() after any fit."""
    for statistic, _, rules in _items(text):
        if not rules:
            _is_for_continuous(statistic)


def settings_of(session: Session, options: Options, population: Population) -> list[Setting]:
    data = session.data
    defaults = {
        name: [Rule("asbalanced")]
        for name, covariate in population.covariates.items()
        if covariate.levels and declared_design(data, covariate.part.variable) == "asbalanced"
    }
    for option, statistic in (("atmeans", "mean"), ("asbalanced", "asbalanced")):
        defaults |= _by_statistic(population, statistic, "_all") if option in options else {}
    settings: list[Setting] = []
    for text in options.every("at") or [""]:
        given = defaults | _parse(session, population, text)
        names = [name for name in population.covariates if name in given]
        if len(settings) + np.prod([float(len(given[name])) for name in names]) > MOST_SETTINGS:
            raise invalid_option("at", f"It makes more than {MOST_SETTINGS:,} combinations.")
        for chosen in product(*(given[name] for name in names)):
            rules = {n: r for n, r in zip(names, chosen, strict=True) if r.kind != "asobserved"}
            settings.append(setting_of(session, population, rules))
    return settings


def setting_of(session: Session, population: Population, rules: dict[str, Rule]) -> Setting:
    return Setting(
        rules, {name: _columns(session, population, name, rules[name]) for name in rules}
    )


def _parse(session: Session, population: Population, text: str) -> dict[str, list[Rule]]:
    """A rule for a named covariate goes before one for _all, whichever comes first."""
    general: dict[str, list[Rule]] = {}
    named: dict[str, list[Rule]] = {}
    for statistic, names, rules in _items(text):
        if names in ("_all", "_factor", "_continuous"):
            general |= _by_statistic(population, statistic, names)
            continue
        for factor in (factor for term in variables.terms(session, names) for factor in term):
            covariate = population.covariate(factor.name)
            earlier = named.get(factor.name, [])
            if earlier and not (rules and earlier[0].is_explicit):  # x = 0 x = 1 lists two values
                raise invalid_option("at", f"{factor.name} is set twice.")
            if factor.levels:
                raise invalid_option("at", f"Set the factor itself, as in {factor.name} = 1.")
            named[factor.name] = earlier + (rules or [Rule(statistic)])
            _check(covariate, named[factor.name])
    return general | named


def _items(text: str) -> Iterator[tuple[str, str, list[Rule]]]:
    """Each varlist with the statistic in force, or with the values that it is given."""
    shape = _BETWEEN_ITEMS.sub(" ", scan.outline(text)).rstrip()
    position, statistic, is_unused = 0, "mean", False
    while position < len(shape):
        if not (item := _ITEM.match(shape, position)):
            raise invalid_option("at", f"{text[position:].strip()} is not name = value.")
        position = item.end()
        if is_unused and not item["names"]:
            yield statistic, "_all", []
        if is_unused := item["statistic"] is not None:
            statistic = text[slice(*item.span("statistic"))].strip()
            statistic = re.sub(r"(?<=mean)s$|(?<=median)s$", "", statistic)
        elif item["names"]:
            yield statistic, item["names"], []
        else:
            yield "", item["name"], _values(text[slice(*item.span("value"))], item["generate"])
    if is_unused:
        yield statistic, "_all", []


def _values(text: str, generate: str | None) -> list[Rule]:
    text = text[1:-1] if text[0] == "(" else text
    if generate:
        return [Rule("generate", expression=text)]
    values = parse_numlist(text)
    if not values or np.isnan(values).any():
        raise invalid_option("at", "A covariate needs values, and none of them may be missing.")
    return [Rule("value", value) for value in values]


def _is_for_continuous(statistic: str) -> bool:
    is_continuous = bool(_OF_CONTINUOUS.fullmatch(statistic))
    if not (is_continuous or statistic in (*_OF_FACTORS, *_OF_BOTH)):
        raise invalid_option("at", f"({statistic}) is not a statistic such as (mean) or (p25).")
    return is_continuous


def _suits(statistic: str, covariate: Covariate) -> bool:
    return _is_for_continuous(statistic) != bool(covariate.levels) or statistic in _OF_BOTH


def _by_statistic(population: Population, statistic: str, among: str) -> dict[str, list[Rule]]:
    return {
        name: [Rule(statistic)]
        for name, covariate in population.covariates.items()
        if _suits(statistic, covariate)
        and among in ("_all", "_factor" if covariate.levels else "_continuous")
    }


def _check(covariate: Covariate, rules: list[Rule]) -> None:
    for rule in rules:
        if not rule.is_explicit and not _suits(rule.kind, covariate):
            kind = "a factor" if covariate.levels else "continuous"
            raise invalid_option("at", f"({rule.kind}) does not suit {covariate.name}, {kind}.")


def _columns(session: Session, population: Population, name: str, rule: Rule) -> dict[Part, Floats]:
    covariate, count = population.covariates[name], len(population)
    if rule.kind in ("value", "base", "zero"):
        base = min(covariate.levels, default=0) if covariate.base is None else covariate.base
        value = {"value": rule.value, "base": base, "zero": 0}[rule.kind]
        return _set_to(covariate, np.broadcast_to(float(value), count))
    if rule.kind == "generate":
        values = compiled(rule.expression).column(Scope(session))[population.observed.rows]
        if values.dtype == object:
            raise type_mismatch("generate() must give a number.")
        if np.isnan(values).any():
            raise invalid_option("at", f"generate({rule.expression}) is missing in some rows.")
        return _set_to(covariate, values)
    parts = [covariate.part._replace(level=level) for level in covariate.levels]
    if rule.kind == "asbalanced":
        return {part: np.broadcast_to(1 / len(parts), count) for part in parts}
    return {part: _summary(population, part, rule.kind) for part in parts or [covariate.part]}


def _set_to(covariate: Covariate, values: Floats) -> dict[Part, Floats]:
    if covariate.levels and not np.isin(values, covariate.levels).all():
        hint = f"Its levels are {', '.join(map(str, covariate.levels))}."
        message = f"at level for factor {covariate.name} not present in estimation"
        raise StataError(198, message, hint)
    return covariate.set_to(values)


def strata(population: Population, is_specific: bool, by_group: bool) -> list[Mask]:
    """A statistic is taken in each group of over(), and for each alternative where it varies."""
    masks = [group.rows for group in population.groups]
    masks = masks if by_group else [np.ones(len(population), dtype=bool)]
    if is_specific:
        codes = population.codes
        masks = [rows & (codes == code) for rows in masks for code in np.unique(codes[rows])]
    return masks


def _summary(population: Population, part: Part, kind: str) -> Floats:
    values, column = population.observed.part(part), np.empty(len(population))
    is_specific = population.covariates[part.name].is_specific
    weights = population.weights if is_specific else population.unit_weights
    statistic = kind.removeprefix("o").replace("median", "p50")
    for rows in strata(population, is_specific, by_group=kind[0] != "o"):
        sample = Observed(values[rows], weights[rows])
        is_percentile = statistic[0] == "p"
        column[rows] = (
            sample.percentiles([int(statistic[1:])])[0]
            if is_percentile
            else getattr(sample, statistic)
        )
    return column
