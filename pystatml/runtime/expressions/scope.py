"""What names mean while an expression is evaluated, and for which rows."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.declarations import lag_weights, lagged_rows
from pystatml.data.groups import Groups
from pystatml.data.labels import values_by_text
from pystatml.data.matrix import Matrix
from pystatml.data.terms import Part
from pystatml.errors import StataError, type_mismatch
from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Integers, Mask
from pystatml.runtime.call import By
from pystatml.runtime.values import Value, is_text, normalized
from pystatml.syntax.trees import Coefficient

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_whole = lru_cache(maxsize=2)(Groups.whole)


class Scope:
    """Variables are whole columns, or with `row` set, their values in that row.

    A subclass may give coefficients other values, as the delta method needs.
    """

    #: The rows whose result is wanted; random numbers are drawn for these alone.
    selected: Mask | None = None
    #: During `replace`: the variable, and the new values that rows above are taken to have.
    rewritten: tuple[str, Column] | None = None
    #: The numbers that were lifted out of the expression at hand.
    literals: list[float]
    #: The variates of the random calls that are still to come, the next one last.
    drawn_ahead: list[Column] | None = None

    def __init__(self, session: Session, by: By | None = None, row: int | None = None) -> None:
        self.session = session
        self.data = session.data
        self.variables = session.data.variables
        self.by = by
        self.row = row
        #: What outlives one row: running sums, lag indexes, e(sample).
        self.memory: dict[object, Value] = {}

    @property
    def groups(self) -> Groups:
        return self.by.groups if self.by else _whole(self.data.rows)

    def at_row(self, column: Column) -> Value:
        if self.row is None:
            return column
        if self.row < len(column):
            return column.item(self.row)
        return "" if column.dtype == object else np.nan

    def row_number(self) -> Value:
        if self.row is not None and not self.by:
            return self.row + 1.0
        return self.at_row(self.groups.row_numbers)

    def row_count(self) -> Value:
        return self.at_row(self.groups.row_counts) if self.by else float(self.data.rows)

    # Random numbers

    @property
    def wanted_count(self) -> int:
        if self.row is not None:
            return 1
        return self.data.rows if self.selected is None else int(np.count_nonzero(self.selected))

    def in_wanted_rows(self, value: Value) -> Column:
        if type(value) is not np.ndarray:
            return np.full(self.wanted_count, value)
        return value if self.selected is None else value[self.selected]

    def from_wanted_rows(self, values: Column) -> Value:
        if self.row is not None:
            return values.item()
        if self.selected is None:
            return np.ascontiguousarray(values)
        column = np.full(self.data.rows, np.nan)
        column[self.selected] = values
        return column

    def variates(self, source: str) -> Value:
        """The next "uniforms" or "normals" of the stream, one for each wanted row."""
        if self.drawn_ahead:
            return self.from_wanted_rows(self.drawn_ahead.pop())
        return self.from_wanted_rows(getattr(self.session.random, source)(self.wanted_count))

    def draw_ahead(self, sources: list[str]) -> None:
        """Stata finishes one row before the next, so several random calls take turns."""
        draws, count = [getattr(self.session.random, name) for name in sources], self.wanted_count
        if len(set(sources)) == 1:
            drawn = draws[0](count * len(sources))
        else:
            drawn = np.array([draw(1).item() for _ in range(count) for draw in draws])
        self.drawn_ahead = list(drawn.reshape(count, len(sources)).T)[::-1]

    # Names

    def variable_named(self, name: str) -> str | None:
        if name in self.variables:
            return name
        session = self.session
        if not session.settings.varabbrev or name.startswith("__"):
            return None
        try:
            return self.data.find(name)
        except StataError:
            if name in session.scalars:
                return None
            raise

    def lookup(self, name: str) -> Value:
        """A variable comes before a scalar, even when abbreviated, as in Stata."""
        if variable := self.variable_named(name):
            return self.at_row(self.variables[variable].values)
        if name in self.session.scalars:
            return self.session.scalars[name]
        if name in self.session.matrices:
            raise type_mismatch(f"{name} is a matrix; an element is written {name}[1,1].")
        raise StataError(111, f"{name} not found")

    def matrix(self, name: str) -> Matrix:
        if name not in self.session.matrices:
            raise StataError(111, f"{name} not found", "There is no matrix of this name.")
        return self.session.matrices[name]

    def labelled(self, text: str, label: str) -> float:
        """Stata goes on with a missing value where there is none, and selects the wrong rows."""
        values = values_by_text(self.data.value_labels.get(label, {}))
        if text not in values:
            raise StataError(111, f'"{text}" not found in value label {label}')
        return values[text]

    def required_variable(self, name: str) -> str:
        if variable := self.variable_named(name):
            return variable
        raise StataError(111, f"{name} not found")

    def coefficient(self, node: Coefficient) -> float:
        estimates = self.session.e
        if "b" not in estimates:
            raise StataError(111, "no variables defined", "There is no fit with coefficients.")
        position = estimates.position(node.eq, node.name)
        return float((estimates.b if node.kind == "b" else estimates.standard_errors)[position])

    def in_sample(self) -> Value:
        if "sample" not in self.memory:
            self.memory["sample"] = self.session.e.in_sample(self.data).astype(np.float64)
        return self.at_row(self.memory["sample"])

    # Other rows

    def subscripted(self, name: str, position: Value) -> Value:
        """name[position], counted within the by-group."""
        name = self.required_variable(name)
        if is_text(position):
            raise type_mismatch("A subscript must be a number.")
        varies = type(position) is np.ndarray
        if not varies and (self.row is not None or not self.by):
            start, stop = self._bounds_at_row()
            inside = 1 <= position < stop - start + 1
            return self._read(name, int(start + position - 1) if inside else -1)
        positions = position if varies else np.full(self.data.rows, position)
        variable, groups = self.variables[name], self.groups
        if not variable.is_string and not self.rewritten:
            return columns.subscript(variable.values, positions, groups.bounds)
        rows = columns.subscript(np.arange(float(self.data.rows)), positions, groups.bounds)
        return self._read(name, np.nan_to_num(rows, nan=-1).astype(np.int64))

    def _bounds_at_row(self) -> tuple[int, int]:
        if not self.by or not self.data.rows:
            return 0, self.data.rows
        groups = self.by.groups
        group = groups.index.item(self.row or 0)
        return groups.bounds.item(group), groups.bounds.item(group + 1)

    def operated(self, part: Part) -> Value:
        """A variable under time-series operators, or the indicator of one of its levels."""
        name = self.required_variable(part.variable)
        self.data.numbers(name)
        if part.shift:
            lags = lag_weights(part.shift).items()
            value = sum(weight * self._read(name, self._lagged_rows(lag)) for lag, weight in lags)
        else:
            value = self.at_row(self.variables[name].values)
        return value if part.level is None else (value == part.level) + 0 * value

    def _lagged_rows(self, lag: int) -> Integers | int:
        if ("lag", lag) not in self.memory:
            self.memory["lag", lag] = lagged_rows(self.data, lag)
        rows = self.memory["lag", lag]
        return rows if self.row is None else int(rows[self.row]) if len(rows) else -1

    def _read(self, name: str, rows: Integers | int) -> Value:
        """The variable's values in these rows; -1 gives a missing value."""
        variable = self.variables[name]
        if isinstance(rows, int) and (rows < 0 or not self.rewritten):
            return variable.values.item(rows) if rows >= 0 else variable.blank
        values = variable.values[rows]
        if self.rewritten and self.rewritten[0] == name:
            values = np.where(rows < np.arange(self.data.rows), self.rewritten[1][rows], values)
        return normalized(np.where(np.asarray(rows) >= 0, values, variable.blank))
