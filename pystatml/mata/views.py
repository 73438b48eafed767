"""Mata's access to the data, and the views that read and write through to them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.data import storage
from pystatml.data.terms import is_estimated
from pystatml.data.variable import Variable
from pystatml.mata.errors import MataError
from pystatml.mata.subscripts import Places, crossed
from pystatml.mata.values import Cell, Value, packed, require_room
from pystatml.numerics.arrays import Column, Integers
from pystatml.runtime.design import columns_named

if TYPE_CHECKING:
    from pystatml.runtime.session import Session


class Columns:
    """Nobody may write into a column that others have seen, so the first write copies it.

    Later writes go into that copy, until Stata runs again.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        #: It grows whenever the data may have changed.
        self.changes = 0
        self._private: dict[str, Column] = {}

    def hand_over(self) -> None:
        """Control passes between Mata and Stata."""
        self.changes += 1
        self._private.clear()

    def read(self, rows: Integers, names: list[str], is_text: bool) -> Column:
        """A variable of the other type reads as missing, and a base or omitted term as zero."""
        data = self.session.data
        if len(rows) and rows.max() >= data.rows:
            raise MataError(3301, hint="The view has observations that are no longer in the data.")
        require_room(len(rows), len(names))
        matrix = np.empty((len(rows), len(names)), object if is_text else float)
        for column, name in zip(matrix.T, names, strict=True):
            if name.isidentifier() and name not in data:
                raise MataError(3500, hint=f"The variable {name} is no longer in the data.")
            if name not in data:  # it has factor-variable or time-series operators
                column[:] = columns_named(data, [name], rows)[:, 0] if is_estimated(name) else 0
            elif data[name].is_string == is_text:
                column[:] = data[name].values[rows]
            else:
                column[:] = "" if is_text else np.nan
        return matrix

    def write(self, rows: Integers, name: str, values: Column) -> Column:
        """Returns the values as the variable's type holds them: Mata never widens a type."""
        data = self.session.data
        if name not in data:
            raise MataError(3500, hint=f"{name} is not a variable that can be changed.")
        variable = data[name]
        if variable.is_string != values.dtype.hasobject:
            raise MataError(3250, hint=f"{name} is of type {variable.kind}.")
        if self._private.get(name) is not variable.values:
            self._private[name] = variable.values.copy()
        self._private[name][rows] = values = storage.stored_as(variable.kind, values)
        data.put(name, variable.with_values(self._private[name]))
        self.changes += 1
        return values


class View:
    def __init__(self, columns: Columns, rows: Integers, names: list[str], is_text: bool) -> None:
        self.columns = columns
        self.rows = rows
        self.names = names
        self.is_text = is_text
        self._matrix = columns.read(rows, names, is_text)
        self._sources = self._variables()
        self._checked_at = columns.changes

    def _variables(self) -> list[Variable | None]:
        return list(map(self.columns.session.data.variables.get, self.names))

    def read(self) -> Column:
        if self._checked_at != self.columns.changes:
            sources = self._variables()
            if sources != self._sources or None in sources:
                self._matrix = self.columns.read(self.rows, self.names, self.is_text)
            self._sources, self._checked_at = sources, self.columns.changes
        return self._matrix

    def write(self, rows: Places, columns: Places, values: Column) -> None:
        """It follows a `read`."""
        stored = np.empty_like(values)
        for place, column in enumerate(np.arange(len(self.names))[columns]):
            name = self.names[column]
            stored[:, place] = self.columns.write(self.rows[rows], name, values[:, place])
            self._sources[column] = self.columns.session.data[name]
        self._matrix[crossed(rows, columns)] = stored

    def part(self, rows: Any, columns: Any) -> View:
        names = [self.names[place] for place in np.arange(len(self.names))[columns]]
        return View(self.columns, self.rows[rows], names, self.is_text)


class ViewCell(Cell):
    """A variable while it is a view. Its class changes, since others hold the cell itself."""

    __slots__ = ()

    @property
    def value(self) -> Value:
        return packed(self.view.read())

    @value.setter
    def value(self, value: Value) -> None:
        self.__class__, self.view = Cell, None  # type: ignore[assignment]
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return Cell, (self.value,)


def make_view(cell: Cell, view: View) -> None:
    cell.value = None
    cell.__class__, cell.view = ViewCell, view


def view_in(cell: Cell) -> View | None:
    return cell.view if type(cell) is ViewCell else None
