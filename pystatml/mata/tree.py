"""The syntax tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple


class Type(NamedTuple):
    element: str = "transmorphic"
    shape: str = "matrix"
    #: The name of the structure, if the element is one.
    structure: str = ""


ANY = Type()


class Declared(NamedTuple):
    name: str
    type: Type


class Node:
    pass


def walk(root: Node) -> Iterator[Node]:
    """The node and all below it, in the order of the text."""
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        for field in reversed(vars(node).values()):
            children = field if isinstance(field, list) else [field]
            waiting += [child for child in reversed(children) if isinstance(child, Node)]


# Expressions


@dataclass(eq=False)
class Constant(Node):
    #: None is the pointer NULL.
    value: float | str | None


@dataclass(eq=False)
class Name(Node):
    name: str


@dataclass(eq=False)
class Unary(Node):
    #: One of - ! ' & *
    operator: str
    operand: Node


@dataclass(eq=False)
class Binary(Node):
    operator: str
    left: Node
    right: Node


@dataclass(eq=False)
class Join(Node):
    #: A comma or a backslash.
    operator: str
    items: list[Node]


@dataclass(eq=False)
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


@dataclass(eq=False)
class Assign(Node):
    target: Node
    value: Node


@dataclass(eq=False)
class PostStep(Node):
    """i++ or i--, whose value is the old one."""

    assignment: Assign


@dataclass(eq=False)
class Call(Node):
    function: str
    arguments: list[Node]


@dataclass(eq=False)
class PointerCall(Node):
    pointer: Node
    arguments: list[Node]


@dataclass(eq=False)
class FunctionAddress(Node):
    function: str


@dataclass(eq=False)
class Subscript(Node):
    base: Node
    indexes: list[Node]
    #: In [| |], the one index is the matrix of the corners.
    is_range: bool = False


@dataclass(eq=False)
class Member(Node):
    base: Node
    name: str


# Statements


@dataclass(eq=False)
class Evaluate(Node):
    expression: Node
    is_shown: bool


@dataclass(eq=False)
class Block(Node):
    statements: list[Node]


@dataclass(eq=False)
class If(Node):
    condition: Node
    then: Node
    otherwise: Node | None


@dataclass(eq=False)
class Loop(Node):
    """for and while. The step of do ... while is a test that breaks."""

    condition: Node
    body: Node
    step: Node


@dataclass(eq=False)
class Jump(Node):
    is_break: bool


@dataclass(eq=False)
class Label(Node):
    name: str


@dataclass(eq=False)
class Goto(Node):
    label: str


@dataclass(eq=False)
class Return(Node):
    value: Node | None


@dataclass(eq=False)
class Declare(Node):
    variables: list[Declared]
    is_external: bool


@dataclass(eq=False)
class Pragma(Node):
    name: str


# What stands only at the top level


@dataclass(eq=False)
class Definition(Node):
    name: str
    result: Type
    parameters: list[Declared]
    required: int
    body: Node


@dataclass(eq=False)
class Structure(Node):
    name: str
    members: list[Declared]


@dataclass(eq=False)
class Directive(Node):
    """A line such as `mata clear`, without its first word."""

    text: str
