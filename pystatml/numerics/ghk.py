"""The typed face of the GHK kernels, which simulate multivariate normal probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.points import first_primes
from pystatml.numerics.threads import LENGTHY, map_blocks

# Draws x dimensions in a thread's block: a millisecond or two, and far above the cost of a call.
_BLOCK_WORK = 200_000
_BLOCK_ROWS = 512


@dataclass(frozen=True)
class PointSet:
    """The uniforms of each case: `count` points, and with `antithetics` their mirror images too.

    Case i takes the Halton indexes burn + i count + 1, ..., burn + (i + 1) count, in bases 2, 3,
    and so on. Hammersley points put an evenly spaced coordinate before those. `given` uniforms
    are cases x dimensions x count, and the last dimension may be left out.
    """

    method: Literal["hammersley", "halton", "given"]
    count: int
    burn: int = 0
    antithetics: bool = False
    given: Floats | None = None

    def __post_init__(self) -> None:
        if self.count < 1 or self.burn < 0 or (self.method == "given") == (self.given is None):
            raise ValueError("the settings of the point set are not valid")
        if self.given is not None:
            object.__setattr__(self, "given", np.ascontiguousarray(self.given, dtype=np.float64))


class Orthants(NamedTuple):
    """Events L z < bounds, for standard normal z. Event i has only its first sizes[i] rows."""

    bounds: Floats  # events x dimensions
    factors: Floats  # kinds x dimensions x dimensions: the distinct lower-triangular L
    factor_of: Integers  # events
    sizes: Integers  # events
    cases: Integers  # events: whose points each takes


class Simulated(NamedTuple):
    """Derivatives are by the bounds, then by the lower triangle of L, row by row.

    Those that were not asked for have no columns.
    """

    log_probabilities: Floats  # events
    gradients: Floats  # events x (bounds + elements of the triangle)
    hessians: Floats  # events x (bounds + elements) x (bounds + elements)


def simulate(events: Orthants, points: PointSet, order: int = 0) -> Simulated:
    """The log probabilities, and their derivatives up to `order`."""
    count, most = events.bounds.shape
    slots = most * (most + 3) // 2
    result = Simulated(
        np.empty(count),
        np.empty((count, slots if order > 0 else 0)),
        np.empty((count, slots, slots) if order > 1 else (count, 0, 0)),
    )
    kernel = kernels.load("ghk")
    bounds, factors = np.ascontiguousarray(events.bounds), np.ascontiguousarray(events.factors)
    factor_of, sizes, cases = map(
        np.ascontiguousarray, (events.factor_of, events.sizes, events.cases)
    )
    settings = _point_settings(points, events)

    def work(start: int, stop: int) -> None:
        simulator = kernel.Simulator(kernel.Points(*settings), most, order)
        span = slice(start, stop)
        values, gradients, hessians = (part[span] for part in result)
        simulator.run(
            bounds[span],
            factors,
            factor_of[span],
            sizes[span],
            cases[span],
            values,
            gradients,
            hessians,
        )

    each = max(points.count, 8) * most
    map_blocks(work, count, 1 + _BLOCK_WORK // each, each > LENGTHY * _BLOCK_WORK)
    return result


def _point_settings(
    points: PointSet, events: Orthants
) -> tuple[int, bool, int, Integers, Floats | None]:
    """The arguments of the kernel's Points, whose primes are (dimensions - 1)."""
    drawn = events.bounds.shape[1] - 1
    if points.given is not None:
        cases, dimensions, count = points.given.shape
        if events.cases.max(initial=-1) >= cases or dimensions < drawn or count != points.count:
            raise ValueError("the given uniforms do not fit the events")
    bases = _bases(points.method, drawn)
    return points.count, points.antithetics, points.burn, bases, points.given


@cache
def _bases(method: str, count: int) -> Integers:
    """(count)."""
    primes = first_primes(count)
    if method == "hammersley":
        primes = [0, *primes]  # 0 stands for the evenly spaced coordinate
    return np.array(primes[:count], dtype=np.int64)


class UniformColumns:
    """Uniforms that lie in separate columns, as columns[dimension][draw].

    It keeps the columns and their addresses, not copies. So it sees changes made in place, and
    must be made anew when a column is replaced by another array.
    """

    def __init__(self, columns: Sequence[Sequence[Floats]]) -> None:
        """`columns` (dimensions x draws x rows)."""
        self._columns = [[np.ascontiguousarray(c, dtype=np.float64) for c in by] for by in columns]
        self.count, self._length = len(self._columns[0]), len(self._columns[0][0])
        if any(column.shape != (self._length,) for by in self._columns for column in by):
            raise ValueError("the columns of uniforms differ in length")
        addresses = [[column.ctypes.data for column in by] for by in self._columns]
        self._addresses = np.array(addresses, dtype=np.uintp).T.copy()

    def by_row(self, rows: Integers) -> Floats:
        """(chosen rows) -> chosen rows x dimensions but the last x draws, for a `PointSet`."""
        given = np.empty((len(rows), len(self._columns) - 1, self.count))
        for start in range(0, len(rows), _BLOCK_ROWS):
            span = rows[start : start + _BLOCK_ROWS]
            for dimension, columns in enumerate(self._columns[:-1]):
                given[start : start + _BLOCK_ROWS, dimension] = _selected(columns, span).T
        return given

    def probabilities(
        self,
        limits: Sequence[Floats],
        factor: Floats,
        signs: Sequence[Floats] | None = None,
        rows: Integers | None = None,
    ) -> Floats:
        """Pr(sign * (factor z) < sign * limit in each dimension), for `rows` or for all.

        Limits and signs are whole columns. The result is NaN where an input is missing.
        `limits` and `signs` (dimensions x rows), `factor` (dimensions x dimensions), `rows` (chosen
        rows) -> (chosen rows).
        """
        chosen = np.arange(self._length) if rows is None else np.ascontiguousarray(rows)
        self._check(limits, factor, signs, chosen)
        if not (np.isfinite(factor).all() and np.diag(factor).all()):
            return np.full(len(chosen), np.nan)
        result = np.empty(len(chosen))
        lower = np.ascontiguousarray(factor, dtype=np.float64)
        lengthy = self._addresses.size * _BLOCK_ROWS > LENGTHY * _BLOCK_WORK

        def work(start: int, stop: int) -> None:
            span = chosen[start:stop]
            bounds = _selected(limits, span)
            sides = np.ones_like(bounds) if signs is None else _selected(signs, span)
            block = kernels.load("mvnp").Block(bounds, sides, lower, span)
            block.average(self._addresses, result[start:stop])

        map_blocks(work, len(chosen), _BLOCK_ROWS, lengthy)
        # A NaN may have inherited the code of .a to .z.
        return np.where(np.isnan(result), np.nan, result)

    def _check(
        self,
        limits: Sequence[Floats],
        factor: Floats,
        signs: Sequence[Floats] | None,
        rows: Integers,
    ) -> None:
        """The shapes are those of `probabilities`."""
        size = len(limits)
        if factor.shape != (size, size) or (signs is not None and len(signs) != size):
            raise ValueError("the limits, the signs and the factor differ in size")
        if not 1 <= size <= len(self._columns):
            raise ValueError("the uniforms do not cover the dimensions")
        if len(rows) and not 0 <= rows.min() <= rows.max() < self._length:
            raise ValueError("a row lies outside the columns")


def _selected(columns: Sequence[Floats], rows: Integers) -> Floats:
    """Dimensions x rows, and (chosen rows) -> dimensions x chosen rows."""
    return np.array([column[rows] for column in columns], dtype=np.float64)
