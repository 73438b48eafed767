"""A variable that is linear in its own value in one row above, as a GARCH variance is.

Each row is `intercept + slope*(the row that it reads)`. Putting that row's formula in its place
doubles the distance covered, so a series of a thousand rows takes ten passes.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from pystatml.autodiff.across_rows import Gather
from pystatml.autodiff.elementwise import Elementwise, applied, formula
from pystatml.autodiff.graph import Node, Operation
from pystatml.numerics.arrays import Integers, Mask


class Unknown(Operation):
    """Stands for the new values of the variable while its expression is traced."""

    def __init__(self, size: int) -> None:
        self.size = size


class _Line(NamedTuple):
    intercept: Node
    slope: Node
    #: The rows that read the row above. The others must not inherit its missing value.
    reads: Mask | bool


class _NotLinear(Exception):
    pass


def solved(node: Node, unknown: Node, above: Integers) -> Node | None:
    """`node` reads `unknown` in the rows `above`. None unless it is linear in what it reads."""
    try:
        intercept, slope, reads = _line(node, unknown)
    except _NotLinear:
        return None
    graph, count = node.graph, len(above)
    above = np.where(reads, above, -1)
    while (is_open := above >= 0).any():
        fetched = partial(graph.apply, Gather(np.maximum(above, 0), count))
        intercept = formula(
            graph, "cond(open, a + b*earlier, a)",
            open=is_open.astype(float), a=intercept, b=slope, earlier=fetched(intercept),
        )  # fmt: skip
        slope = applied(graph, "*", slope, fetched(slope))
        above = np.where(is_open, above[above], -1)
    return intercept


def _line(node: Node, unknown: Node) -> _Line:
    graph, operation = node.graph, node.operation
    if not _depends(node, unknown):
        return _Line(node, graph.node(0.0), False)
    if isinstance(operation, Gather) and node.operands[0] is unknown:
        return _Line(graph.node(0.0), graph.node(1.0), True)
    if not isinstance(operation, Elementwise):
        raise _NotLinear
    apply = partial(applied, graph, operation.name)
    match operation.name, [_line(each, unknown) for each in node.operands]:
        case "+" | "-", [x, y]:
            slope, reads = apply(x.slope, y.slope), x.reads | y.reads
            return _Line(apply(x.intercept, y.intercept), slope, reads)
        case "*" | "/", [x, y] if not np.any(y.reads):
            return _Line(apply(x.intercept, y.intercept), apply(x.slope, y.intercept), x.reads)
        case "*", [x, y] if not np.any(x.reads):
            return _Line(apply(x.intercept, y.intercept), apply(x.intercept, y.slope), y.reads)
        case "cond", [_, x, y] if (test := node.operands[0].constant) is not None:
            slope, reads = apply(test, x.slope, y.slope), np.where(test != 0, x.reads, y.reads)
            return _Line(apply(test, x.intercept, y.intercept), slope, reads)
        case "cond", [_, x, y] if not _depends(choice := node.operands[0], unknown):
            slope, reads = apply(choice, x.slope, y.slope), x.reads | y.reads
            return _Line(apply(choice, x.intercept, y.intercept), slope, reads)
    raise _NotLinear


def _depends(node: Node, unknown: Node) -> bool:
    """Only the few nodes that were made after the unknown can."""
    if node.number <= unknown.number:
        return node is unknown
    return any(_depends(each, unknown) for each in node.operands)
