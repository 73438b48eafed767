"""The rows that margins averages over, and the covariates that it may set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.data.groups import group_codes
from pystatml.data.terms import Part, parts_of
from pystatml.errors import StataError
from pystatml.estimation.margins.cells import Level
from pystatml.estimation.prediction.covariates import Covariates
from pystatml.estimation.prediction.predictions import Predictions
from pystatml.numerics.arrays import Floats, Integers, Mask


class Covariate(NamedTuple):
    part: Part
    #: None of them where it is continuous.
    levels: tuple[int, ...]
    #: None for a factor too, if it has a single level.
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
    #: The rows that the fit learnt from, which settle what is estimable.
    fitted: Covariates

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
            levels |= set(map(int, np.unique(self.fitted_values(part))))
        base = bases[0] if bases else min(levels) if len(levels) > 1 else None
        return Covariate(part, tuple(sorted(levels)), base, is_specific)

    def covariate(self, name: str) -> Covariate:
        if name not in self.covariates:
            hint = f"The covariates are: {', '.join(self.covariates)}."
            raise StataError(322, f"'{name}' not found in list of covariates", hint)
        return self.covariates[name]

    def fitted_values(self, part: Part) -> Floats:
        """In the estimation sample, whatever is averaged over."""
        values = self.fitted.part(part)
        return values[~np.isnan(values)]

    def shares(self, name: str) -> dict[int, float]:
        """Of each level of a variable."""
        levels, codes = np.unique(self.observed.column(name), return_inverse=True)
        totals = np.bincount(codes, self.weights)
        return dict(zip(map(int, levels), totals / totals.sum(), strict=True))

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

    def weights_by(self, unit: str) -> Floats:
        """With that of each group of a variable, if one is named, shared among its rows."""
        if not unit:
            return self.weights
        codes = group_codes([self.observed.values(unit)])[0]
        return self.weights / np.bincount(codes)[codes]

    @cached_property
    def unit_weights(self) -> Floats:
        """The weights, with that of a choice model's case shared among its rows."""
        cases = self.observed.groups
        return (
            self.weights / cases.row_counts if self.source.alternatives and cases else self.weights
        )
