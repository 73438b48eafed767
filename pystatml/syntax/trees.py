"""The nodes of a parsed expression."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias


class Constant(NamedTuple):
    value: float | str


class Slot(NamedTuple):
    """A number that was lifted out of the text, so that one tree serves for any value of it."""

    position: int


class Labelled(NamedTuple):
    """The number that a value label calls by this text, written "text":label."""

    text: str
    label: str


class Symbol(NamedTuple):
    """A variable, scalar or matrix, or one of _n, _N, _pi and their like."""

    name: str


class Operated(NamedTuple):
    """A name with time-series or factor operators: L.x, 2.group, 1.a#c.x."""

    text: str


class Stored(NamedTuple):
    """e(name), r(name), s(name) or c(name)."""

    kind: str
    name: str


class Coefficient(NamedTuple):
    """_b[eq:name] in any of its spellings; `kind` is "b" or "se"."""

    kind: str
    eq: str
    name: str


class Unary(NamedTuple):
    operator: str
    operand: Node


class Binary(NamedTuple):
    operator: str
    left: Node
    right: Node


class Apply(NamedTuple):
    function: str
    arguments: tuple[Node, ...]


class Span(NamedTuple):
    """A range of matrix subscripts; `last` is None in A[2..., 1]."""

    first: Node
    last: Node | None


class Subscript(NamedTuple):
    target: Node
    indexes: tuple[Node, ...]


Node: TypeAlias = (
    Constant
    | Slot
    | Labelled
    | Symbol
    | Operated
    | Stored
    | Coefficient
    | Unary
    | Binary
    | Apply
    | Span
    | Subscript
)


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in the order of evaluation: each after its operands."""
    waiting, backwards = [node], []
    while waiting:
        node = waiting.pop()
        backwards.append(node)
        match node:
            case Unary(_, operand):
                waiting.append(operand)
            case Binary(_, left, right):
                waiting += (left, right)
            case Apply(_, arguments):
                waiting += arguments
            case Span(first, last):
                waiting += (first,) if last is None else (first, last)
            case Subscript(target, indexes):
                waiting += (target, *indexes)
    return reversed(backwards)
