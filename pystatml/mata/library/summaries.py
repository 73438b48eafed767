"""Sums, extremes, counts, moments and cross products."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pystatml.data.missing import MISSING
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, checking, flattened, with_twin_in_place
from pystatml.mata.values import Cell, Value, element_type, packed, ranks, require_room
from pystatml.numerics.arrays import Column, Floats
from pystatml.numerics.columns import is_complete
from pystatml.numerics.precise_sums import precise_running_sum, precise_sums
from pystatml.runtime.functions.mathematical import relative_difference

_AXES = {"": None, "col": 0, "row": 1}


def _terms(x: Floats, spreads: float) -> Floats:
    """Missing values count as zero, unless they are to spread."""
    return x if spreads else np.where(np.isnan(x), 0.0, x)


def _plain_sums(x: Floats, axis: int | None) -> Floats:
    return np.add.reduce(x, axis, keepdims=True)


def _define_sum(name: str, axis: int | None, sums: Callable[[Floats, int | None], Floats]) -> None:
    def summed(x: Floats, spreads: float = 0) -> Floats:
        total = sums(_terms(x, spreads), axis)
        return np.where(np.isnan(total), MISSING, total)

    general = checking(name, summed, "Rn")

    def run(x: Value, spreads: Value = 0.0) -> Value:
        if type(x) is np.ndarray and not x.dtype.hasobject and type(spreads) is float:
            total = sums(x, axis)
            if is_complete(total):
                return total.item() if total.size == 1 else total
        return general(x, spreads)

    builtin(name, "x x?", raw=True, gives_new=True)(run)


def _define_extremes(prefix: str, axis: int | None) -> None:
    def least(x: Floats) -> Floats:
        return np.fmin.reduce(x, axis, keepdims=True, initial=MISSING)

    def greatest(x: Floats) -> Floats:
        return np.fmax.reduce(x, axis, keepdims=True, initial=MISSING)

    def both(x: Floats, counts_missing: float = 0) -> Floats:
        top = np.max(x, axis, keepdims=True) if counts_missing and x.size else greatest(x)
        return np.concatenate([least(x), top], 1 if axis is None else axis)

    builtin(f"{prefix}min", "R")(least)
    builtin(f"{prefix}max", "R")(greatest)
    builtin(f"{prefix}maxabs", "R")(lambda x: greatest(np.abs(x)))
    builtin(f"{prefix}minmax", "R n?")(both)
    builtin(f"{prefix}missing", "R")(lambda x: np.isnan(x).sum(axis, keepdims=True))
    builtin(f"{prefix}nonmissing", "R")(lambda x: (x == x).sum(axis, keepdims=True))


for _prefix, _axis in _AXES.items():
    _define_sum(f"{_prefix}sum", _axis, _plain_sums)
    _define_sum(f"quad{_prefix}sum", _axis, precise_sums)
    _define_extremes(_prefix, _axis)


@with_twin_in_place("runningsum", "R n?")
@with_twin_in_place("quadrunningsum", "R n?")
def running_sum(x: Floats, spreads: float = 0) -> Column:
    return precise_running_sum(_terms(flattened(x), spreads)).reshape(x.shape)


def _matches(x: Column, value: Column) -> Any:
    if value.size != 1:
        raise MataError(3204)
    return ranks(x) == ranks(value) if element_type(x) == element_type(value) else np.zeros(x.shape)


builtin("hasmissing", "R")(lambda x: np.isnan(x).any())
builtin("missingof", "x")(lambda x: MISSING if element_type(x) == "real" else "")
builtin("any", "R")(lambda x: x.any())
builtin("all", "R")(lambda x: x.all())
builtin("anyof", "X X")(lambda x, value: _matches(x, value).any())
builtin("allof", "X X")(lambda x, value: _matches(x, value).all())
builtin("diag0cnt", "R")(lambda x: np.count_nonzero(np.diag(x) == 0))


@builtin("mreldif", "R R")
def largest_relative_difference(x: Floats, y: Floats) -> float:
    if x.shape != y.shape:
        raise MataError(3200)
    return relative_difference(x.ravel(), y.ravel()).max(initial=0)


builtin("mreldifsym", "Q")(lambda x: largest_relative_difference(x.T, x))


@builtin("minindex", "v n & &")
def least_places(values: Floats, wanted: float, places: Cell, ties: Cell) -> None:
    """The places of the least distinct values; and where each one's run starts, and its length."""
    keys = values if wanted >= 0 or math.isnan(wanted) else -values
    order = np.argsort(keys, kind="stable")[: np.count_nonzero(keys == keys)]
    _, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    kept = int(np.fmin(abs(wanted), len(starts)))
    places.value = packed(order[: sizes[:kept].sum(), None] + 1.0)
    ties.value = np.column_stack([starts[:kept] + 1.0, sizes[:kept]])


builtin("maxindex", "v n & &")(lambda values, *others: least_places(-values, *others))


# Moments and cross products, which leave out the rows that have missing values


def _complete_rows(weights: Floats, *matrices: Floats) -> list[Floats]:
    """The weights come back as a column, or as 1 x 1."""
    weights = flattened(weights)[:, None]
    rows = len(matrices[0])
    if any(len(x) != rows for x in matrices) or len(weights) not in (1, rows):
        raise MataError(3200)
    if all(is_complete(x.ravel("K")) for x in (weights, *matrices)):
        return [weights, *matrices]
    parts = [np.broadcast_to(weights, (rows, 1)), *matrices]
    keep = ~np.any([np.isnan(x).any(axis=1) for x in parts], axis=0)
    return [x[keep] for x in parts]


def _with_constant(x: Floats, wanted: Floats) -> Floats:
    if wanted.size != 1:
        raise MataError(3204)
    return np.column_stack([x, np.ones(len(x))]) if wanted.item() else x


def _cross(x: Floats, weights: Floats, z: Floats) -> Floats:
    """A 1 x 1 matrix stands for a column of its value."""
    is_own = x is z
    if x.size == 1 or z.size == 1:
        rows = len(z) if x.size == 1 else len(x)
        x, z = (np.full((rows, 1), each.item()) if each.size == 1 else each for each in (x, z))
    require_room(x.shape[1], z.shape[1])
    weights, x, z = _complete_rows(weights, x, z)
    product = x.T @ z * weights if weights.size == 1 else (x * weights).T @ z
    # Rounding must not spoil the symmetry, which later steps test exactly.
    is_symmetric = is_own or (x.shape == z.shape and np.array_equal(x, z))
    return (product + product.T) / 2 if is_symmetric else product


_ONE = np.ones((1, 1))


@builtin("cross quadcross", "R R R? R? R?")
def cross(*given: Floats) -> Floats:
    weights = given[len(given) // 2] if len(given) % 2 else _ONE
    if len(given) < 4:
        return _cross(given[0], weights, given[-1])
    x, z = given[0], given[-2]
    rows = len(z) if x.size == 1 else len(x)
    x, z = (np.full((rows, 1), each.item()) if each.size == 1 else each for each in (x, z))
    return _cross(_with_constant(x, given[1]), weights, _with_constant(z, given[-1]))


@builtin("crossdev quadcrossdev", "R R R R R? R? R?")
def cross_deviations(*given: Floats) -> Floats:
    def deviations(x: Floats, *others: Floats) -> Floats:
        x = _with_constant(x, others[0]) if len(others) == 2 else x
        if others[-1].shape not in ((1, 1), (1, x.shape[1])):
            raise MataError(3200)
        return x - others[-1]

    half = len(given) // 2
    weights = given[half] if len(given) % 2 else _ONE
    return _cross(deviations(*given[:half]), weights, deviations(*given[-half:]))


@builtin("mean", "R R?")
def mean(x: Floats, weights: Floats = _ONE) -> Floats:
    if weights is not _ONE or not is_complete(x.ravel("K")):
        weights, x = _complete_rows(weights, x)
    if weights.size == 1:
        return np.add.reduce(x, 0, keepdims=True) / np.float64(len(x) if weights.item() else 0)
    return weights.T @ x / weights.sum()


@builtin("variance quadvariance", "R R?")
def variance(x: Floats, weights: Floats = _ONE) -> Floats:
    weights, x = _complete_rows(weights, x)
    centred, total = x - mean(x, weights), np.broadcast_to(weights, (len(x), 1)).sum()
    return _cross(centred, weights, centred) / (total - 1 if len(x) else MISSING)


@with_twin_in_place("corr", "Q")
def correlations_from(covariances: Floats) -> Floats:
    deviations = np.sqrt(np.diag(covariances))
    correlations = covariances / np.outer(deviations, deviations)
    np.fill_diagonal(correlations, deviations / deviations)
    return correlations


builtin("correlation quadcorrelation", "R R?")(lambda *given: correlations_from(variance(*given)))
builtin("meanvariance quadmeanvariance", "R R?")(lambda *x: np.vstack([mean(*x), variance(*x)]))
