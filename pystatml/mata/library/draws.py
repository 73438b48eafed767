"""Random numbers, Halton points and the GHK simulator."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.library.elements import broadcast
from pystatml.mata.library.registry import builtin, count
from pystatml.mata.values import Cell, Value, as_array, packed, require_room
from pystatml.numerics import points
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.expressions.scope import Scope
from pystatml.runtime.functions import find_function

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace

MOST_HALTON_DIMENSIONS = 20

_PARAMETERS = {
    "R? R?": "runiform uniform",
    "R": "rchi2 rt rpoisson rexponential",
    "R R": "rnormal runiformint rbeta rgamma rbinomial rnbinomial rlaplace rcauchy",
}


class _Draws(Scope):
    """Stata's random functions draw for each wanted row; here these are a matrix's elements."""

    size = 0

    @property
    def wanted_count(self) -> int:
        return self.size


def _drawn(name: str, workspace: Workspace, rows: int, columns: int, *parameters: Floats) -> Floats:
    """Each element of the parameters gets a block of rows x columns."""
    parameters = broadcast(list(parameters))
    height, width = parameters[0].shape if parameters else (1, 1)
    require_room(rows * height, columns * width)
    scope = _Draws(workspace.session)
    scope.size = rows * height * columns * width
    spread = [each.repeat(rows, 0).repeat(columns, 1).ravel() for each in parameters]
    if len(spread) == 1 and name in ("runiform", "uniform"):
        raise MataError(3001)
    values = find_function(name).call(scope, "n" * len(spread), spread)
    return values.reshape(rows * height, columns * width)


for _signature, _names in _PARAMETERS.items():
    for _name in _names.split():
        builtin(_name, f"i i {_signature}", scoped=True)(partial(_drawn, _name))


@builtin("rdiscrete", "i i v", scoped=True)
def discrete(workspace: Workspace, rows: int, columns: int, chances: Floats) -> Integers:
    if not (np.all(chances >= 0) and abs(chances.sum() - 1) < 1e-8):
        raise MataError(3300, hint="The probabilities must sum to 1.")
    uniforms = _drawn("runiform", workspace, rows, columns)
    return np.searchsorted(np.cumsum(chances)[:-1], uniforms) + 1


@builtin("rseed uniformseed rngstate", "x?", scoped=True)
def seed(workspace: Workspace, new: Value = None) -> str | None:
    if new is None:
        return workspace.session.random.state
    workspace.session.set_seed(new if isinstance(new, str) else str(count(new)))
    return None


_primes = lru_cache(points.first_primes)


@builtin("halton", "i i i? n?", gives_new=True)
def halton(size: int, dimensions: int, start: int = 1, is_hammersley: float = 0) -> Floats:
    """Hammersley points have an evenly spaced first column."""
    if dimensions > MOST_HALTON_DIMENSIONS or start < 1:
        raise MataError(3300)
    require_room(size, dimensions)
    columns = [(np.arange(size) + 0.5) / size] if is_hammersley else []
    columns += [points.halton(prime, start, size) for prime in _primes(dimensions - len(columns))]
    return np.array(columns).reshape(dimensions, size).T


@builtin("_halton", "& i? n?")
def fill_with_halton(cell: Cell, start: int = 1, is_hammersley: float = 0) -> None:
    rows, columns = as_array(cell.value).shape
    cell.value = packed(halton(rows, columns, start, is_hammersley))


@builtin("ghalton", "i i n")
def generalized_halton(size: int, base: int, start: float) -> Floats:
    """The sequence that goes on from `start`, by adding 1/base with carries to the right."""
    if base < 2 or not 0 <= start < 1:
        raise MataError(3300)
    require_room(size, 1)
    index, digits = 0, int(np.log(2.0**50) / np.log(base))
    whole = min(round(start * base**digits), base**digits - 1)
    for _ in range(digits):
        whole, digit = divmod(whole, base)
        index = index * base + digit
    return points.halton(base, index + 1, size)[:, None]
