"""The functions of expressions. Each module registers its own, and is loaded when needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.runtime.values import Value, is_text, normalized, tidy

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

Implementation = TypeVar("Implementation", bound=Callable[..., Any])

# In the order in which they are searched: the commonest and lightest first.
MODULES = (
    "mathematical", "programming", "normal", "random", "matrices", "strings", "distributions",
    "dates", "date_texts", "patterns",
)  # fmt: skip

_registry: dict[str, Function] = {}


@dataclass(frozen=True)
class Function:
    name: str
    #: All that it goes by.
    names: tuple[str, ...]
    implementation: Callable[..., Any]
    signature: str
    keeps_missing: bool
    rowwise: bool
    scoped: bool
    random: str
    gives_matrix: bool

    @property
    def is_plain(self) -> bool:
        return not (self.keeps_missing or self.rowwise or self.scoped or self.gives_matrix)

    def kinds_for(self, count: int) -> str:
        """One letter for each of `count` arguments."""
        items = self.signature.split()
        required = sum(len(item) == 1 for item in items)
        repeats = bool(items) and items[-1].endswith("*")
        if count < required or (count > len(items) and not repeats):
            raise invalid_syntax(f"{self.name}() does not take {count} argument(s).")
        return "".join(items[min(place, len(items) - 1)][0] for place in range(count))

    def call(self, scope: Scope, kinds: str, arguments: list[Value]) -> Value:
        for place, kind in enumerate(kinds):
            if kind in "ns" and is_text(arguments[place]) != (kind == "s"):
                wanted = "a string" if kind == "s" else "a number"
                raise type_mismatch(f"Argument {place + 1} of {self.name}() must be {wanted}.")
        if self.scoped:
            arguments = [scope, *arguments]
        if self.rowwise:
            result = for_each_row(self.implementation, arguments)
        else:
            result = self.implementation(*arguments)
        if self.gives_matrix:
            return result
        return normalized(result) if self.keeps_missing else tidy(normalized(result))


def for_each_row(implementation: Callable[..., Any], arguments: list[Value]) -> Value:
    """Apply a function of single values to arguments of which some may be columns."""
    rows = next((len(a) for a in arguments if isinstance(a, np.ndarray)), None)
    if rows is None:
        return implementation(*arguments)
    if not rows:  # one blank row tells whether the result is a string
        blank = [("" if is_text(a) else np.nan) if np.ndim(a) else a for a in arguments]
        return np.empty(0, object if isinstance(implementation(*blank), str) else float)
    lists = [a.tolist() if isinstance(a, np.ndarray) else [a] * rows for a in arguments]
    results = list(map(implementation, *lists))
    return np.array(results, dtype=object if isinstance(results[0], str) else np.float64)


def function(
    names: str,
    signature: str,
    *,
    keeps_missing: bool = False,
    rowwise: bool = False,
    scoped: bool = False,
    random: str = "",
    gives_matrix: bool = False,
) -> Callable[[Implementation], Implementation]:
    """Register a function under its blank-separated names.

    The signature has a letter for each argument: n number, s string, a either, m matrix; `?`
    marks it optional and `*` repeats it. Arguments are single values or whole columns, unless
    `rowwise` asks for one row at a time. `scoped` passes the Scope first. Infinite results
    and `.a` to `.z` become `.`, unless `keeps_missing`. `random` names the stream's method
    that the function draws from.
    """

    def register(implementation: Implementation) -> Implementation:
        for name in names.split():
            _registry[name] = Function(
                name,
                tuple(names.split()),
                implementation,
                signature,
                keeps_missing,
                rowwise,
                scoped or bool(random),
                random,
                gives_matrix,
            )
        return implementation

    return register


def known_function(name: str) -> Function | None:
    for module in MODULES:
        if name in _registry:
            break
        import_module(f"{__name__}.{module}")
    return _registry.get(name)


def find_function(name: str) -> Function:
    if found := known_function(name):
        return found
    from difflib import get_close_matches

    close = get_close_matches(name, _registry, 1, 0.8)
    raise StataError(
        133, f"unknown function {name}()", f"Did you mean {close[0]}()?" if close else ""
    )


def random_source(name: str) -> str:
    """What the function draws from the stream, or "" if it is not random."""
    found = known_function(name) if name.startswith(("r", "uniform")) else None
    return found.random if found else ""
