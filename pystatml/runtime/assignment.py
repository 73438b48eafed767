"""Computes the values of `generate` and `replace`, as if row by row from the top."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import missing, storage
from pystatml.data.variable import Variable
from pystatml.errors import type_mismatch
from pystatml.numerics.arrays import Column, Mask
from pystatml.runtime.call import By
from pystatml.runtime.expressions import Scope, compiled
from pystatml.runtime.selection import restriction, row_range
from pystatml.syntax.grammar import Parsed

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

# A value can travel one row further in each pass; beyond this, row by row is quicker.
MOST_PASSES = 64


def generated_values(session: Session, parsed: Parsed, by: By | None) -> Column:
    """The expression's values in the selected rows, and missing values elsewhere."""
    scope = Scope(session, by)
    rows = scope.selected = restriction(scope, parsed.condition, parsed.range, by)
    values = compiled(parsed.expression).column(scope)
    if rows is None:
        return values
    return np.where(rows, values, "" if values.dtype == object else np.nan)


def replaced_variable(session: Session, name: str, parsed: Parsed, by: By | None) -> Variable:
    """The variable after `replace`. A subscript or lag sees the new values of the rows above."""
    old = session.data[name]
    if parsed.range and not by:
        span = row_range(parsed.range, session.data.rows)
        if span.stop - span.start == 1:
            return _row_by_row(session, name, parsed, by, span)
    expressions = [compiled(text) for text in (parsed.expression, parsed.condition) if text]
    reached = [other for each in expressions for other in each.names_read_in_other_rows]
    if not reached or name not in map(session.data.find, reached):
        return _one_pass(Scope(session, by), old, parsed, by)
    if not any(each.random_calls for each in expressions):
        new = old
        for _ in range(MOST_PASSES):
            scope = Scope(session, by)
            scope.rewritten = name, new.values
            before, new = new, _one_pass(scope, old, parsed, by)
            if not changed_rows(before.values, new.values).any():
                return new
    everything = slice(0, session.data.rows)
    span = row_range(parsed.range, session.data.rows) if parsed.range else everything
    return _row_by_row(session, name, parsed, by, span)


def changed_rows(old: Column, new: Column) -> Mask:
    return missing.sort_key(old) != missing.sort_key(new)


def _one_pass(scope: Scope, old: Variable, parsed: Parsed, by: By | None) -> Variable:
    rows = scope.selected = restriction(scope, parsed.condition, parsed.range, by)
    values = compiled(parsed.expression).column(scope)
    _check_kinds(old, values.dtype == object)
    return _fitted(old, values if rows is None else np.where(rows, values, old.values))


def _fitted(old: Variable, values: Column) -> Variable:
    if old.kind == "double":
        return old.with_values(values)
    kind = storage.promoted_type(old.kind, values)
    return old.with_values(storage.stored_as(kind, values), kind)


def _row_by_row(
    session: Session, name: str, parsed: Parsed, by: By | None, span: slice
) -> Variable:
    old = session.data[name]
    # Nobody else sees this copy until it is finished, so it may be written into.
    working = old.with_values(old.values.copy())
    scope = Scope(session, by)
    scope.variables = scope.variables | {name: working}
    expression = compiled(parsed.expression)
    condition = compiled(parsed.condition) if parsed.condition else None
    for scope.row in range(span.start, span.stop):
        if condition is None or condition.is_true(scope):
            value = expression.value(scope)
            _check_kinds(old, isinstance(value, str))
            is_rounded = old.kind != "double" and isinstance(value, float)
            working.values[scope.row] = _rounded(old.kind, value) if is_rounded else value
    return _fitted(old, working.values)


def _rounded(kind: str, value: float) -> float:
    """The number as the next row will read it; the type itself is widened at the end."""
    becomes_float = kind == "float" or (kind != "long" and not value.is_integer())
    return (
        float(np.float32(value)) if becomes_float and abs(value) < storage.LARGEST_FLOAT else value
    )


def _check_kinds(variable: Variable, value_is_string: bool) -> None:
    if variable.is_string != value_is_string:
        wanted = "a string" if variable.is_string else "a number"
        raise type_mismatch(f"The variable is {variable.kind}, so the value must be {wanted}.")
