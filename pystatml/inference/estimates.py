"""The one value that every fit produces and all later commands read: Stata's e()."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np

from pystatml.data import terms
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Matrix, Name, equations
from pystatml.errors import StataError
from pystatml.inference.details import Details, Record
from pystatml.numerics.arrays import Floats, Integers, Mask

Result: TypeAlias = float | str | Matrix
Results: TypeAlias = dict[str, Result]
SomeRecord = TypeVar("SomeRecord", bound=Record)


@dataclass
class Estimates:
    """Plain data, with no model attached: tables and predictions are rebuilt from the names."""

    results: Results = field(default_factory=dict)
    #: The `Dataset.row_ids` of the estimation sample.
    sample_ids: Integers | None = None
    #: What replay and postestimation need beyond e().
    details: Details = field(default_factory=Details)
    #: By kind. One that came from a file stays a dict until its class is asked for.
    records: dict[str, Record | dict[str, object]] = field(default_factory=dict)

    def copy(self) -> Estimates:
        return Estimates(
            self.results.copy(), self.sample_ids, replace(self.details), self.records.copy()
        )

    def keep(self, record: Record) -> None:
        self.records[record.kind] = record

    def has(self, kind: type[Record]) -> bool:
        return kind.kind in self.records

    def record(self, kind: type[SomeRecord]) -> SomeRecord:
        found = self.records.get(kind.kind)
        if isinstance(found, kind):
            return found
        from pystatml.inference.plain import typed

        try:
            self.keep(read := typed(kind, found))
        except ValueError:
            hint = f"They lack their {kind.kind} settings. Fit the model again."
            raise StataError(301, "last estimates are not complete", hint) from None
        return read

    def __contains__(self, name: str) -> bool:
        return name in self.results

    def update(self, **results: Result | None) -> None:
        """Store results; None and the empty string store nothing, and remove what was there."""
        for name, value in results.items():
            if value is None or (isinstance(value, str) and not value):
                self.results.pop(name, None)
            else:
                self.results[name] = value if isinstance(value, str | Matrix) else float(value)

    def scalar(self, name: str) -> float:
        value = self.results.get(name)
        return value if isinstance(value, float) else np.nan

    def macro(self, name: str) -> str:
        value = self.results.get(name)
        return value if isinstance(value, str) else ""

    def matrix(self, name: str) -> Matrix:
        value = self.results.get(name)
        if isinstance(value, Matrix):
            return value
        if name in ("b", "V"):
            raise StataError(301, "last estimates not found")
        raise StataError(111, f"matrix e({name}) not found")

    @property
    def command(self) -> str:
        """The command that replays these results."""
        return self.details.command or self.macro("cmd2") or self.macro("cmd")

    @property
    def b(self) -> Floats:
        return self.matrix("b").values[0]

    @property
    def V(self) -> Floats:
        return self.matrix("V").values

    @property
    def model_based(self) -> Floats:
        """The inverse of minus the Hessian, whatever the vce."""
        return self.matrix("V_modelbased").values if "V_modelbased" in self else self.V

    @property
    def weight_expression(self) -> str:
        return self.macro("wexp").lstrip("= ")

    @property
    def names(self) -> tuple[Name, ...]:
        return self.matrix("b").cols

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.V)) if "V" in self else np.full(len(self.names), np.nan)

    def in_sample(self, data: Dataset) -> Mask:
        """e(sample)."""
        if self.sample_ids is None:
            return np.zeros(data.rows, dtype=bool)
        return data.rows_among(self.sample_ids)

    def position(self, eq: str, name: str) -> int:
        """The place in e(b) of _b[eq:name]."""
        return coefficient_position(self.names, self.equation(eq) if eq else "", name)

    def equation(self, eq: str) -> str:
        """The equation meant by a name, by #2, or by the value of an outcome."""
        is_name = any(name.eq == eq for name in self.names)
        aliases = {} if is_name else self.details.equation_aliases
        return equation_named(self.names, aliases.get(eq, eq))


def equation_named(names: tuple[Name, ...], eq: str) -> str:
    known = equations(names)
    if eq.startswith("#") and eq[1:].isdigit():
        # Each free parameter counts as an equation.
        numbered = list(dict.fromkeys(name.name if name.eq == "/" else name.eq for name in names))
        if 1 <= int(eq[1:]) <= len(numbered):
            return numbered[int(eq[1:]) - 1]
    if eq in known or eq == "/" or _free_parameter(names, eq) is not None:
        return eq
    if eq == "_" and "" in known:
        return ""
    abbreviated = [name for name in known if name.startswith(eq)]
    if len(abbreviated) == 1 and not eq.isdecimal():
        return abbreviated[0]
    hint = f"The equations are: {', '.join(known)}." if any(known) else ""
    raise StataError(303, f"equation {eq} not found", hint)


def coefficient_position(names: tuple[Name, ...], eq: str, name: str) -> int:
    """With no equation, the first that has the name. /name and name:_cons are the same."""
    if (position := find_coefficient(names, eq, name)) is not None:
        return position
    longer = {n.name for n in names if n.name.startswith(name) and eq in ("", n.eq)}
    if len(longer) == 1 and name.isidentifier() and next(iter(longer)).isidentifier():
        return coefficient_position(names, eq, longer.pop())
    raise StataError(111, f"[{Name(eq, name)}] not found".replace("/:", "/"))


def find_coefficient(names: tuple[Name, ...], eq: str, name: str) -> int | None:
    wanted = terms.identity(name.replace(" ", ""))
    for position, known in enumerate(names):
        if eq in ("", known.eq) and terms.identity(known.name) == wanted:
            return position
    if eq == "/" and Name(name, "_cons") in names:
        return names.index(Name(name, "_cons"))
    return _free_parameter(names, name if eq == "/" else eq if name == "_cons" else "")


def _free_parameter(names: tuple[Name, ...], name: str) -> int | None:
    """The place of /name, or of /group:name."""
    found = (i for i, known in enumerate(names) if known.name == name and known.eq[:1] == "/")
    return next(found, None)
