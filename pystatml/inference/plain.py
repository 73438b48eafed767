"""Between typed values and the numbers, strings, lists and dicts that JSON holds."""

from __future__ import annotations

import math
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from pystatml.data import missing
from pystatml.data.matrix import Matrix

Value = TypeVar("Value")

# JSON has no missing or infinite numbers: they are written as {"$number": ".a"}.
_SPECIAL = "$number"
_SPECIAL_VALUES = missing.BY_NAME | {"inf": math.inf, "-inf": -math.inf}


def plain(value: Any) -> Any:
    match value:
        case Matrix():
            return plain({"rows": value.rows, "cols": value.cols, "values": value.values})
        case np.ndarray() | np.generic():
            return plain(value.tolist())
        case dict():
            return {str(key): plain(entry) for key, entry in value.items()}
        case list() | tuple():
            return [plain(entry) for entry in value]
        case float() if not math.isfinite(value):
            return {_SPECIAL: missing.name_of(value) if math.isnan(value) else str(value)}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return value


def with_special_numbers(value: Any) -> Any:
    """What JSON gave, with the missing and infinite numbers put back."""
    if isinstance(value, list):
        return [with_special_numbers(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if _SPECIAL in value:
        return _SPECIAL_VALUES[value[_SPECIAL]]
    return {key: with_special_numbers(entry) for key, entry in value.items()}


def typed(kind: type[Value], value: Any) -> Value:
    """A dataclass from its plain form. What does not fit its annotations is a ValueError."""
    try:
        return _converted(kind, value)
    except (TypeError, KeyError, AttributeError) as error:
        raise ValueError(f"not a {kind.__name__}") from error


def _converted(hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return _first_fitting(arguments, value)
    if origin is dict:
        return {key: _converted(arguments[1], entry) for key, entry in value.items()}
    if origin in (list, tuple):
        is_uniform = origin is list or arguments[-1] is ...
        return origin(_each(arguments[:1] * len(value) if is_uniform else arguments, value))
    if isinstance(hint, type) and is_dataclass(hint):
        hints = get_type_hints(hint)
        return hint(**{name: _converted(hints[name], entry) for name, entry in value.items()})
    if hasattr(hint, "_fields"):
        return hint(*_each(tuple(get_type_hints(hint).values()), value))
    if hint in (bool, int, float, str, type(None)):
        return _scalar(hint, value)
    return np.array(value, dtype=np.float64)


def _each(hints: tuple[Any, ...], values: Any) -> list[Any]:
    if not isinstance(values, list):
        raise TypeError
    return [_converted(hint, value) for hint, value in zip(hints, values, strict=True)]


def _scalar(hint: type, value: Any) -> Any:
    if hint is float and isinstance(value, int):
        return float(value)
    if not isinstance(value, hint):
        raise TypeError
    return value


def _first_fitting(hints: tuple[Any, ...], value: Any) -> Any:
    if value is None and type(None) in hints:
        return None
    for hint in hints[:-1]:
        try:
            return _converted(hint, value)
        except TypeError:
            continue
    return _converted(hints[-1], value)
