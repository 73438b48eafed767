"""Associative arrays, and walks through permutations."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin
from pystatml.mata.values import (
    NULL,
    VOID,
    Cell,
    Pointer,
    Record,
    Value,
    as_array,
    copied,
    element_type,
    ranks,
)
from pystatml.numerics.arrays import Column


@dataclass(eq=False)
class _Array(Record):
    key_type: str
    key_length: int
    #: Each with its key as it was given.
    entries: dict[tuple[Any, ...], tuple[Value, Value]] = field(default_factory=dict)
    absent: Value = field(default_factory=lambda: VOID)

    def copy(self) -> _Array:
        return replace(self, entries=self.entries.copy())

    def slot(self, key: Value) -> tuple[Any, ...]:
        if element_type(key) != self.key_type:
            raise MataError(3250)
        if as_array(key).shape != (1, self.key_length):
            raise MataError(3200)
        return tuple(ranks(as_array(key))[0].tolist())


def _array(value: Value) -> _Array:
    if not isinstance(value, _Array):
        raise MataError(3259, hint="An array comes from asarray_create().")
    return value


@builtin("asarray_create", "s? i? n? n? n?")
def create(key_type: str = "string", key_length: int = 1, *_: float) -> _Array:
    if key_type not in ("string", "real") or not key_length:
        raise MataError(3300)
    return _Array(key_type, key_length)


@builtin("asarray", "x x x?")
def entry(given: Value, key: Value, value: Value = None) -> Value:
    array = _array(given)
    if value is None:
        return array.entries.get(array.slot(key), (key, array.absent))[1]
    array.entries[array.slot(key)] = copied(key), copied(value)
    return None


@builtin("asarray_notfound", "x x?")
def absent(given: Value, value: Value = None) -> Value:
    if value is None:
        return _array(given).absent
    _array(given).absent = copied(value)
    return None


@builtin("asarray_remove", "x x")
def remove(given: Value, key: Value) -> None:
    _array(given).entries.pop(given.slot(key), None)


@builtin("asarray_keys", "x")
def keys(given: Value) -> Column:
    array = _array(given)
    rows = [as_array(key)[0] for key, _ in array.entries.values()]
    kind = float if array.key_type == "real" else object
    return np.array(rows, kind).reshape(len(rows), array.key_length)


builtin("asarray_contains", "x x")(lambda array, key: _array(array).slot(key) in array.entries)
builtin("asarray_elements", "x")(lambda array: len(_array(array).entries))


@dataclass
class _Location:
    """A place in a walk through an array."""

    entries: list[tuple[Value, Value]]
    place: int

    def pointer(self) -> Pointer:
        return Pointer(Cell(self)) if self.place < len(self.entries) else NULL


def _location(pointer: Value) -> _Location:
    if not isinstance(pointer, Pointer) or not isinstance(pointer.target, Cell):
        raise MataError(3120)
    if not isinstance(location := pointer.target.value, _Location):
        raise MataError(3300)
    return location


builtin("asarray_first", "x")(lambda a: _Location(list(_array(a).entries.values()), 0).pointer())
builtin("asarray_next", "x x")(
    lambda _, at: replace(x := _location(at), place=x.place + 1).pointer()
)
builtin("asarray_key", "x x")(lambda _, at: (x := _location(at)).entries[x.place][0])
builtin("asarray_contents", "x x")(lambda _, at: (x := _location(at)).entries[x.place][1])


@dataclass(eq=False)
class _Permutations(Record):
    values: Column
    #: The places among the values of the next permutation; None after the last.
    following: list[int] | None

    def copy(self) -> _Permutations:
        return replace(self)


@builtin("cvpermutesetup", "v n?")
def permutations(values: Column, is_unique: float = 1) -> _Permutations:
    """Unless told otherwise, it leaves out the permutations that only swap equal values."""
    ordered = np.sort(values)
    places = np.searchsorted(ordered, ordered) if is_unique else np.arange(len(values))
    return _Permutations(ordered, places.tolist() if len(values) else None)


@builtin("cvpermute", "x")
def next_permutation(given: Value) -> Column:
    if not isinstance(given, _Permutations):
        raise MataError(3259, hint="It must come from cvpermutesetup().")
    if (now := given.following) is None:
        return np.empty((0, 1))
    given.following = None
    if rises := [i for i in range(len(now) - 1) if now[i] < now[i + 1]]:
        pivot, rest = now[rises[-1]], sorted(now[rises[-1] :])
        larger = rest.pop(bisect_right(rest, pivot))
        given.following = [*now[: rises[-1]], larger, *rest]
    return given.values[now, None]
