"""Marginal effects at one value of every covariate, as mfx and estat mfx take them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.commands.margins import request
from pystatml.commands.margins.settings import setting_of, strata
from pystatml.data.groups import Groups
from pystatml.data.terms import Part, parts_of
from pystatml.errors import invalid_option
from pystatml.estimation.margins.averages import Averager, Changed, Response
from pystatml.estimation.margins.estimability import Estimability
from pystatml.estimation.margins.population import Covariate, Population
from pystatml.estimation.margins.scenarios import Effect, Rule, Setting, Term
from pystatml.estimation.margins.variances import Variances
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Prediction
from pystatml.numerics.arrays import Floats
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.numlist import parse_numlist, to_number

_ASSIGNMENT = re.compile(r'[\s,]*(?:("[^"]*"|[^\s:=,]+)\s*:\s*)?([\w.]+)\s*==?\s*([^\s,]+)')


class Found(NamedTuple):
    """An effect on each response: with a choice model, outcomes x the alternatives changed."""

    effect: Effect
    #: Whether a 0/1 variable, or a factor, is taken from one value to another.
    is_discrete: bool
    b: Floats
    se: Floats
    #: The covariate's value, for each alternative that is changed.
    x: Floats


@dataclass(frozen=True)
class OnePoint:
    """`population` has the same covariates in every row, or is a single case of a choice model."""

    population: Population
    prediction: Prediction

    @cached_property
    def _rows(self) -> list[Changed]:
        if not self.population.source.alternatives:
            return [Changed()]
        return [Changed((), row) for row in np.eye(len(self.population), dtype=bool)]

    def _results(self, kind: str, effect: Effect | None) -> tuple[Floats, Floats]:
        population, weights = self.population, self.population.weights
        shares = [weights if own.rows is None else weights * own.rows for own in self._rows]
        responses = [Response((), self.prediction, share, share) for share in shares]
        averager = Averager(
            population, responses, [Setting({}, {})], self._rows, Estimability(population, False),
            kind, [effect] if effect else [],
        )  # fmt: skip
        rows = averager.block(effect, Term([], [], [])).rows()
        (b, variance, _), is_lost = Variances(averager).of(rows)
        found = np.where(is_lost, np.nan, [b, np.sqrt(np.diag(variance))])
        return found[0].reshape(len(responses), -1), found[1].reshape(len(responses), -1)

    @property
    def predicted(self) -> Floats:
        """One for each response."""
        return self._results("", None)[0][:, 0]

    def effect(self, effect: Effect, kind: str, finds_dummies: bool) -> Found:
        covariate, taken = effect.covariate, effect
        values = set(np.unique(self.population.fitted_values(covariate.part)))
        if finds_dummies and not covariate.levels and values == {0, 1}:
            taken = Effect(covariate._replace(levels=(0, 1), base=0), 1)
        b, se = self._results(kind, taken)
        x = self.population.observed.part(covariate.part._replace(level=effect.level))
        return Found(effect, taken.level is not None, b, se, x[: b.shape[1]])


def wanted_effects(session: Session, population: Population, kind: str, text: str) -> list[Effect]:
    """Without base levels, and without the covariates that the fit omitted."""
    equations = population.source.equations
    used = {p.name for eq in equations for term in eq.estimated.values() for p in parts_of(term)}
    effects = request.effects_of(session, population, kind, text or "*")
    return [e for e in effects if not e.is_base and (text or e.covariate.name in used)]


def one_point(
    session: Session, population: Population, prediction: Prediction, at: str
) -> OnePoint:
    """`at` is mean, median or zero, then any assignments; or a numlist, or a matrix's name."""
    word, rest = scan.first_word(at)
    has_statistic = word in ("mean", "median", "zero") and not rest.startswith("=")
    statistic, rest = (word, rest) if has_statistic else ("mean", at)
    of_factors = "base" if statistic == "zero" else "mean"
    covariates = population.covariates
    rules = {name: Rule(of_factors if c.levels else statistic) for name, c in covariates.items()}
    by_name = setting_of(session, population, rules).columns
    columns = _offsets(population, prediction)
    columns |= {part: column for own in by_name.values() for part, column in own.items()}
    for alternative, covariate, value in _assignments(session, population, rest):
        rows = np.ones(len(population), dtype=bool)
        if alternative:
            if not covariate.is_specific:
                raise invalid_option("at", f"{covariate.name} is not alternative-specific.")
            rows = np.isin(
                population.codes, request.chosen_alternatives(population, "at", alternative)
            )
        rule = {covariate.name: Rule("value", value)}
        for part, column in setting_of(session, population, rule).columns[covariate.name].items():
            columns[part] = np.where(rows, column, columns.get(part, column))
    return OnePoint(_at(population, columns), prediction)


def _offsets(population: Population, prediction: Prediction) -> dict[Part, Floats]:
    """At their means, which for an exposure is the mean of its logarithm."""
    columns = {}
    for equation in (equation for equation in prediction.equations if equation.offset):
        (part,) = parts_of(equation.offset_variable)
        is_exposure = equation.offset != equation.offset_variable
        values, means = population.observed.part(part), np.empty(len(population))
        values = np.log(values) if is_exposure else values
        for rows in strata(population, is_specific=True, by_group=False):
            means[rows] = np.average(values[rows], weights=population.weights[rows])
        columns[part] = np.exp(means) if is_exposure else means
    return columns


def _assignments(
    session: Session, population: Population, text: str
) -> list[tuple[str, Covariate, float]]:
    """The alternative or "", the covariate, and its value."""
    if "=" not in text:
        return [("", *pair) for pair in _listed(session, population, text)] if text else []
    found, position, text = [], 0, text.rstrip(" ,")
    while position < len(text):
        item = _ASSIGNMENT.match(text, position)
        if not item or (value := to_number(item[3])) is None or np.isnan(value):
            raise invalid_option("at", f"{text[position:].strip(' ,')} is not name = number.")
        (factor, *_), *_ = variables.terms(session, item[2])
        found.append((item[1] or "", population.covariate(factor.name), value))
        position = item.end()
    return found


def _listed(session: Session, population: Population, text: str) -> list[tuple[Covariate, float]]:
    """A value for each covariate in the order of e(b), and perhaps a 1 for the constant."""
    covariates = list(population.covariates.values())
    if matrix := session.matrices.get(text):
        values, names = matrix.values.ravel().tolist(), [name.name for name in matrix.cols]
        if all(covariate.name in names for covariate in covariates):
            return [(c, values[names.index(c.name)]) for c in covariates]
    else:
        values = parse_numlist(text)
    if len(values) < len(covariates) or values[len(covariates) :] not in ([], [1]):
        listed = " ".join(population.covariates)
        raise invalid_option("at", f"It takes a value for each of these: {listed}.")
    return list(zip(covariates, values, strict=False))


def _at(population: Population, columns: dict[Part, Floats]) -> Population:
    """A choice model's single case has every alternative, whatever the data's choice sets."""
    observed = population.observed
    if not population.source.alternatives:
        return replace(population, observed=observed.with_columns(columns))
    picks = np.unique(population.codes, return_index=True)[1]
    held = {part: column[picks] for part, column in columns.items()}
    case = Covariates(observed.observed, observed.rows[picks], Groups.whole(len(picks)), held)
    return replace(population, observed=case, weights=np.ones(len(picks)))
