"""The rows that margins averages over, and the covariates that it may set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.commands.prediction.covariates import Covariates
from pystatml.commands.prediction.margins.cells import Level
from pystatml.commands.prediction.predict import note_split_cases, require_sample
from pystatml.commands.prediction.predictions import Prediction, Predictions
from pystatml.data.groups import group_codes
from pystatml.data.signature import data_signature
from pystatml.data.terms import Part, parts_of
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.selection import selected_rows, weights_of
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Grammar, Parsed, Weight

_SUBPOPULATION = Grammar("main if")


class Covariate(NamedTuple):
    part: Part
    #: None of them where it is continuous.
    levels: tuple[int, ...]
    base: int | None
    #: In a choice model, it varies among the alternatives of a case.
    is_specific: bool

    @property
    def name(self) -> str:
        return self.part.name

    def set_to(self, values: Floats) -> dict[Part, Floats]:
        indicators = {self.part._replace(level=n): (values == n) * 1.0 for n in self.levels}
        return {self.part: values, **indicators}


class Group(NamedTuple):
    """One of over()."""

    levels: tuple[Level, ...]
    rows: Mask


@dataclass
class Population:
    source: Predictions
    observed: Covariates
    weights: Floats
    over: Sequence[str]
    #: The number of observations, and of those in subpop().
    size: float
    subpopulation_size: float | None

    def __len__(self) -> int:
        return len(self.observed)

    @cached_property
    def covariates(self) -> dict[str, Covariate]:
        """In the order of e(b)."""
        found: dict[str, list[Part]] = {}
        for term in (term for equation in self.source.equations for term in equation.terms):
            for part in parts_of(term):
                found.setdefault(part.name, []).append(part)
        found.pop("_cons", None)
        return {name: self._covariate(parts) for name, parts in found.items()}

    def _covariate(self, parts: list[Part]) -> Covariate:
        part, alternatives = parts[0]._replace(level=None, mark=""), self.source.alternatives
        is_specific = alternatives is not None and part.name in alternatives.specific
        levels = {p.level for p in parts if p.level is not None}
        if not levels:
            return Covariate(part, (), None, is_specific)
        if any(p.level is None for p in parts):
            hint = "Fit the model with a copy of the variable in one of the two roles."
            raise StataError(198, f"{part.name} is both a factor and continuous", hint)
        bases = [p.level for p in parts if p.mark == "b"]
        if not bases:  # a term such as 1.south names only some of the levels
            levels |= set(map(int, np.unique(self.observed.part(part))))
        return Covariate(
            part, tuple(sorted(levels)), bases[0] if bases else min(levels), is_specific
        )

    def covariate(self, name: str) -> Covariate:
        if name not in self.covariates:
            hint = f"The covariates are: {', '.join(self.covariates)}."
            raise StataError(322, f"'{name}' not found in list of covariates", hint)
        return self.covariates[name]

    def level(self, name: str, value: float) -> Level:
        return Level(name, int(value), self.observed.observed.label_of(name, value) or "")

    @cached_property
    def groups(self) -> list[Group]:
        if not self.over:
            return [Group((), np.ones(len(self), dtype=bool))]
        columns = [self.observed.column(name) for name in self.over]
        for name, column in zip(self.over, columns, strict=True):
            if np.any((column < 0) | (column % 1 != 0)):
                raise StataError(452, f"{name}: over() takes nonnegative integer values only")
        codes, count = group_codes(columns)
        masks = [codes == code for code in range(count)]
        return [
            Group(tuple(map(self.level, self.over, (c[rows][0] for c in columns))), rows)
            for rows in masks
        ]

    @cached_property
    def codes(self) -> Integers:
        """Each row's alternative; all zeros but in a choice model."""
        alternatives = self.source.alternatives
        return alternatives.codes(self.observed) if alternatives else np.zeros(len(self), np.int64)

    @cached_property
    def unit_weights(self) -> Floats:
        """The weights, with that of a choice model's case shared among its rows."""
        cases = self.observed.groups
        return (
            self.weights / cases.row_counts if self.source.alternatives and cases else self.weights
        )


def population_of(
    session: Session, parsed: Parsed, predictions: Sequence[Prediction]
) -> Population:
    source, options, data = predictions[0].source, parsed.options, session.data
    rows = selected_rows(session, parsed)
    note_split_cases(session, predictions[0], rows)
    if "noesample" not in options:
        rows &= _estimation_sample(session, source)
    weight = parsed.weight or (None if "noweights" in options else _fitted_weight(source))
    weights = weights_of(session, weight, rows)
    over = variables.numeric_varlist(session, options.text("over")) if "over" in options else []
    for name in over:
        rows &= ~np.isnan(data.numbers(name))
    counts = weights if weight and weight.kind == "fweight" else np.ones(data.rows)
    whole = _complete(session, predictions, rows)
    if "noesample" not in options and (lost := int(rows.sum()) - len(whole)):
        session.out.line(f"note: {plural(lost, 'row')} of the sample left out for missing values.")
    size, part_size, observed = float(counts[whole.rows].sum()), None, whole
    of_cases = {"the weight": weights, **{name: data.numbers(name) for name in over}}
    if "subpop" in options:
        members = _members(session, options.raw("subpop"))
        of_cases["subpop()"] = members.astype(np.float64)
        observed = _complete(session, predictions, rows & members)
        part_size = float(counts[observed.rows].sum())
    if source.alternatives:
        _require_constant_within_cases(whole, of_cases)
    return Population(source, observed, weights[observed.rows], over, size, part_size)


def _require_constant_within_cases(cases: Covariates, columns: Mapping[str, Floats]) -> None:
    for name, column in columns.items():
        if cases.groups and cases.groups.varies(column[cases.rows]).any():
            hint = "Margins average over whole cases. outcome() picks among the alternatives."
            raise StataError(459, f"{name} is not constant within case", hint)


def _estimation_sample(session: Session, source: Predictions) -> Mask:
    e, data = source.e, session.data
    rows = require_sample(session, e, "Fit the model again, or use all the data with noesample.")
    names = e.macro("datasignaturevars").split()
    is_signed = names and all(name in data for name in names)
    if is_signed and data_signature(data, names, rows) != e.macro("datasignature"):
        session.out.line("note: the data have changed since the fit; the new values are used.")
    return rows


def _fitted_weight(source: Predictions) -> Weight | None:
    expression = source.e.weight_expression
    return Weight(source.e.macro("wtype"), expression) if expression else None


def _members(session: Session, text: str) -> Mask:
    parsed = _SUBPOPULATION.parse(text)
    rows = selected_rows(session, parsed)
    if parsed.main:
        rows &= np.nan_to_num(session.data.numbers(variables.varname(session, parsed.main))) != 0
    return rows


def _complete(session: Session, predictions: Sequence[Prediction], rows: Mask) -> Covariates:
    """The rows that have all the covariates, arranged as the predictions need them."""
    prediction = max(predictions, key=lambda p: (bool(p.statistic.group), len(p.equations)))
    for other in predictions:
        if other.equations != prediction.equations:  # it may need other variables
            rows = np.isin(np.arange(len(rows)), other.covariates(session.data, rows).rows)
    covariates = prediction.covariates(session.data, rows)
    if not len(covariates):
        raise no_observations("No selected row has all the covariates.")
    return covariates
