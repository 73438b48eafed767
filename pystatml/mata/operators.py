"""What Mata's operators do. The compiler handles the commonest cases of real scalars itself."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pystatml.data.missing import FIRST_MISSING, MISSING, rank
from pystatml.mata.errors import MataError
from pystatml.mata.values import (
    Cell,
    Instance,
    Pointer,
    Value,
    are_equal,
    as_array,
    copied,
    element_type,
    is_real,
    packed,
    ranks,
    require_room,
    shape_of,
    tidy,
)
from pystatml.numerics.arrays import Column
from pystatml.numerics.columns import is_complete
from pystatml.runtime import values as stata_values

Operator = Callable[[Value, Value], Value]

_ndarray = np.ndarray
_REAL = np.dtype(np.float64)
# Results with fewer elements are made without asking whether they fit in memory.
_SURELY_FITS = 10**7


def _number(value: float) -> float:
    return value if -FIRST_MISSING < value < FIRST_MISSING else MISSING


def _real_scalar(value: Value) -> float:
    if type(value) is not float:
        raise MataError(3200 if is_real(value) else 3250)
    return value


# Element by element


def _require_fit(first: tuple[int, ...], second: tuple[int, ...]) -> None:
    """Equal shapes, or a row or column that fits the other. A row with a column does not."""
    (rows, columns), (other_rows, other_columns) = first, second
    if rows == other_rows:
        if columns == other_columns or columns == 1 or other_columns == 1:
            return
    elif columns == other_columns and (rows == 1 or other_rows == 1):
        return
    raise MataError(3200, hint=_sizes(first, second))


def _sizes(first: tuple[int, ...], second: tuple[int, ...]) -> str:
    return "The matrices are {} x {} and {} x {}.".format(*first, *second)


def _elementwise(function: Callable[..., Any], on_text: Operator | None = None) -> Operator:
    def apply(left: Value, right: Value) -> Value:
        if type(left) is _ndarray and type(right) is _ndarray:
            if left.shape != right.shape:
                _require_fit(left.shape, right.shape)
            if left.dtype is _REAL is right.dtype:
                result = function(left, right)
                return result if is_complete(result.ravel("K")) else tidy(result)
        if is_real(left) and is_real(right):
            result = function(left, right)
            return (
                tidy(result) if type(result) is _ndarray and result.ndim else _number(float(result))
            )
        if on_text is None:
            raise MataError(3250)
        return on_text(left, right)

    return apply


def _concatenated(left: Value, right: Value) -> Value:
    if not element_type(left) == element_type(right) == "string":
        raise MataError(3250)
    if type(left) is str and type(right) is str:
        if len(left) > _SURELY_FITS:
            require_room(len(left) + len(right), 1)
        return left + right
    return as_array(left) + as_array(right)


_LONGEST_STRING = 2e9


def _repeated(left: Value, right: Value) -> Value:
    text, times = (right, left) if is_real(left) else (left, right)
    if element_type(text) != "string" or not is_real(times):
        raise MataError(3250)
    longest = max(map(len, as_array(text).flat), default=0)
    if np.any(as_array(times) * longest >= _LONGEST_STRING):
        raise MataError(3900, "unable to allocate string")
    return np.frompyfunc(stata_values.repeated, 2, 1)(text, times)


add_each = _elementwise(np.add, _concatenated)
subtract_each = _elementwise(np.subtract)
multiply_each = _elementwise(np.multiply, _repeated)
divide_each = _elementwise(np.divide)
power_each = _elementwise(stata_values.power)


def _compared_each(relation: Callable[[Any, Any], Any]) -> Operator:
    def apply(left: Value, right: Value) -> Value:
        if type(left) is _ndarray and type(right) is _ndarray:
            _require_fit(left.shape, right.shape)
        left, right = as_array(left), as_array(right)
        kinds = {element_type(left), element_type(right)}
        if relation not in (operator.eq, operator.ne):
            _require_order(kinds)
        elif len(kinds) > 1:
            left, right = left.astype(object), right.astype(object)
        return packed(relation(ranks(left), ranks(right)).astype(float))

    return apply


def _require_order(kinds: set[str]) -> None:
    if kinds not in ({"real"}, {"string"}):
        raise MataError(3250)


# Whole matrices


def add(left: Value, right: Value) -> Value:
    if shape_of(left) != shape_of(right):
        raise MataError(3200, hint=_unequal(left, right, "+"))
    return add_each(left, right)


def subtract(left: Value, right: Value) -> Value:
    if shape_of(left) != shape_of(right):
        raise MataError(3200, hint=_unequal(left, right, "-"))
    return subtract_each(left, right)


def _unequal(left: Value, right: Value, symbol: str) -> str:
    return f"{_sizes(shape_of(left), shape_of(right))} The operator :{symbol} allows more shapes."


def multiply(left: Value, right: Value) -> Value:
    if type(left) is not _ndarray or type(right) is not _ndarray:
        return multiply_each(left, right)
    (rows, inner), (other_inner, columns) = left.shape, right.shape
    if not (left.dtype is _REAL is right.dtype or (is_real(left) and is_real(right))):
        raise MataError(3250, where="*")
    if inner != other_inner:
        raise MataError(3200, hint=_sizes(left.shape, right.shape), where="*")
    if rows * columns > _SURELY_FITS:
        require_room(rows, columns)
    product = left.dot(right)
    return product if product.size > 1 and is_complete(product) else packed(tidy(product))


def divide(left: Value, right: Value) -> Value:
    if type(right) is _ndarray:
        raise MataError(3200, hint="Only :/ divides by a matrix.", where="/")
    return divide_each(left, right)


def power(left: Value, right: Value) -> float:
    base, exponent = _real_scalar(left), _real_scalar(right)
    try:
        return _number(math.pow(base, exponent) + 0 * base * exponent)
    except (ValueError, OverflowError):
        return MISSING


def kronecker(left: Value, right: Value) -> Value:
    if not (is_real(left) and is_real(right)):
        raise MataError(3250)
    left, right = as_array(left), as_array(right)
    rows, columns = len(left) * len(right), left.shape[1] * right.shape[1]
    require_room(rows, columns)
    product = left[:, None, :, None] * right[None, :, None, :]
    return packed(tidy(product.reshape(rows, columns)))


def _ordered(relation: Callable[[Any, Any], Any]) -> Callable[[Value, Value], bool]:
    def holds(left: Value, right: Value) -> bool:
        if type(left) is float is type(right):
            return relation(rank(left), rank(right))
        _require_order({element_type(left), element_type(right)})
        if shape_of(left) != shape_of(right):
            raise MataError(3200, hint=_sizes(shape_of(left), shape_of(right)))
        return bool(relation(ranks(as_array(left)), ranks(as_array(right))).all())

    return holds


def is_equal(left: Value, right: Value) -> bool:
    if type(left) is str is type(right):
        return left == right
    return (
        rank(left) == rank(right) if type(left) is float is type(right) else are_equal(left, right)
    )


def is_true(value: Value) -> bool:
    """A missing value is true, and so is a pointer that is not NULL."""
    if type(value) is float:
        return value != 0
    if type(value) is Pointer:
        return value.target is not None
    raise MataError(3200 if is_real(value) else 3250, hint="A condition must be a real scalar.")


def negated(value: Value) -> Value:
    return subtract_each(0.0, value)


def logical_not(value: Value) -> Value:
    if type(value) is _ndarray and is_real(value):
        return (value == 0).astype(float)
    return float(not is_true(value))


def transposed(value: Value) -> Value:
    return value.T if type(value) is _ndarray else value


# Ranges and joins


def row_range(first: Value, last: Value) -> Value:
    first, last = _real_scalar(first), _real_scalar(last)
    if math.isnan(first + last):
        raise MataError(3351)
    count = math.floor(abs(last - first)) + 1
    if count > _SURELY_FITS:
        require_room(1, count)
    steps = np.arange(float(count))[None]
    return packed(first + steps if first <= last else first - steps)


def column_range(first: Value, last: Value) -> Value:
    return transposed(row_range(first, last))


def beside(*items: Value) -> Value:
    if all(type(item) is float for item in items):
        return np.array([items])
    return _joined([as_array(item) for item in items], 1)


def stacked(*items: Value) -> Value:
    return _joined([as_array(item) for item in items], 0)


def _joined(arrays: list[Column], axis: int) -> Value:
    first, last = arrays[0], arrays[-1]
    is_pair = len(arrays) == 2 and first.dtype is _REAL is last.dtype
    if (
        is_pair
        and first.shape[1 - axis] == last.shape[1 - axis]
        and first.size + last.size < _SURELY_FITS
    ):
        return packed(np.concatenate(arrays, axis))
    if len({array.shape[1 - axis] for array in arrays}) > 1:
        arrays = [array for array in arrays if array.shape != (0, 0)]
    filled = [array for array in arrays if array.size] or arrays
    for array in arrays:
        if array.shape[1 - axis] != arrays[0].shape[1 - axis]:
            raise MataError(3200, hint=_sizes(arrays[0].shape, array.shape))
    kinds = {element_type(array) for array in filled if array.size}
    if len(kinds) > 1:
        raise MataError(3250)
    if (size := sum(array.size for array in filled)) > _SURELY_FITS:
        require_room(size, 2)
    joined = np.concatenate(filled, axis)
    return packed(copied(joined) if "struct" in kinds else joined)


# Pointers and structures


def pointed_at(pointer: Value) -> Cell:
    if type(pointer) is not Pointer:
        raise MataError(3204 if element_type(pointer) == "pointer" else 3257)
    if not isinstance(pointer.target, Cell):
        raise MataError(3120 if pointer.target is None else 3102)
    return pointer.target


def member(instance: Value, name: str) -> Cell:
    """Of several instances the first is meant, as packages expect."""
    if type(instance) is _ndarray and instance.size:
        instance = instance.item(0)
    if type(instance) is not Instance:
        raise MataError(3259)
    if name not in instance.members:
        raise MataError(3000, f"{name} not found in struct {instance.structure}")
    return instance.members[name]


def cell_for_part(part: Value) -> Cell:
    """An instance in a matrix of structures is shared; any other part of a matrix is a copy."""
    return Cell(part if type(part) is Instance else copied(part))


def assign(value: Value, cell: Cell) -> Cell:
    cell.value = value
    return cell


#: These give a Python bool.
RELATIONS: dict[str, Callable[[Value, Value], bool]] = {
    "==": is_equal,
    **{symbol: _ordered(stata_values.RELATIONS[symbol]) for symbol in ("<", "<=", ">", ">=")},
}
#: Each gives a value that shares no memory with its operands.
BINARY: dict[str, Operator] = {
    "+": add, "-": subtract, "*": multiply, "/": divide, "^": power, "#": kronecker,
    ":+": add_each, ":-": subtract_each, ":*": multiply_each, ":/": divide_each, ":^": power_each,
    ":&": _elementwise(lambda left, right: np.logical_and(left, right) * 1.0),
    ":|": _elementwise(lambda left, right: np.logical_or(left, right) * 1.0),
    "..": row_range, "::": column_range,
    **{f":{symbol}": _compared_each(each) for symbol, each in stata_values.RELATIONS.items()},
}  # fmt: skip
UNARY: dict[str, Callable[[Value], Value]] = {"-": negated, "!": logical_not, "'": transposed}
