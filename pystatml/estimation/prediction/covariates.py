"""The covariates in some rows, as observed or as margins sets them, and e(b)'s equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups
from pystatml.data.terms import Part, is_estimated, name_of, parts_of
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Column, Floats, Integers
from pystatml.runtime.design import columns_named


@dataclass(frozen=True)
class Covariates:
    """Where rows interact, `rows` are sorted by case and `groups` marks the cases."""

    observed: Dataset
    rows: Integers
    groups: Groups | None = None
    #: Columns that stand in for the data's: a variable's, or the indicator's of one of its levels.
    replaced: Mapping[Part, Floats] = field(default_factory=dict)
    _read: dict[Part, Floats] = field(default_factory=dict)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        return {}

    def __len__(self) -> int:
        return len(self.rows)

    def with_columns(self, columns: Mapping[Part, Floats]) -> Covariates:
        return replace(self, replaced={**self.replaced, **columns})

    def part(self, part: Part) -> Floats:
        part = part._replace(mark="")
        if part in self.replaced:
            return self.replaced[part]
        if (variable := part._replace(level=None)) in self.replaced:
            return (self.replaced[variable] == part.level).astype(np.float64)
        if part not in self._read:
            self._read[part] = columns_named(self.observed, [name_of((part,))], self.rows)[:, 0]
        return self._read[part]

    def column(self, name: str) -> Floats:
        """The column of a name such as age, L.wage, 2.region#c.age or _cons."""
        if name not in self._columns:
            self._columns[name] = reduce(np.multiply, map(self.part, parts_of(name)))
        return self._columns[name]

    def values(self, name: str) -> Column:
        """A variable as observed, which may be a string."""
        return self.observed[name].values[self.rows]

    def design(self, names: Sequence[str]) -> Floats:
        return np.array([self.column(name) for name in names]).reshape(len(names), len(self)).T

    @cached_property
    def data(self) -> Dataset:
        """All the rows of the data, with the replaced variables changed in these rows."""
        data = self.observed.copy()
        for part, column in self.replaced.items():
            if part == Part(part.variable):
                values = data.numbers(part.variable).copy()
                values[self.rows] = column
                data.put(part.variable, Variable(values, "double"))
        return data


class Alternatives(NamedTuple):
    """Those of a choice model, which has a row for each alternative of a case."""

    variable: str
    values: Sequence[float | str]
    labels: Sequence[str]
    #: The covariates that vary among the alternatives.
    specific: Sequence[str]

    def codes(self, covariates: Covariates) -> Integers:
        """Each row's place among the alternatives."""
        found, codes = covariates.values(self.variable), np.full(len(covariates), -1)
        for place, value in enumerate(self.values):
            codes[found == value] = place
        if np.any(codes < 0):
            hint = f"The fit knows these: {', '.join(self.labels)}. Leave the others out with if."
            raise StataError(459, f"{self.variable} has alternatives that were not fitted", hint)
        return codes


@dataclass(frozen=True)
class Equation:
    """One linear index: the names of its terms, and their places in e(b)."""

    name: str
    terms: tuple[str, ...]
    positions: tuple[int, ...]
    #: A variable, or for an exposure ln(variable).
    offset: str = ""

    @property
    def offset_variable(self) -> str:
        return self.offset.removeprefix("ln(").removesuffix(")")

    @cached_property
    def estimated(self) -> dict[int, str]:
        pairs = zip(self.positions, self.terms, strict=True)
        return {position: term for position, term in pairs if is_estimated(term)}

    @property
    def variables(self) -> list[str]:
        """Those that a row must have, with their time-series operators."""
        names = [part.name for term in self.terms for part in parts_of(term)]
        names.append(self.offset_variable)
        return [name for name in dict.fromkeys(names) if name not in ("", "_cons")]

    def column(self, covariates: Covariates, position: int) -> Floats:
        return covariates.column(self.estimated[position])

    def design(self, covariates: Covariates) -> Floats:
        columns = [self.column(covariates, position) for position in self.estimated]
        return np.reshape(columns, (len(columns), len(covariates))).T

    def index(self, covariates: Covariates, b: Floats) -> Floats:
        total = np.zeros(len(covariates))
        if name := self.offset_variable:
            column = covariates.column(name)
            total += column if name == self.offset else np.log(column)
        for position in self.estimated:
            total += b[position] * self.column(covariates, position)
        return total


def equations_of(e: Estimates, excluded: Sequence[int]) -> list[Equation]:
    """A free parameter that is not excluded is an equation with a constant alone."""
    members: dict[str, dict[int, str]] = {}
    for position, (eq, name) in enumerate(e.names):
        if position not in excluded:
            eq, name = (name, "_cons") if eq == "/" else (eq, name)
            members.setdefault(eq, {})[position] = name
    offsets = e.details.offsets
    return [
        Equation(eq, tuple(terms.values()), tuple(terms), offsets.get(eq, ""))
        for eq, terms in members.items()
    ]
