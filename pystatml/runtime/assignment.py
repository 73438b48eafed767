"""Computes the values of `generate` and `replace`, as if row by row from the top."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import missing, storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats, Mask
from pystatml.runtime.call import By
from pystatml.runtime.expressions import Expression, Scope
from pystatml.runtime.selection import restriction, row_range
from pystatml.syntax.expressions import SLOT, lift_numbers
from pystatml.syntax.grammar import Grammar, Parsed

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

# A value can travel one row further in each pass; beyond this, row by row is quicker.
MOST_PASSES = 64
# A pass over this many rows takes about as long as one row by itself.
ROWS_FOR_ONE = 2000


class Assignment:
    """`name = exp [if] [in]`, ready to run. `literals` fill any slots in `parsed`."""

    def __init__(self, parsed: Parsed, literals: list[float] | None = None) -> None:
        if not parsed.expression:
            raise invalid_syntax("An equals sign and an expression must follow the name.")
        self.parsed = parsed
        self.expression = Expression(parsed.expression, literals)
        self.condition = None
        self._reached = self.expression.names_read_in_other_rows
        if parsed.condition:
            rest = literals and literals[parsed.expression.count(SLOT) :]
            self.condition = Expression(parsed.condition, rest)
            self._reached = self._reached + self.condition.names_read_in_other_rows

    def generated(self, session: Session, by: By | None) -> Column:
        """The expression's values in the selected rows, and missing values elsewhere."""
        scope = Scope(session, by)
        values = self._values(scope)
        if scope.selected is None:
            return values
        return np.where(scope.selected, values, "" if values.dtype == object else np.nan)

    def replaced(self, session: Session, name: str, by: By | None) -> Variable:
        """The variable after `replace`. A subscript or lag sees the new values of rows above."""
        scope = Scope(session, by)
        if not self._reached or name not in map(scope.variable_named, self._reached):
            return self._one_pass(scope, scope.variables[name])
        if self.expression.random_calls or (self.condition and self.condition.random_calls):
            return self._row_by_row(scope, name)
        return self._settled(scope, name) or self._row_by_row(Scope(session, by), name)

    def few_rows(self, session: Session, by: By | None) -> slice | None:
        """The rows of `in`, if they are so few that the time should not depend on the others."""
        if by or not self.parsed.range:
            return None
        rows = row_range(self.parsed.range, session.data.rows)
        return rows if (rows.stop - rows.start - 1) * ROWS_FOR_ONE < session.data.rows else None

    def replaced_cells(self, session: Session, name: str, rows: slice) -> tuple[Variable, Variable]:
        """The variable in these rows before and after `replace`. The data are left as they were."""
        values, scope = session.data.writable(name), Scope(session)
        old = session.data[name].with_values(values[rows].copy())
        try:
            kind = self._write_rows(scope, session.data[name], range(rows.start, rows.stop))
            return old, old.with_values(values[rows].copy(), kind)
        finally:
            values[rows] = old.values

    def _rows_in_range(self, scope: Scope) -> Mask | None:
        return restriction(scope, "", self.parsed.range, scope.by) if self.parsed.range else None

    def _values(self, scope: Scope) -> Column:
        """Leaves the rows that they are for in `scope.selected`."""
        rows = scope.selected = self._rows_in_range(scope)
        if self.condition:
            if self.condition.random_calls and self.expression.random_calls:
                return self.expression.row_by_row(scope, self.condition)
            holds = self.condition.holds(scope)
            scope.selected = holds if rows is None else rows & holds
        return self.expression.column(scope)

    def _one_pass(self, scope: Scope, old: Variable) -> Variable:
        values = self._values(scope)
        if values.dtype != old.values.dtype:
            raise _wrong_type(old)
        if scope.selected is not None:
            values = np.where(scope.selected, values, old.values)
        return old.with_values(values) if old.kind == "double" else _fitted(old, values)

    def _settled(self, scope: Scope, name: str) -> Variable | None:
        """Passes over all rows, each reading the last one's results, until nothing changes."""
        new = old = scope.variables[name]
        for _ in range(MOST_PASSES):
            scope.rewritten = name, new.values
            before, new = new, self._one_pass(scope, old)
            if not differ(before, new):
                return new
        return None

    def _row_by_row(self, scope: Scope, name: str) -> Variable:
        old = scope.variables[name]
        # Nobody else sees this copy until it is finished, so it may be written into.
        new = old.with_values(old.values.copy())
        scope.variables = scope.variables | {name: new}
        chosen = self._rows_in_range(scope)
        rows = range(scope.data.rows) if chosen is None else np.flatnonzero(chosen).tolist()
        return old.with_values(new.values, self._write_rows(scope, new, rows))

    def _write_rows(self, scope: Scope, target: Variable, rows: Iterable[int]) -> str:
        """Returns the type that the values then need."""
        values, kind = target.values, target.kind
        for scope.row in rows:
            if self.condition is None or self.condition.is_true(scope):
                value = self.expression.value(scope)
                if isinstance(value, str) != target.is_string:
                    raise _wrong_type(target)
                kind, values[scope.row] = _stored(kind, value)
        return kind


@lru_cache(maxsize=4096)
def assignment(grammar: Grammar, text: str) -> Assignment:
    """Statements that differ only in their numbers are taken apart once."""
    skeleton, literals = lift_numbers(text)
    try:
        parsed = grammar.parse(skeleton)
        if (parsed.expression + parsed.condition).count(SLOT) == len(literals) > 0:
            return Assignment(parsed, literals)
    except StataError:
        pass  # it is raised again below, quoting what the user typed
    return Assignment(grammar.parse(text))


def changed_rows(old: Column, new: Column) -> Mask:
    return missing.sort_key(old) != missing.sort_key(new)


def differ(old: Variable, new: Variable) -> bool:
    if old.kind[0] == "s":
        return not np.array_equal(old.values, new.values)
    return columns.differ(old.values, new.values)


def _fitted(old: Variable, values: Column) -> Variable:
    if old.kind == "float" and columns.is_complete(rounded := columns.rounded_to_float(values)):
        return old.with_values(rounded)
    kind = storage.promoted_type(old.kind, values)
    if kind == "float" != old.kind and _becomes_long_first(values):
        kind = "double"
    return old.with_values(storage.stored_as(kind, values), kind)


def _becomes_long_first(values: Floats) -> bool:
    """A fraction turns a byte or int into a float, but a long into a double."""
    first_fraction = int(np.argmax(values % 1 > 0))
    return storage.promoted_type("int", values[:first_fraction]) != "int"


def _stored(kind: str, value: float | str) -> tuple[str, float | str]:
    """The type that one more value asks for, and the value as the next row will read it."""
    if kind == "double":
        return kind, value
    cell = np.array([value], object if isinstance(value, str) else np.float64)
    kind = storage.promoted_type(kind, cell)
    return kind, columns.rounded_to_float(cell).item() if kind == "float" else value


def _wrong_type(variable: Variable) -> StataError:
    wanted = "a string" if variable.is_string else "a number"
    return type_mismatch(f"The variable is {variable.kind}, so the value must be {wanted}.")
