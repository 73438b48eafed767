"""One variable: its values, storage type, format and labels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pystatml.data import storage
from pystatml.numerics.arrays import Column, Integers, Mask


class Variable:
    """An immutable variable. Nobody writes into `values`: a change makes a new Variable.

    That is what makes `preserve` and the undoing of a failed command free, and lets caches be
    keyed on the identity of an array. (`Dataset.writable` spares the copy where nobody can tell.)
    """

    __slots__ = ("values", "kind", "format", "label", "value_label")
    values: Column

    def __init__(
        self, values: Column, kind: str, format: str = "", label: str = "", value_label: str = ""
    ) -> None:
        """`values` are contiguous and already fit `kind`; `Variable.of` sees to both."""
        self.values = values
        self.kind = kind
        self.format = format or storage.default_format(kind)
        self.label = label
        self.value_label = value_label

    @staticmethod
    def of(values: Column, kind: str = "", label: str = "") -> Variable:
        """A variable of the given type, or else of the narrowest that loses nothing."""
        if values.dtype != object:
            values = np.ascontiguousarray(values, dtype=np.float64)
        if not kind or kind == "str":
            return Variable(values, storage.smallest_type(values), label=label)
        return Variable(storage.stored_as(kind, values), kind, label=label)

    @staticmethod
    def empty(rows: int, kind: str) -> Variable:
        """A variable whose values are all missing."""
        is_string = storage.is_string_type(kind)
        return Variable(np.full(rows, "", object) if is_string else np.full(rows, np.nan), kind)

    @property
    def is_string(self) -> bool:
        return storage.is_string_type(self.kind)

    @property
    def blank(self) -> float | str:
        """The missing value of this variable's type."""
        return "" if self.is_string else np.nan

    def with_values(self, values: Column, kind: str = "") -> Variable:
        """The same labels over other values; a default format follows a change of type."""
        if not kind or kind == self.kind:
            return Variable(values, self.kind, self.format, self.label, self.value_label)
        format = "" if self.format == storage.default_format(self.kind) else self.format
        return Variable(values, kind, format, self.label, self.value_label)

    def described(self, **changes: str) -> Variable:
        """The same values with another `format`, `label` or `value_label`."""
        return Variable(self.values, self.kind, **(self._description() | changes))

    def take(self, rows: Integers | Mask) -> Variable:
        return self.with_values(self.values[rows])

    def gather(self, rows: Integers, blank_at: Integers) -> Variable:
        """As `take`, with missing values at the places `blank_at`, whatever `rows` has there."""
        if not len(blank_at):
            return self.take(rows)
        values = self.values[rows] if len(self.values) else np.empty(len(rows), self.values.dtype)
        values[blank_at] = self.blank
        return self.with_values(values)

    def fitted(self, values: Column) -> Variable:
        """The same labels over other values, in a wider type if they need one."""
        kind = storage.promoted_type(self.kind, values)
        return self.with_values(storage.stored_as(kind, values), kind)

    def _description(self) -> dict[str, str]:
        return {"format": self.format, "label": self.label, "value_label": self.value_label}


class PackedVariable(Variable):
    """A variable still in the narrow form that its file gave it, widened on first use.

    Most variables of a large file are never touched, and a byte takes 8 bytes once widened.
    """

    __slots__ = ("packed", "unpack")

    def __init__(
        self, packed: Column, unpack: Callable[[Column], Column], kind: str, **description: str
    ) -> None:
        super().__init__(packed, kind, **description)
        del self.values
        self.packed = packed
        self.unpack = unpack

    def __getattr__(self, name: str) -> Any:
        if name != "values":
            raise AttributeError(name)
        self.values = self.unpack(self.packed)
        return self.values

    def described(self, **changes: str) -> Variable:
        description = self._description() | changes
        return PackedVariable(self.packed, self.unpack, self.kind, **description)

    def take(self, rows: Integers | Mask) -> Variable:
        return PackedVariable(self.packed[rows], self.unpack, self.kind, **self._description())
