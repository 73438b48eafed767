"""How a Python function becomes one of Mata's: its arguments are checked, its result packed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pystatml.data.missing import FIRST_MISSING, MISSING
from pystatml.errors import StataError
from pystatml.mata.errors import MataError
from pystatml.mata.routines import Routine
from pystatml.mata.subscripts import store
from pystatml.mata.values import VOID, Cell, Value, as_array, copied, element_type, is_real
from pystatml.numerics.arrays import Column, Floats
from pystatml.numerics.columns import is_complete

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

Implementation = TypeVar("Implementation", bound=Callable[..., Any])

_MOST_ARGUMENTS = 1000


def reals(value: Value) -> Floats:
    if not is_real(value):
        raise MataError(3253)
    return as_array(value)


def number(value: Value) -> float:
    if type(value) is not float:
        raise MataError(3204 if is_real(value) else 3253)
    return value


def count(value: Value) -> int:
    if not number(value) >= 0:
        raise MataError(3300 if value == value else 3351)
    return int(value)


def flattened(array: Column) -> Column:
    if 1 not in array.shape and array.size:
        raise MataError(3201)
    return array.ravel()


def square(value: Value) -> Floats:
    if (matrix := reals(value)).shape[0] != matrix.shape[1]:
        raise MataError(3205)
    return matrix


def strings(value: Value) -> Column:
    if element_type(value) != "string":
        raise MataError(3254)
    return as_array(value)


def text(value: Value) -> str:
    if type(value) is not str:
        raise MataError(3204 if element_type(value) == "string" else 3254)
    return value


def row_of(items: list[Any], kind: type = object) -> Column:
    return np.array(items, dtype=kind).reshape(1, len(items))


def _as_given(value: Value) -> Value:
    return value


_CONVERSIONS: dict[str, Callable[[Value], Any]] = {
    "x": _as_given, "&": _as_given, "X": as_array, "R": reals, "Q": square, "n": number,
    "i": count, "s": text, "S": strings, "v": lambda value: flattened(reals(value)),
}  # fmt: skip


def as_value(result: Any) -> Value:
    """Whatever Python or NumPy returned. Infinities become missing values."""
    if type(result) is np.ndarray:
        if result.size == 1:
            return as_value(result.item())
        if result.dtype.hasobject:
            return result
        result = result.astype(float, copy=False)
        if is_complete(result.ravel("K")):
            return result
        return np.where(np.abs(result) >= FIRST_MISSING, MISSING, result)
    if isinstance(result, float | int | np.number | np.bool_):
        return MISSING if abs(result := float(result)) >= FIRST_MISSING else result
    return VOID if result is None else result


@dataclass(frozen=True)
class Builtin:
    name: str
    implementation: Callable[..., Any]
    signature: str
    scoped: bool
    raw: bool
    gives_new: bool

    def bound_to(self, workspace: Workspace) -> Routine:
        return Bound(self, workspace)


BUILTINS: dict[str, Builtin] = {}


class Bound(Routine):
    def __init__(self, builtin: Builtin, workspace: Workspace) -> None:
        items = builtin.signature.split()
        if items and items[-1].endswith("*"):
            items += items[-1:] * _MOST_ARGUMENTS
        self.name = builtin.name
        self.least, self.most = sum(len(item) == 1 for item in items), len(items)
        self.references = {place for place, item in enumerate(items) if item[0] == "&"}
        self.gives_new = builtin.gives_new
        self._workspace = workspace
        run = (
            partial(builtin.implementation, workspace) if builtin.scoped else builtin.implementation
        )
        self.run = run if builtin.raw else checking(self.name, run, "".join(i[0] for i in items))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebound, (self.name, self._workspace)


def _rebound(name: str, workspace: Workspace) -> Routine:
    from importlib import import_module

    return import_module(__name__.rpartition(".")[0]).find(name).bound_to(workspace)


def checking(name: str, implementation: Callable[..., Any], kinds: str) -> Callable[..., Value]:
    conversions = [_CONVERSIONS[kind] for kind in kinds]

    def run(*arguments: Value) -> Value:
        try:
            given = zip(conversions, arguments, strict=False)
            return as_value(implementation(*[convert(argument) for convert, argument in given]))
        except MataError as error:
            error.leaves(f"{name}()")
            raise
        except (ValueError, IndexError, OverflowError, ZeroDivisionError, TypeError) as error:
            raise MataError(3300, where=f"{name}()") from error

    return run


def builtin(
    names: str, signature: str, *, scoped: bool = False, raw: bool = False, gives_new: bool = False
) -> Callable[[Implementation], Implementation]:
    """Register a function under its blank-separated names.

    The signature has a letter for each argument; `?` marks it optional and `*` repeats it:

        x  any value as it is     X  any value as an array   &  the variable's Cell
        n  a real scalar          i  a count, as an int      v  a real vector, flattened
        R  a real array           Q  a square real array     s, S  a string, an array of them

    `scoped` passes the Workspace first. A `raw` function checks and packs for itself.
    `gives_new` promises a result that nothing else holds, which then need not be copied.
    """

    def register(implementation: Implementation) -> Implementation:
        for name in names.split():
            BUILTINS[name] = Builtin(name, implementation, signature, scoped, raw, gives_new)
        return implementation

    return register


def with_twin_in_place(name: str, signature: str) -> Callable[[Implementation], Implementation]:
    """Register name(), and _name(), which puts the result into its first argument."""

    def register(implementation: Implementation) -> Implementation:
        convert = _CONVERSIONS[signature[0]]

        def in_place(cell: Any, *others: Value) -> None:
            result = as_value(implementation(convert(cell.value), *others))
            if type(cell) is Cell:
                cell.value = copied(result)
            else:
                store(result, cell, MISSING, MISSING)

        builtin(f"_{name}", f"&{signature[1:]}")(in_place)
        return builtin(name, signature)(implementation)

    return register


def from_stata(error: StataError, rc: int) -> MataError:
    return MataError(rc, hint="\n".join(filter(None, [error.message, error.hint])))
