"""The egen function mvnp(), after Cappellari and Jenkins (2006)."""

from __future__ import annotations

from functools import lru_cache
from operator import is_

import numpy as np

from pystatml.commands.data.egen.request import Request
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error, invalid_option
from pystatml.numerics.arrays import Floats
from pystatml.numerics.ghk import UniformColumns
from pystatml.runtime import variables
from pystatml.runtime.expressions import evaluate_matrix
from pystatml.runtime.scratch import Scratch

#: As many as mdraws can make variables for.
_MOST_DRAWS = 120_000


def mvnp(request: Request) -> Variable:
    """The probability that correlated normals lie below the arguments, by the GHK simulator."""
    limits = [request.session.data.numbers(name) for name in request.names()]
    draws = draws_of(request, len(limits))
    rows = None if request.rows is None else np.flatnonzero(request.rows)
    factor, signs = _factor(request, len(limits)), signs_of(request, len(limits))
    return Variable(request.in_all_rows(draws.probabilities(limits, factor, signs, rows)), "double")


def draws_of(request: Request, size: int) -> UniformColumns:
    session, options = request.session, request.options
    prefix, count = options.required("prefix"), options.integer("draws", 5, 1, _MOST_DRAWS)
    return session.state(_LastDraws).of(session.data, prefix, size, count)


def _factor(request: Request, size: int) -> Floats:
    if "chol" not in request.options:
        return np.eye(size)
    factor = evaluate_matrix(request.session, request.options.text("chol")).values
    if factor.shape != (size, size):
        raise conformability_error(f"With {size} limits, chol() must be {size} x {size}.")
    if np.any(np.abs(np.triu(factor, 1)) > 0):
        raise invalid_option("chol", "It must be lower triangular: cholesky() of the covariance.")
    return factor


def signs_of(request: Request, size: int) -> list[Floats] | None:
    if "signs" not in request.options:
        return None
    names = variables.varlist(request.session, request.options.text("signs"))
    if len(names) != size:
        raise invalid_option("signs", f"It takes {size} variables, one for each limit.")
    signs = [request.session.data.numbers(name) for name in names]
    for name, values in zip(names, signs, strict=True):
        if np.any(np.abs(np.abs(request.selected(values)) - 1) > 0):
            raise invalid_option("signs", f"{name} must be 1 or -1; for an outcome y, use 2*y - 1.")
    return signs


class _LastDraws(Scratch):
    """An evaluator asks for the same draws at each call, so they are gathered and checked once."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, int, int], tuple[list[Variable], UniformColumns]] = {}

    def of(self, data: Dataset, prefix: str, dimensions: int, count: int) -> UniformColumns:
        key = prefix, dimensions, count
        names = _draw_names(*key)
        if key in self._known:
            held, columns = self._known[key]
            if all(map(is_, held, map(data.variables.get, names))):
                return columns
            self._known.clear()  # the data changed, and the old draws should not be kept alive
        values = [_uniforms(data, name) for name in names]
        columns = UniformColumns([values[m * count : (m + 1) * count] for m in range(dimensions)])
        self._known[key] = [data[name] for name in names], columns
        return columns


@lru_cache(maxsize=8)
def _draw_names(prefix: str, dimensions: int, count: int) -> list[str]:
    return [f"{prefix}{m}_{d}" for m in range(1, dimensions + 1) for d in range(1, count + 1)]


def _uniforms(data: Dataset, name: str) -> Floats:
    if name not in data:
        hint = "Make the draws with mdraws, with this prefix and enough equations and draws."
        raise StataError(111, f"variable {name} not found", hint)
    values = data.numbers(name)
    if np.any((values < 0) | (values > 1)):
        raise StataError(459, f"{name} does not hold uniform draws", "They lie between 0 and 1.")
    return values
