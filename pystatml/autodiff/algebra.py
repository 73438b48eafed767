"""Matrix arithmetic, written out over matrices of nodes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from pystatml.autodiff.elementwise import applied, formula
from pystatml.autodiff.graph import Graph, Node, TooCostly
from pystatml.autodiff.tracked import Cells

# Beyond this, the interpreter's matrix routines and numerical derivatives are quicker.
_MOST_PRODUCTS = 10_000
# Below this share of its first value, a pivot may be one that the interpreter takes for zero.
_LEAST_PIVOT = 1e-10


def each(function: Callable[..., Node], *matrices: Any) -> Cells:
    """Element by element. A number, a row or a column is repeated to fit."""
    _require_small(np.broadcast(*matrices).size)
    return np.frompyfunc(function, len(matrices), 1)(*matrices)


def _require_small(products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise TooCostly("its matrices are too large to be followed element by element")


def _by_element(symbol: str, graph: Graph, *matrices: Cells) -> Cells:
    return each(partial(applied, graph, symbol), *matrices)


def _product(graph: Graph, left: Cells, right: Cells) -> Cells:
    if 1 in (left.size, right.size):
        return _by_element("*", graph, left, right)
    terms = _by_element("*", graph, left.T[:, :, None], right[:, None, :])
    return reduce(partial(_by_element, "+", graph), terms)


def _kronecker(graph: Graph, left: Cells, right: Cells) -> Cells:
    blocks = _by_element("*", graph, left[:, None, :, None], right[None, :, None, :])
    return blocks.reshape(len(left) * len(right), -1)


def _correlations(graph: Graph, matrix: Cells) -> Cells:
    deviations = _by_element("sqrt", graph, matrix.diagonal())
    for deviation in deviations:
        graph.guard(formula(graph, "s > 0 & s < .", s=deviation), True)
    return _by_element("/", graph, matrix, _by_element("*", graph, deviations[:, None], deviations))


def _cholesky(graph: Graph, matrix: Cells) -> Cells:
    _require_small(len(matrix) ** 3 // 6)
    root = np.full(matrix.shape, graph.node(0.0))
    for i, j in zip(*np.tril_indices(len(matrix)), strict=True):
        rest = matrix[i, j]
        for k in range(j):
            rest = formula(graph, "a - x*y", a=rest, x=root[i, k], y=root[j, k])
        if i == j:
            _guard_pivot(graph, rest, matrix[i, i], is_positive=True)
            root[i, i] = applied(graph, "sqrt", rest)
        else:
            root[i, j] = applied(graph, "/", rest, root[j, j])
    return root


def _guard_pivot(graph: Graph, pivot: Node, first: Node, is_positive: bool) -> None:
    """Where it fails, the interpreter raises an error or takes a generalized inverse."""
    size = pivot if is_positive else applied(graph, "abs", pivot)
    graph.guard(formula(graph, "p > e*abs(a) & p < .", p=size, e=_LEAST_PIVOT, a=first), True)


def _eliminated(graph: Graph, matrix: Cells, is_positive: bool) -> tuple[Cells, list[Node]]:
    """The inverse and the pivots, by Gauss and Jordan's method down the diagonal."""
    _require_small(len(matrix) ** 3)
    work, pivots = matrix.copy(), []
    for k in range(len(work)):
        pivots.append(pivot := work[k, k])
        _guard_pivot(graph, pivot, matrix[k, k], is_positive)
        column = work[:, [k]]
        work[:, k], work[k, k] = graph.node(0.0), graph.node(1.0)
        row = _by_element("/", graph, work[k], np.array(pivot))
        work = _by_element("-", graph, work, _by_element("*", graph, column, row))
        work[k] = row
    return work, pivots


def determinant(graph: Graph, matrix: Cells) -> Node:
    return reduce(partial(applied, graph, "*"), _eliminated(graph, matrix, False)[1])


def _inverse(is_positive: bool, graph: Graph, matrix: Cells) -> Cells:
    return _eliminated(graph, matrix, is_positive)[0]


OPERATIONS: dict[str, Callable[..., Cells]] = {
    "+": partial(_by_element, "+"),
    "-": partial(_by_element, "-"),
    "/": partial(_by_element, "/"),
    "*": _product,
    "#": _kronecker,
    "hadamard": partial(_by_element, "*"),
    "corr": _correlations,
    "cholesky": _cholesky,
    "inv": partial(_inverse, False),
    "invsym": partial(_inverse, True),
    "syminv": partial(_inverse, True),
}
