"""Making matrices, asking what they are, and rearranging their elements."""

from __future__ import annotations

import math

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, checking, flattened, with_twin_in_place
from pystatml.mata.subscripts import store
from pystatml.mata.values import (
    Cell,
    Value,
    are_equal,
    as_array,
    element_type,
    packed,
    require_room,
    shape_of,
)
from pystatml.mata.views import View, make_view, view_in
from pystatml.numerics.arrays import Column, Floats, Integers

_ndarray = np.ndarray

builtin("rows", "x", raw=True)(lambda x: float(len(x)) if type(x) is _ndarray else 1.0)
builtin("cols", "x", raw=True)(lambda x: float(x.shape[1]) if type(x) is _ndarray else 1.0)
builtin("length", "x", raw=True)(lambda x: float(x.size) if type(x) is _ndarray else 1.0)
builtin("eltype", "x")(element_type)
builtin("isreal", "x")(lambda x: element_type(x) == "real")
builtin("isstring", "x")(lambda x: element_type(x) == "string")
builtin("ispointer", "x")(lambda x: element_type(x) == "pointer")
builtin("iscomplex isfleeting", "x")(lambda x: False)
builtin("isview", "&")(lambda cell: view_in(cell) is not None)
builtin("issymmetric issymmetriconly", "X")(lambda x: are_equal(x, x.T))
builtin("isdiagonal", "R")(lambda x: not (np.tril(x, -1).any() or np.triu(x, 1).any()))
builtin("isscalar", "X")(lambda x: x.shape == (1, 1))
builtin("isvector", "X")(lambda x: 1 in x.shape)
builtin("isrow", "X")(lambda x: x.shape[0] == 1)
builtin("iscol", "X")(lambda x: x.shape[1] == 1)
builtin("Re", "R")(lambda x: x)
with_twin_in_place("transposeonly", "X")(lambda x: x.T)
with_twin_in_place("transpose", "X")(lambda x: x.T)


@builtin("orgtype", "x")
def organization(x: Value) -> str:
    rows, columns = shape_of(x)
    if rows == 1:
        return "scalar" if columns == 1 else "rowvector"
    return "colvector" if columns == 1 else "matrix"


def _tiled(rows: int, columns: int, value: Value) -> Column:
    height, width = shape_of(value)
    require_room(rows * height, columns * width)
    if type(value) is float:
        return np.full((rows, columns), value)
    return np.tile(as_array(value), (rows, columns))


_checked_tiles = checking("J", _tiled, "iix")


@builtin("J", "x x x", raw=True, gives_new=True)
def constant(rows: Value, columns: Value, value: Value) -> Value:
    """Evaluators make small ones in their inner loops."""
    is_plain = type(rows) is type(columns) is type(value) is float
    if is_plain and 1 <= rows < 1000 and 1 <= columns < 1000:
        (matrix := np.empty((int(rows), int(columns)))).fill(value)
        return packed(matrix)
    return _checked_tiles(rows, columns, value)


@builtin("I", "i i?")
def identity(rows: int, columns: int | None = None) -> Floats:
    require_room(rows, rows if columns is None else columns)
    return np.eye(rows, columns)


@builtin("e", "i i")
def unit_vector(place: int, length: int) -> Floats:
    if not 1 <= place <= length:
        raise MataError(3300)
    require_room(1, length)
    return np.eye(1, length, place - 1)


@builtin("range", "n n n")
def by_steps(first: float, last: float, step: float) -> Floats:
    # Rounding must not cost the last point of a range such as 0, .1, ..., .3.
    steps = math.floor(abs((last - first) / step) * (1 + 1e-15)) if first != last else 0
    require_room(steps, 1)
    return first + math.copysign(step, last - first) * np.arange(steps + 1.0)[:, None]


@builtin("rangen", "n n i")
def evenly(first: float, last: float, points: int) -> Floats:
    require_room(points, 1)
    return np.linspace(first, last, points)[:, None]


@builtin("diag", "R")
def diagonal_matrix(x: Floats) -> Floats:
    if 1 not in x.shape:
        return np.tril(np.triu(x))
    require_room(x.size, x.size)
    return np.diag(x.ravel())


@builtin("_diag", "& v")
def set_diagonal(cell: Cell, values: Floats) -> None:
    matrix = as_array(cell.value).copy()
    if len(values) not in (1, min(matrix.shape)):
        raise MataError(3200)
    np.fill_diagonal(matrix, values)
    store(matrix, cell, np.nan, np.nan)


builtin("diagonal", "R")(lambda x: np.diag(x)[:, None])
builtin("vec", "X")(lambda x: x.T.reshape(x.size, 1))


@builtin("blockdiag", "R R")
def block_diagonal(first: Floats, second: Floats) -> Floats:
    require_room(len(first) + len(second), first.shape[1] + second.shape[1])
    corners = np.zeros((len(first), second.shape[1])), np.zeros((len(second), first.shape[1]))
    return np.block([[first, corners[0]], [corners[1], second]])


def _other_side(x: Column, side: int) -> int:
    if x.size % side if side else x.size:
        raise MataError(3200)
    return x.size // side if side else 0


builtin("colshape", "X i")(lambda x, columns: x.reshape(_other_side(x, columns), columns))
builtin("rowshape", "X i")(lambda x, rows: x.reshape(rows, _other_side(x, rows)))


@builtin("vech", "X")
def stacked_triangle(x: Column) -> Column:
    if x.shape[0] != x.shape[1]:
        raise MataError(3205)
    return x.T[np.triu_indices(len(x))][:, None]


@builtin("invvech", "X")
def from_triangle(triangle: Column) -> Column:
    values, size = flattened(triangle), math.isqrt(2 * triangle.size)
    if size * (size + 1) != 2 * len(values):
        raise MataError(3200)
    matrix, upper = np.empty((size, size), values.dtype), np.triu_indices(size)
    matrix[upper] = matrix.T[upper] = values
    return matrix


@with_twin_in_place("lowertriangle", "R n?")
def lower_triangle(x: Floats, diagonal: float = np.nan) -> Floats:
    triangle = np.tril(x[:, : len(x)])
    if diagonal == diagonal:
        np.fill_diagonal(triangle, diagonal)
    return triangle


with_twin_in_place("uppertriangle", "R n?")(lambda x, *diagonal: lower_triangle(x.T, *diagonal).T)


@with_twin_in_place("makesymmetric", "Q")
def symmetric_from_lower(x: Floats) -> Floats:
    return np.where(np.tri(len(x), dtype=bool), x, x.T)


def _selected(shape: tuple[int, ...], keep: Floats) -> tuple[Integers | slice, Integers | slice]:
    places = np.flatnonzero(keep)
    if keep.shape == (shape[0], 1):
        return places, slice(None)
    if keep.shape == (1, shape[1]):
        return slice(None), places
    raise MataError(3200 if 1 in keep.shape else 3201)


@builtin("select", "X R")
def select(x: Column, keep: Floats) -> Column:
    if x.shape == keep.shape == (1, 1) and not keep.item():
        return x[:0, :0]
    return x[_selected(x.shape, keep)]


@builtin("st_select", "& & R")
def select_view(result: Cell, source: Cell, keep: Floats) -> None:
    view: View | None = view_in(source)
    if view:
        make_view(result, view.part(*_selected(view.read().shape, keep)))
    else:
        chosen = select(as_array(source.value), keep)
        result.value = chosen.item() if chosen.size == 1 else chosen


@builtin("selectindex", "R")
def select_index(keep: Floats) -> Column:
    places = np.flatnonzero(flattened(keep))[None] + 1.0
    return places if len(keep) == 1 else places.T


@builtin("swap", "& &")
def swap(first: Cell, second: Cell) -> None:
    held = [view_in(cell) or cell.value for cell in (first, second)]
    for cell, value in zip((second, first), held, strict=True):
        if isinstance(value, View):
            make_view(cell, value)
        else:
            cell.value = value


@builtin("designmatrix", "v")
def indicators(levels: Floats) -> Floats:
    width = np.fmax.reduce(levels, initial=0)
    require_room(len(levels), width)
    return np.trunc(levels)[:, None] == np.arange(1, width + 1)


@builtin("Kmatrix", "i i")
def commutation(rows: int, columns: int) -> Floats:
    return identity(rows * columns)[np.arange(rows * columns).reshape(columns, rows).T.ravel()]


@builtin("Lmatrix", "i")
def elimination(size: int) -> Floats:
    return identity(size * size)[np.tri(size, dtype=bool).T.ravel()]


@builtin("Dmatrix", "i")
def duplication(size: int) -> Floats:
    unit = identity(size * (size + 1) // 2)
    return unit[from_triangle(np.arange(len(unit))[:, None]).ravel()]
