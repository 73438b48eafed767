"""Mata's values, and the cells that hold those which are shared.

A 1 x 1 value is a float, a str, a Pointer or a Record. Any other is a 2-D array: of float64 for
reals, and of objects otherwise. Elements are assigned in place, so a variable must own its array:
whatever may be another's is `copied` when it is stored.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from pystatml.data.missing import FIRST_MISSING, MISSING, sort_key
from pystatml.mata.errors import MataError
from pystatml.mata.tree import Type
from pystatml.numerics.arrays import Column, Floats
from pystatml.numerics.columns import is_complete
from pystatml.numerics.memory import memory_limit

Value: TypeAlias = Any

#: J(0, 0, .), which is also what a void function returns.
VOID: Floats = np.empty((0, 0))

_ndarray = np.ndarray
_SHAPE_ERRORS = {"vector": 3201, "rowvector": 3202, "colvector": 3203, "scalar": 3204}
_ELEMENT_ERRORS = {"real": 3253, "string": 3254, "pointer": 3257, "struct": 3259}


class Cell:
    """A variable that others may change: a global, a member, or an argument by reference."""

    __slots__ = ("value", "view")
    view: Any

    def __init__(self, value: Value = VOID) -> None:
        self.value = value


class Pointer:
    __slots__ = ("target",)

    def __init__(self, target: Any) -> None:
        """The target is a Cell or a Routine, or None for NULL."""
        self.target = target

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pointer) and self.target is other.target

    def __hash__(self) -> int:
        return id(self.target)


NULL = Pointer(None)


class Record:
    """What Mata calls a structure: a user's, or one of the library's, such as a problem."""

    def copy(self) -> Record:
        raise NotImplementedError


class Instance(Record):
    def __init__(self, structure: str, members: dict[str, Cell]) -> None:
        self.structure = structure
        self.members = members

    def copy(self) -> Instance:
        members = {name: Cell(copied(cell.value)) for name, cell in self.members.items()}
        return Instance(self.structure, members)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance) or self.structure != other.structure:
            return False
        pairs = zip(self.members.values(), other.members.values(), strict=True)
        return all(are_equal(mine.value, theirs.value) for mine, theirs in pairs)


def copied(value: Value) -> Value:
    if type(value) is float:
        return value
    if type(value) is not _ndarray:
        return value.copy() if isinstance(value, Record) else value
    if value.dtype.hasobject and element_type(value) == "struct":
        return np.frompyfunc(copied, 1, 1)(value)
    return value.copy()


def as_array(value: Value) -> Column:
    if type(value) is _ndarray:
        return value
    array = np.empty((1, 1), float if type(value) is float else object)
    array[0, 0] = value
    return array


def packed(array: Column) -> Value:
    return array.item() if array.size == 1 else array


def tidy(array: Floats) -> Floats:
    """Overflows and `.a` to `.z` become `.`, as after any arithmetic."""
    if is_complete(array.ravel("K")):
        return array
    return np.where(np.abs(array) < FIRST_MISSING, array, MISSING)


def shape_of(value: Value) -> tuple[int, int]:
    return value.shape if type(value) is _ndarray else (1, 1)


def is_real(value: Value) -> bool:
    return type(value) is float or (type(value) is _ndarray and not value.dtype.hasobject)


def element_type(value: Value) -> str:
    """An empty matrix that is not real counts as one of strings."""
    if is_real(value):
        return "real"
    if type(value) is _ndarray:
        value = value.item(0) if value.size else ""
    if isinstance(value, str):
        return "string"
    return "pointer" if isinstance(value, Pointer) else "struct"


def are_equal(left: Value, right: Value) -> bool:
    if shape_of(left) != shape_of(right):
        return False
    if type(left) is _ndarray and not left.size:
        return True
    if element_type(left) != element_type(right):
        return False
    return bool(np.all(ranks(as_array(left)) == ranks(as_array(right))))


def ranks(array: Column) -> Column:
    """What comparisons see: missing values as numbers above all others."""
    if array.dtype.hasobject or is_complete(array.ravel("K")):
        return array
    return sort_key(array.ravel()).reshape(array.shape)


def checked(value: Value, declared: Type) -> Value:
    """An argument or a result must be of its declared type."""
    rows, columns = shape_of(value)
    is_fixed = declared.element in _ELEMENT_ERRORS
    if is_fixed and rows and columns and element_type(value) != declared.element:
        raise MataError(_ELEMENT_ERRORS[declared.element])
    fits = {
        "scalar": rows == columns == 1,
        "rowvector": rows == 1 or rows == columns == 0,
        "colvector": columns == 1 or rows == columns == 0,
        "vector": rows == 1 or columns == 1 or rows == columns == 0,
    }
    if not fits.get(declared.shape, True):
        raise MataError(_SHAPE_ERRORS[declared.shape])
    return value


def blank(declared: Type) -> Value:
    """What a variable holds before it is set. A scalar structure is made by its own function."""
    if declared.shape == "scalar":
        return {"string": "", "pointer": NULL}.get(declared.element, MISSING)
    shape = {"rowvector": (1, 0), "vector": (1, 0), "colvector": (0, 1)}.get(declared.shape, (0, 0))
    return np.empty(shape, float if declared.element in ("real", "transmorphic") else object)


def require_room(rows: float, columns: float) -> None:
    """Refuse a matrix that cannot fit in memory, before it is tried."""
    if 8.0 * max(rows * columns, rows, columns) > memory_limit():
        hint = f"It would take {8 * rows * columns / 2**30:,.1f} GB of memory."
        raise MataError(3900, f"unable to allocate real <tmp>[{rows:.0f},{columns:.0f}]", hint)
