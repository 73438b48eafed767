"""Storage types: what each can hold, how values are rounded to it, and when it is widened."""

from __future__ import annotations

import re
from itertools import filterfalse

import numpy as np

from pystatml.numerics import columns
from pystatml.numerics.arrays import Column, Floats

INTEGER_RANGES = {
    "byte": (-127, 100),
    "int": (-32_767, 32_740),
    "long": (-2_147_483_647, 2_147_483_620),
}
NUMERIC_TYPES = (*INTEGER_RANGES, "float", "double")
BYTES = {"byte": 1, "int": 2, "long": 4, "float": 4, "double": 8}
LARGEST_FLOAT = 1.7014117331926443e38
LONGEST_FIXED_STRING = 2045

_FORMATS = {"byte": "%8.0g", "int": "%8.0g", "long": "%12.0g", "float": "%9.0g", "double": "%10.0g"}
_STRING_TYPE = re.compile(r"str(L|[1-9]\d{0,3})?")


def is_type_name(word: str) -> bool:
    return word in BYTES or _STRING_TYPE.fullmatch(word) is not None


def is_string_type(kind: str) -> bool:
    return kind[0] == "s"


def string_width(kind: str) -> float:
    return float("inf") if kind == "strL" else int(kind[3:] or 1)


def default_format(kind: str) -> str:
    if kind in _FORMATS:
        return _FORMATS[kind]
    return "%9s" if kind == "strL" else f"%{max(9, string_width(kind))}s"


def string_type(values: Column) -> str:
    """The narrowest type for these strings; Stata counts UTF-8 bytes."""
    texts = values.tolist()
    wider = (text.encode(errors="replace") for text in set(filterfalse(str.isascii, texts)))
    width = max(max(map(len, texts), default=1), max(map(len, wider), default=1))
    return "strL" if width > LONGEST_FIXED_STRING else f"str{max(width, 1)}"


def smallest_type(values: Column) -> str:
    """The narrowest type that loses nothing, as `compress` would choose it."""
    if values.dtype == object:
        return string_type(values)
    values = np.ascontiguousarray(values)
    least, greatest, whole = columns.survey(values)
    for kind, (low, high) in INTEGER_RANGES.items():
        if whole and low <= least and greatest <= high:
            return kind
    return "double" if columns.differ(values, columns.rounded_to_float(values)) else "float"


def wider_type(first: str, second: str) -> str:
    """The type that holds the values of both; they are both numeric or both strings."""
    if is_string_type(first):
        return max(first, second, key=string_width)
    if {first, second} == {"long", "float"}:
        return "double"
    return max(first, second, key=NUMERIC_TYPES.index)


def promoted_type(kind: str, values: Column) -> str:
    """The type after `replace`, which widens to fit but accepts the rounding of a float."""
    if kind == "double":
        return kind
    if is_string_type(kind):
        return wider_type(kind, string_type(values))
    least, greatest, whole = columns.survey(values)
    if max(-least, greatest) > LARGEST_FLOAT:
        return "double"
    if kind == "float":
        return kind
    if not whole:
        return wider_type(kind, "float")
    fitting = (k for k, (low, high) in INTEGER_RANGES.items() if low <= least and greatest <= high)
    return wider_type(kind, next(fitting, "double"))


def stored_as(kind: str, values: Column) -> Column:
    """The values as a variable of this type holds them: rounded, cut short or missing."""
    if is_string_type(kind):
        return _cut_to_width(values, kind)
    numbers = np.ascontiguousarray(values, dtype=np.float64)
    if kind == "double":
        return numbers
    if kind == "float":
        return columns.rounded_to_float(numbers)
    return _truncated(numbers, *INTEGER_RANGES[kind])


def _truncated(values: Floats, low: int, high: int) -> Floats:
    least, greatest, whole = columns.survey(values)
    if whole and low <= least and greatest <= high:
        return values
    integers = np.trunc(values)
    return np.where((integers < low) | (integers > high), np.nan, integers)


def _cut_to_width(values: Column, kind: str) -> Column:
    if string_width(string_type(values)) <= string_width(kind):
        return values
    width = int(string_width(kind))
    return strings([text.encode()[:width].decode(errors="ignore") for text in values])


def strings(texts: list[str]) -> Column:
    """A string column."""
    return np.array(texts, dtype=object)
