"""The graph of what is computed from the parameters: numbers, columns and operations."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import memory_limit
from pystatml.runtime.signals import Signal
from pystatml.runtime.values import Value, is_text

TOO_LARGE = "its record would take too much memory"
_MOST_NODES = 1_000_000
_MOST_BYTES = 2**31

Operand: TypeAlias = "Node | float | Floats"


class CannotFollow(Signal):
    """Says why there is no record. It is no error of the user's, so `capture` lets it pass."""

    #: The evaluator's line, where one is to blame.
    line = ""


class TooCostly(CannotFollow):
    """It would be the same at any other point, so no further record is tried."""


def room() -> float:
    """Bytes for each of: a record's constants, the values between its pieces, its derivatives."""
    return min(memory_limit() / 8, _MOST_BYTES)


def require_room(size: float) -> None:
    if size > room():
        raise TooCostly(TOO_LARGE)


class Operation:
    #: From the values of the operands to that of the result.
    compute: Callable[..., Value]
    #: The length of the result, or None if it is that of the operands. A number has length 0.
    size: int | None = None

    def moves_with(self, place: int) -> bool:
        """Whether the derivative by this operand is ever other than zero."""
        return False

    def partial(self, node: Node, place: int) -> Node:
        """The derivative of a result of this operation by one of its operands, row by row."""
        raise NotImplementedError


class Constant(Operation):
    def __init__(self, value: Value) -> None:
        self.value, self.size = value, len(value) if np.ndim(value) else 0

    def compute(self, *values: Value) -> Value:
        return self.value


class Node:
    """A number or a column. A number may stand for a column that is the same in all rows."""

    __slots__ = ("graph", "operation", "operands", "number", "size", "is_smooth", "_partials")

    def __init__(self, graph: Graph, operation: Operation, operands: Sequence[Node] = ()) -> None:
        self.graph, self.operation, self.operands = graph, operation, operands
        #: Nodes are numbered as they are made, so each comes after its operands.
        self.number = graph.count = graph.count + 1
        self.size: int = (
            max(each.size for each in operands) if operation.size is None else operation.size
        )
        #: Whether it has derivatives by the parameters. A comparison of them, say, has none.
        self.is_smooth: bool = any(
            each.is_smooth and operation.moves_with(place) for place, each in enumerate(operands)
        )
        self._partials: list[tuple[Node, Node]] | None = None

    @property
    def constant(self) -> Value:
        """Its value if that does not depend on the parameters, and otherwise None."""
        return self.operation.value if type(self.operation) is Constant else None

    @property
    def partials(self) -> list[tuple[Node, Node]]:
        """Each smooth operand, with the derivative by it. That is a node, and has its own."""
        if self._partials is None:
            self._partials = [
                (each, self.operation.partial(self, place))
                for place, each in enumerate(self.operands)
                if each.is_smooth and self.operation.moves_with(place)
            ]
        return self._partials


class Graph:
    """Whatever does not depend on the parameters is computed at once, and no node is made twice."""

    def __init__(self) -> None:
        self.count = 0
        #: Nodes whose truth decided the path of control, each with the truth that it had.
        self.guards: dict[Node, bool] = {}
        self._bytes = 0
        self._made: dict[object, Node] = {}

    def node(self, operand: Operand, is_in_data: bool = False) -> Node:
        """A column that is in the user's data takes no further memory."""
        if isinstance(operand, Node):
            return operand
        if is_text(operand):
            raise CannotFollow("it mixes the parameters with text")
        if not isinstance(operand, np.ndarray):
            key = np.float64(operand).tobytes()  # which tells the missing values apart
            return self._made.get(key) or self._add(key, Constant(float(operand)))
        return self._made.get(id(operand)) or self._column(operand, is_in_data)

    def _column(self, given: Floats, is_in_data: bool) -> Node:
        """A loop computes the same condition at every turn, so equal columns are kept once."""
        values = np.ascontiguousarray(given, dtype=np.float64)
        key = len(values), zlib.crc32(values.data)
        if (known := self._made.get(key)) and not columns.differ(known.constant, values):
            return known
        self.reserve(0 if is_in_data else values.nbytes)
        self._made[id(values)] = node = self._add(key, Constant(values))
        return node

    def apply(self, operation: Operation, *given: Operand) -> Node:
        operands = tuple(map(self.node, given))
        if known := self._made.get(key := (operation, operands)):
            return known
        values = [each.constant for each in operands]
        if all(value is not None for value in values):
            self._made[key] = folded = self.node(operation.compute(*values))
            return folded
        return self._add(key, operation, operands)

    def _add(self, key: object, operation: Operation, operands: Sequence[Node] = ()) -> Node:
        if self.count > _MOST_NODES:
            raise TooCostly("its record would be too long")
        self._made[key] = node = Node(self, operation, operands)
        return node

    def guard(self, condition: Node, holds: bool) -> None:
        """The record is good only where this number is as true or false as it is now."""
        if condition.constant is None:
            self.guards[condition] = holds

    def reserve(self, size: int) -> None:
        self._bytes += size
        require_room(self._bytes)
