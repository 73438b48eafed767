"""Sorting, permutations and panels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, checking, flattened, with_twin_in_place
from pystatml.mata.subscripts import select_two, store
from pystatml.mata.values import Cell, Value, as_array, is_real, packed, ranks, require_room
from pystatml.mata.views import make_view, view_in
from pystatml.numerics.arrays import Column, Floats, Integers

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace


def _order(x: Column, columns: Floats) -> Integers:
    """A negative column sorts downwards. Ties keep their order, where Stata's fall at random."""
    if not np.all((np.abs(columns) >= 1) & (np.abs(columns) <= x.shape[1])):
        raise MataError(3300)
    keys = []
    for column in columns[::-1]:
        key = ranks(x[:, int(abs(column)) - 1, None]).ravel()
        key = np.unique(key, return_inverse=True)[1] if x.dtype.hasobject else key
        keys.append(key if column > 0 else -key)
    return np.lexsort(keys) if keys else np.arange(len(x))


builtin("order", "X v")(lambda x, columns: _order(x, columns)[:, None] + 1)
with_twin_in_place("sort", "X v")(lambda x, columns: x[_order(x, columns)])
builtin("revorder", "R")(lambda places: flattened(places)[::-1].reshape(places.shape))


@builtin("invorder", "R")
def inverse_order(places: Floats) -> Integers:
    return np.argsort(flattened(places)).reshape(places.shape) + 1


@builtin("_collate", "& v")
def collate(cell: Cell, places: Floats) -> None:
    store(select_two(cell.value, places[:, None], np.nan), cell, np.nan, np.nan)


@builtin("unorder", "i", scoped=True)
def random_order(workspace: Workspace, size: int) -> Integers:
    require_room(size, 2)
    return np.argsort(workspace.session.random.uniforms(size))[:, None] + 1


@builtin("jumble", "X", scoped=True)
def jumbled(workspace: Workspace, x: Column) -> Column:
    return x[random_order(workspace, len(x))[:, 0] - 1]


@builtin("_jumble", "&", scoped=True)
def jumble(workspace: Workspace, cell: Cell) -> None:
    store(jumbled(workspace, as_array(cell.value)), cell, np.nan, np.nan)


def _run_starts(x: Column) -> Integers:
    keys = ranks(x)
    return np.flatnonzero(np.append(True, np.any(keys[1:] != keys[:-1], axis=1))[: len(x)])


@builtin("uniqrows", "X n?")
def distinct_rows(x: Column, with_counts: float = 0) -> Column:
    x = x[_order(x, np.arange(1.0, x.shape[1] + 1))]
    starts = _run_starts(x)
    if not with_counts:
        return x[starts]
    counts = np.diff(starts, append=len(x))
    return np.column_stack(
        [x[starts], counts.astype(str).astype(object) if x.dtype.hasobject else counts]
    )


# Panels


@builtin("panelsetup", "X i n? n?")
def panels(x: Column, column: int, least: float = 1, most: float = np.nan) -> Column:
    """A missing `least` leaves panels of any size; a `most` of 0 means as many as `least`."""
    if not 1 <= column <= x.shape[1]:
        raise MataError(3300)
    starts = _run_starts(x[:, column - 1, None])
    sizes = np.diff(starts, append=len(x))
    bounds = np.column_stack([starts + 1, starts + np.fmin(sizes, most or least)])
    return bounds[~(sizes < least)]


@builtin("panelstats", "R")
def panel_statistics(bounds: Floats) -> Floats:
    sizes = bounds[:, 1] - bounds[:, 0] + 1
    extremes = (sizes.min(), sizes.max()) if len(sizes) else (0, 0)
    return np.array([[len(sizes), sizes.sum(), *extremes]])


def _panel_rows(height: int, panel: int, bounds: Floats) -> slice:
    if not (1 <= panel <= len(bounds) and bounds.shape[1] >= 2):
        raise MataError(3301)
    first, last = bounds.item(panel - 1, 0), bounds.item(panel - 1, 1)
    if not 1 <= first <= last + 1 <= height + 1:
        raise MataError(3301)
    return slice(int(first) - 1, int(last))


_panel = checking("panelsubmatrix", lambda x, *panel: x[_panel_rows(len(x), *panel)], "XiR")


@builtin("panelsubmatrix", "x x x", raw=True)
def panel_part(x: Value, panel: Value, bounds: Value) -> Value:
    """Evaluators call this in their inner loops."""
    is_usual = type(x) is np.ndarray is type(bounds) and type(panel) is float
    if is_usual and 1 <= panel <= len(bounds) and bounds.shape[1] == 2 and is_real(bounds):
        first, last = bounds[int(panel) - 1].tolist()
        if 1 <= first <= last <= len(x):
            return packed(x[int(first) - 1 : int(last)])
    return _panel(x, panel, bounds)


@builtin("panelsubview", "& & i R")
def panel_view(result: Cell, source: Cell, panel: int, bounds: Floats) -> None:
    rows = _panel_rows(len(as_array(source.value)), panel, bounds)
    if view := view_in(source):
        make_view(result, view.part(rows, slice(None)))
    else:
        result.value = packed(as_array(source.value)[rows].copy())


@builtin("panelsum", "R R R?")
def panel_sums(x: Floats, *others: Floats) -> Floats:
    *weights, bounds = others
    if weights and weights[0].shape not in ((1, 1), (len(x), 1)):
        raise MataError(3200)
    terms = x * weights[0] if weights else x
    edges = (bounds[:, :2] - [1, 0]).astype(np.int64)
    if not len(edges):
        return x[:0]
    if edges.min() < 0 or edges.max() > len(x) or np.any(edges[:, 0] >= edges[:, 1]):
        raise MataError(3301)
    padded = np.vstack([np.where(np.isnan(terms), 0, terms), np.zeros(x.shape[1])])
    return np.add.reduceat(padded, edges.ravel())[::2]
