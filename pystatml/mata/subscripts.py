"""Reads and writes the parts of a matrix that subscripts name."""

from __future__ import annotations

from math import floor
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pystatml.mata import operators
from pystatml.mata.errors import MataError
from pystatml.mata.values import (
    Cell,
    Value,
    as_array,
    copied,
    element_type,
    is_real,
    packed,
    shape_of,
)
from pystatml.numerics.arrays import Column, Integers

#: Rows or columns, counted from zero.
Places: TypeAlias = "slice | Integers"

_ndarray = np.ndarray
_REAL = np.dtype(np.float64)


class Corners(NamedTuple):
    """What stands in [| |]."""

    matrix: Value


def span(first: Value, last: Value) -> Any:
    """The subscript first..last, as a slice if it can be one."""
    if type(first) is float is type(last) and 1 <= first <= last:
        return slice(floor(first) - 1, floor(first) + floor(last - first))
    return operators.row_range(first, last)


def _invalid(shape: tuple[int, ...]) -> MataError:
    return MataError(3301, hint="The matrix is {} x {}.".format(*shape))


def _places(index: Any, count: int, shape: tuple[int, ...]) -> Places:
    if type(index) is float:
        if index != index:
            return slice(0, count)
        if 1 <= index < count + 1:
            return slice(floor(index) - 1, floor(index))
    elif type(index) is slice:
        if index.stop <= count:
            return index
    elif not is_real(index):
        raise MataError(3250)
    elif not index.size or (1 in index.shape and index.min() >= 1 and index.max() < count + 1):
        return index.ravel().astype(np.int64) - 1
    raise _invalid(shape)


def _between(first: float, last: float, count: int, shape: tuple[int, ...]) -> slice:
    """A missing corner is the edge. A range that ends just before its start is empty."""
    first, last = first if first == first else 1, last if last == last else count
    if not (1 <= first < last + 2 and last < count + 1):
        raise _invalid(shape)
    return slice(floor(first) - 1, floor(last))


def _in_range(shape: tuple[int, ...], corners: Value) -> tuple[Places, Places]:
    if not is_real(corners):
        raise MataError(3250)
    corners = as_array(corners)
    if len(corners) not in (1, 2) or corners.shape[1] not in (1, 2):
        raise _invalid(shape)
    first, last = corners[0].tolist(), corners[-1].tolist()
    if len(first) == 1:
        return _along_vector(shape, _between(first[0], last[0], shape[0] * shape[1], shape))
    return _between(first[0], last[0], shape[0], shape), _between(
        first[1], last[1], shape[1], shape
    )


def _along_vector(shape: tuple[int, ...], places: Places) -> tuple[Places, Places]:
    if 1 not in shape and shape != (0, 0):
        raise _invalid(shape)
    return (slice(0, 1), places) if shape[0] == 1 else (places, slice(0, 1))


def located(shape: tuple[int, ...], indexes: tuple[Any, ...]) -> tuple[Places, Places]:
    if len(indexes) == 2:
        return _places(indexes[0], shape[0], shape), _places(indexes[1], shape[1], shape)
    (index,) = indexes
    if type(index) is Corners:
        return _in_range(shape, index.matrix)
    if type(index) is float and index != index:
        return slice(0, shape[0]), slice(0, shape[1])
    places = _places(index, shape[0] * shape[1], shape)
    if shape == (1, 1) and shape_of(index)[1] == 1:  # a scalar takes the subscript's orientation
        return places, slice(0, 1)
    return _along_vector(shape, places)


def crossed(rows: Places, columns: Places) -> tuple[Any, Any]:
    """The NumPy index of all these rows in all these columns."""
    if isinstance(rows, slice) or isinstance(columns, slice):
        return rows, columns
    return rows[:, None], columns


# Reading


def select(matrix: Value, *indexes: Any) -> Value:
    matrix = as_array(matrix)
    return packed(matrix[crossed(*located(matrix.shape, indexes))])


def select_one(vector: Value, index: Any) -> Value:
    if type(vector) is _ndarray and 1 in (shape := vector.shape):
        if type(index) is float and index >= 1.0 and (place := floor(index)) <= vector.size:
            return vector.item(place - 1)
        if type(index) is slice and index.start + 1 < index.stop <= vector.size:
            return vector[:, index] if shape[0] == 1 else vector[index]
    return select(vector, index)


def select_two(matrix: Value, row: Any, column: Any) -> Value:
    if type(matrix) is not _ndarray:
        return select(matrix, row, column)
    shape = rows, columns = matrix.shape
    if type(row) is float is type(column) and 1 <= row <= rows and 1 <= column <= columns:
        return matrix.item(floor(row) - 1, floor(column) - 1)
    part = matrix[crossed(_places(row, rows, shape), _places(column, columns, shape))]
    return part.item() if part.size == 1 else part


def select_block(matrix: Value, top: Value, left: Value, bottom: Value, right: Value) -> Value:
    """matrix[|top, left \\ bottom, right|], without making the matrix of corners."""
    if type(matrix) is _ndarray and type(top) is type(left) is type(bottom) is type(right) is float:
        shape = rows, columns = matrix.shape
        last = columns if right != right else right
        if 1.0 <= top <= bottom - 1.0 and bottom <= rows and 1.0 <= left <= last <= columns:
            return matrix[floor(top) - 1 : floor(bottom), floor(left) - 1 : floor(last)]
        return packed(
            matrix[_between(top, bottom, rows, shape), _between(left, right, columns, shape)]
        )
    corners = operators.stacked(operators.beside(top, left), operators.beside(bottom, right))
    return select(matrix, Corners(corners))


# Writing


def put(value: Value, matrix: Value, *indexes: Any) -> Value:
    """Returns the matrix, which is a new value only if it is 1 x 1."""
    matrix = as_array(matrix)
    places = located(matrix.shape, indexes)
    matrix[crossed(*places)] = fitted(value, matrix, places, len(indexes) == 1)
    return packed(matrix)


def put_one(value: Value, vector: Value, index: Any) -> Value:
    if type(value) is float is type(index) and type(vector) is _ndarray and vector.dtype is _REAL:
        (rows, columns), place = vector.shape, floor(index) if index >= 1.0 else 0
        if columns == 1 and 0 < place <= rows:
            vector[place - 1, 0] = value
            return vector
        if rows == 1 and 0 < place <= columns:
            vector[0, place - 1] = value
            return vector
    return put(value, vector, index)


def put_two(value: Value, matrix: Value, row: Any, column: Any) -> Value:
    if type(value) is float is type(row) is type(column) and type(matrix) is _ndarray:
        rows, columns = matrix.shape
        if 1.0 <= row <= rows and 1.0 <= column <= columns and matrix.dtype is _REAL:
            matrix[floor(row) - 1, floor(column) - 1] = value
            return matrix
    return put(value, matrix, row, column)


def fitted(value: Value, matrix: Column, places: tuple[Places, Places], may_turn: bool) -> Column:
    """The value, once it is known to have the type and shape of that part of the matrix."""
    part = as_array(value)
    rows, columns = (
        each.stop - each.start if isinstance(each, slice) else len(each) for each in places
    )
    if part.shape != (rows, columns):
        is_turned = may_turn and 1 in part.shape and part.shape == (columns, rows)
        if not is_turned and (part.size or rows * columns):
            sizes = "The subscripts name {} x {} elements, and the value is {} x {}."
            raise MataError(3200, hint=sizes.format(rows, columns, *part.shape))
        part = part.reshape(rows, columns)
    if part.size and element_type(part) != element_type(matrix):
        raise MataError(3250)
    return copied(part) if part.dtype.hasobject else part


def store(value: Value, cell: Cell, *indexes: Any) -> Value:
    """As `put`, for a variable that may be a view. Returns the value."""
    if type(cell) is Cell:
        cell.value = (put_one if len(indexes) == 1 else put_two)(value, cell.value, *indexes)
    else:
        matrix = cell.view.read()
        places = located(matrix.shape, indexes)
        cell.view.write(*places, fitted(value, matrix, places, len(indexes) == 1))
    return value
