"""The values of expressions, and Stata's operators on them.

A value is a float or a str, or a column of either. Infinities may arise inside arithmetic;
`tidy` turns them into missing values before anything can tell the difference.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pystatml.data import missing
from pystatml.errors import type_mismatch
from pystatml.numerics import columns

# Spelling out the union would only force a cast at every operator.
Value: TypeAlias = Any

_ndarray = np.ndarray
_LIMIT = missing.FIRST_MISSING
RELATIONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge,
}  # fmt: skip


def is_text(value: Value) -> bool:
    return value.dtype.hasobject if type(value) is _ndarray else isinstance(value, str)


def tidy(value: Value) -> Value:
    """Overflows and `.a` to `.z` become `.`, as after any arithmetic."""
    if type(value) is _ndarray and value.ndim:
        try:
            return columns.tidy(value)
        except TypeError:
            return value if is_text(value) else columns.tidy(np.array(value, dtype=np.float64))
    if isinstance(value, str):
        return value
    value = float(value)
    return value if -_LIMIT < value < _LIMIT else missing.MISSING


def normalized(value: Value) -> Value:
    """Whatever NumPy returned, as a value: missing codes are kept."""
    if type(value) is _ndarray and not value.ndim:
        value = value.item()
    if type(value) is not _ndarray:
        return str(value) if isinstance(value, str) else float(value)
    if value.dtype.kind in "OU":
        return value.astype(object, copy=False)
    return np.ascontiguousarray(value, dtype=np.float64)


def ranked(value: Value) -> Value:
    """What comparisons see: missing values as numbers above all others."""
    if type(value) is _ndarray:
        return value if value.dtype.hasobject else columns.ranked(value)
    return value if isinstance(value, str) else missing.rank(value)


def compare(relation: Callable[[Value, Value], Value], left: Value, right: Value) -> Value:
    if is_text(left) != is_text(right):
        raise type_mismatch("A string is compared with a number.")
    return relation(ranked(left), ranked(right))


def truth(value: Value) -> Value:
    """Anything but zero is true, a missing value too."""
    if is_text(value):
        raise type_mismatch("A string is neither true nor false.")
    return value != 0


def with_text(symbol: str, left: Value, right: Value) -> Value:
    """What is left of an operator that failed on a string: a string times a number repeats it."""
    if symbol != "*" or is_text(left) == is_text(right):
        raise type_mismatch(f"The operator {symbol} cannot take this string.")
    text, times = (left, right) if is_text(left) else (right, left)
    return np.frompyfunc(repeated, 2, 1)(text, times)


def repeated(text: str, times: float) -> str:
    return text * int(times) if 0 < times * len(text) < 2e9 else ""


def power(base: Value, exponent: Value) -> Value:
    if is_text(base) or is_text(exponent):
        raise TypeError
    if type(exponent) is float and exponent == 2:
        return base * base
    # IEEE arithmetic has NaN^0 and 1^NaN equal to 1; in Stata they are missing.
    return np.power(base, exponent) + 0 * base * exponent


ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
}


def provided(holds: Value, value: Value) -> Value:
    """The value where the condition holds, and missing elsewhere."""
    if type(holds) is _ndarray:
        return np.where(holds, value, np.nan)
    return value if holds else value * np.nan


def positive(value: Value) -> Value:
    return provided(value > 0, value)


def probability(value: Value) -> Value:
    return provided((value >= 0) & (value <= 1), value)


def whole(value: Value, least: float = 0) -> Value:
    return provided((value >= least) & (value == np.floor(value)), value)
