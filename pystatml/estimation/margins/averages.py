"""Computes margins: each is a row of its value, its gradient, and its departures from estimability.

For vce(unconditional) it ends with each observation's own part in its error.
Effects and contrasts are linear in those rows, so they are taken of whole rows.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pystatml.data.terms import Part, parts_of
from pystatml.errors import StataError
from pystatml.estimation.margins.cells import UNNAMED, Axis, Block, Level
from pystatml.estimation.margins.estimability import Estimability
from pystatml.estimation.margins.population import Covariate, Population
from pystatml.estimation.margins.scenarios import Effect, Setting, Term
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Prediction
from pystatml.estimation.prediction.statistic import Linearized
from pystatml.numerics.arrays import Floats, Mask
from pystatml.numerics.memory import require_memory

# In standard deviations of the covariate.
_STEP = 5e-5


class Response(NamedTuple):
    """What is averaged: `numerator` and `denominator` weigh each row."""

    levels: tuple[Level, ...]
    prediction: Prediction
    numerator: Floats
    denominator: Floats


class Changed(NamedTuple):
    """The rows in which an alternative-specific covariate is changed; None for all."""

    levels: tuple[Level, ...] = ()
    rows: Mask | None = None


class Scenario(NamedTuple):
    """Counterfactual covariates, with the averages that several effects there have in common."""

    covariates: Covariates
    changed: Changed
    shared: dict[object, Floats]


@dataclass
class Averager:
    population: Population
    responses: Sequence[Response]
    settings: Sequence[Setting]
    alternatives: Sequence[Changed]
    estimability: Estimability
    #: "dydx", "eyex", "dyex", "eydx", or "" for the margins themselves.
    kind: str
    effects: Sequence[Effect]
    is_unconditional: bool = False
    _shared: dict[object, dict[object, Floats]] = field(default_factory=dict, init=False)

    def block(self, effect: Effect | None, term: Term) -> Block:
        changes = self.alternatives if self.is_by_alternative(effect, term) else [Changed()]
        cells = list(product(*term.axes))
        count = len(changes) * len(self.settings) * len(cells) * len(self.responses)
        size = 24.0 * count * len(self.population.groups) * self._width
        require_memory(size, "The margins", "Ask for fewer at a time.")
        table = np.array([
            self._effect(effect, self._scenario(setting, term, cell, changed))
            for changed in changes for setting in self.settings for cell in cells
        ])  # fmt: skip
        # From scenarios x responses x groups, to the order in which Stata crosses the axes.
        table = table.reshape(len(changes), len(self.settings), len(cells), *table.shape[1:])
        numbers = [(Level("_at", number + 1),) for number in range(len(self.settings))]
        axes: list[Axis] = [
            [response.levels for response in self.responses],
            [changed.levels for changed in changes],
            numbers if len(numbers) > 1 else UNNAMED,
            [group.levels for group in self.population.groups],
            *term.axes,
        ]
        table = table.transpose(3, 0, 1, 4, 2, 5).reshape(*map(len, axes), -1)
        return Block(effect.name if effect else "", axes, table)

    def is_by_alternative(self, effect: Effect | None, term: Term) -> bool:
        known = self.population.covariates
        held = [known[n] for s in self.settings for n, rule in s.rules.items() if rule.is_explicit]
        return any(c.is_specific for c in [*held, *term.factors, *(effect[:1] if effect else ())])

    def _scenario(
        self, setting: Setting, term: Term, cell: Sequence[tuple[Level, ...]], changed: Changed
    ) -> Scenario:
        covariates = self.population.observed
        for name, columns in setting.columns.items():
            where = changed if setting.rules[name].is_explicit else Changed()
            covariates = _with(covariates, self.population.covariates[name], columns, where)
        for factor, (level,) in zip(term.factors, cell, strict=True):
            covariates = _at_level(covariates, factor, level.value, changed)
        shared = self._shared.setdefault((id(setting), *cell, id(changed.rows)), {})
        return Scenario(covariates, changed, shared)

    def _effect(self, effect: Effect | None, scenario: Scenario) -> Floats:
        covariates, changed, shared = scenario
        if effect is None:
            return self._averages(covariates)
        covariate = effect.covariate
        if effect.is_base or len(covariate.levels) == 1:
            return np.zeros((len(self.responses), len(self.population.groups), self._width))
        if effect.level is not None and covariate.base is not None:
            if covariate not in shared:
                at_base = _at_level(covariates, covariate, covariate.base, changed)
                shared[covariate] = self._averages(at_base)
            at_level = _at_level(covariates, covariate, effect.level, changed)
            return self._averages(at_level) - shared[covariate]
        if covariate.name in self._linear:
            return self._linear_effect(covariate, scenario)
        values, step = covariates.part(covariate.part), self._steps[covariate.name]
        move = step * values if self.kind.endswith("ex") else step
        high, low = (
            self._averages(_with(covariates, covariate, {covariate.part: x}, changed), covariates)
            for x in (values + move, values - move)
        )
        return (high - low) / (2 * step)

    @cached_property
    def _linear(self) -> set[str]:
        """The covariates that act only by shifting the indexes of all rows alike.

        Their effects follow from the derivatives by those shifts, which is cheaper where they
        outnumber the equations.
        """
        equations = self.population.source.equations
        has_groups = any(response.prediction.statistic.group for response in self.responses)
        if has_groups or self.kind.endswith("ex") or self.estimability.count:
            return set()
        crossed = {p.name for eq in equations for t in eq.terms if "#" in t for p in parts_of(t)}
        names = {effect.covariate.name for effect in self.effects if effect.level is None}
        names -= crossed | {equation.offset_variable for equation in equations}
        is_cheaper = len(names) > sum(bool(eq.estimated) for eq in equations)
        predictions = {r.prediction.statistic: r.prediction for r in self.responses}.values()
        return (
            names if is_cheaper and all(self._is_by_index(p, names) for p in predictions) else set()
        )

    def _is_by_index(self, prediction: Prediction, names: set[str]) -> bool:
        """Tried, not assumed: a statistic may also read a covariate or a coefficient directly."""
        if prediction.name in ("program", "expression"):
            return False
        observed, columns = self.population.observed, {}
        for number, name in enumerate(sorted(names), 2):  # unequal moves, which cannot cancel
            part = self.population.covariates[name].part
            columns[part] = observed.part(part) + np.sqrt(number) * self._steps[name]
        at = prediction.point(observed)
        moved = replace(at, covariates=observed.with_columns(columns), centre=at)
        shifted = at.shifted(np.median(moved.indexes - at.indexes, axis=0))
        before, direct, by_index = map(prediction.statistic.values, (at, moved, shifted))
        return bool(np.abs(direct - by_index).max() <= 1e-6 * np.abs(direct - before).max())

    def _linear_effect(self, covariate: Covariate, scenario: Scenario) -> Floats:
        source = self.population.source
        total = np.zeros((len(self.responses), len(self.population.groups), self._width))
        for place, equation in enumerate(source.equations):
            for position in (p for p, term in equation.estimated.items() if term == covariate.name):
                if place not in scenario.shared:
                    scenario.shared[place] = self._by_shift(scenario.covariates, place)
                total += source.e.b[position] * scenario.shared[place]
                total[..., 1 + position] += scenario.shared[place][..., 0]
        return total

    def _by_shift(self, covariates: Covariates, place: int) -> Floats:
        source = self.population.source
        index = source.equations[place].index(covariates, source.e.b)
        step = _STEP * max(1.0, float(np.median(np.abs(index))))
        shift = step * np.eye(len(source.equations))[place]
        high, low = (self._averages(covariates, shift=move) for move in (shift, -shift))
        return (high - low) / (2 * step)

    @cached_property
    def _steps(self) -> dict[str, float]:
        """The same in every scenario."""
        return {e.covariate.name: self._step(e.covariate) for e in self.effects if e.level is None}

    def _step(self, covariate: Covariate) -> float:
        values = self.population.fitted_values(covariate.part)
        size = float(np.sqrt(np.mean(values**2))) or 1.0
        spread = float(values.std()) if np.ptp(values) else size
        if self.kind.endswith("ex"):
            return _STEP * spread / size
        # A few extreme values must not lengthen the step for all the others.
        distances = np.abs(values - np.median(values))
        usual = float(np.median(distances[distances > 0])) if distances.any() else spread
        return _STEP * min(spread, 2 * usual)

    @cached_property
    def _width(self) -> int:
        own_parts = len(self.population) if self.is_unconditional else 0
        return 1 + len(self.population.source.e.b) + self.estimability.count + own_parts

    def _averages(
        self, covariates: Covariates, centre: Covariates | None = None, shift: Floats | None = None
    ) -> Floats:
        """Responses x groups x a row."""
        found: dict[object, Linearized] = {}
        departures, table = self.estimability.departures(covariates), []
        for response in self.responses:
            prediction = response.prediction
            if (statistic := prediction.statistic) not in found:
                middle = None if centre is None else prediction.point(centre)
                at = replace(prediction.point(covariates), centre=middle)
                at = at if shift is None else at.shifted(shift)
                found[statistic] = statistic.linearized(at, prediction.source.e)
            groups = self.population.groups
            table.append(
                [self._row(found[statistic], response, g.rows, departures) for g in groups]
            )
        return np.array(table)

    def _row(self, found: Linearized, response: Response, rows: Mask, departures: Floats) -> Floats:
        column, total = response.prediction.single_column, response.denominator @ rows
        values = found.values[:, column]
        shares = weights = response.numerator * rows / total
        if not np.isfinite(values).all():
            hint = "Leave out the rows where it is missing, with if."
            raise StataError(459, "missing predicted values encountered within the sample", hint)
        if self.kind.startswith("ey"):
            values = np.where(shares != 0, values, 1.0)
            values, weights = np.log(np.abs(values)), shares / values
        mean = shares @ values
        row = [np.array([mean]), found.gradient(column, weights), shares @ departures]
        if self.is_unconditional:
            row.append(shares * values - mean * response.denominator * rows / total)
        return np.concatenate(row)


def _with(
    covariates: Covariates, covariate: Covariate, columns: Mapping[Part, Floats], changed: Changed
) -> Covariates:
    if covariate.is_specific and changed.rows is not None:
        columns = {p: np.where(changed.rows, new, covariates.part(p)) for p, new in columns.items()}
    return covariates.with_columns(columns)


def _at_level(
    covariates: Covariates, factor: Covariate, level: int, changed: Changed
) -> Covariates:
    return _with(covariates, factor, factor.set_to(np.full(len(covariates), float(level))), changed)
