"""Operators and functions that work row by row, computed by the interpreter's own code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial, reduce

import numpy as np

from pystatml.autodiff.graph import CannotFollow, Graph, Node, Operand, Operation
from pystatml.autodiff.rules import DEFINITIONS, RULES, STEPWISE
from pystatml.numerics import columns
from pystatml.runtime.functions import find_function
from pystatml.runtime.values import ARITHMETIC, RELATIONS, Value, compare, normalized, tidy
from pystatml.syntax import trees
from pystatml.syntax.expressions import parse_expression

# As a share of the argument. Differences of the fourth order then keep about 12 digits.
_STEP = 2.0**-10
# The number that leaves the other operand as it is, when it stands on the left or on the right.
_NEUTRAL = {"+": (0, 0), "-": (None, 0), "*": (1, 1), "/": (None, 1), "^": (None, 1)}


_parsed = cache(parse_expression)


def known(value: Value) -> Value:
    """Zero in place of a missing value."""
    if type(value) is not np.ndarray:
        return value if value == value else 0.0
    return value if columns.is_complete(value) else np.where(np.isnan(value), 0.0, value)


def _is_known(value: Value) -> Value:
    is_complete = type(value) is np.ndarray and columns.is_complete(value)
    return 1.0 if is_complete else normalized(~np.isnan(value))


def _chosen(test: Value, if_true: Value, if_false: Value) -> Value:
    if type(test) is np.ndarray:
        return columns.chosen(test, if_true, if_false)
    return if_true if test else if_false


def _arithmetic(operate: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def tidied(x: Value, y: Value) -> Value:
        result = operate(x, y)
        return columns.tidy(result) if type(result) is np.ndarray else tidy(result)

    return tidied


def _logical(operate: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda x, y: operate(x, y) * 1.0


# By name and number of operands: the operators, and what a replay calls too often for less.
_OWN: dict[tuple[str, int], Callable[..., Value]] = {
    **{(symbol, 2): _arithmetic(operate) for symbol, operate in ARITHMETIC.items()},
    **{(symbol, 2): _logical(partial(compare, holds)) for symbol, holds in RELATIONS.items()},
    ("/", 2): _arithmetic(np.divide),  # Python's own would raise an error at zero
    ("&", 2): _logical(lambda x, y: (x != 0) & (y != 0)),
    ("|", 2): _logical(lambda x, y: (x != 0) | (y != 0)),
    ("cond", 3): _chosen,
    ("known", 1): known,
    ("isknown", 1): _is_known,
}


def _computation(name: str, count: int) -> Callable[..., Value]:
    if (name, count) in _OWN:
        return _OWN[name, count]
    function = find_function(name)
    if function.rowwise or function.scoped or function.gives_matrix:
        raise CannotFollow(f"there is no rule for {name}()")
    implementation, finish = function.implementation, normalized if function.keeps_missing else tidy
    return lambda *values: finish(implementation(*values))


class Elementwise(Operation):
    def __init__(self, name: str, count: int) -> None:
        self.name, self.compute = name, _computation(name, count)
        self._arguments, formulas = _entry(name, count, RULES)
        if name in STEPWISE or name in ("&", "|", *RELATIONS):
            formulas = "0;" * count
        self._formulas = [text.strip() for text in formulas.split(";") if text]

    def moves_with(self, place: int) -> bool:
        if not self._formulas:
            raise CannotFollow(f"there is no rule for the derivative of {self.name}()")
        return self._formulas[place] != "0"

    def partial(self, node: Node, place: int) -> Node:
        if self._formulas[place] == "~":
            return self._differenced(node, place)
        operands = dict(zip(self._arguments, node.operands, strict=True))
        return formula(node.graph, self._formulas[place], z=node, **operands)

    def _differenced(self, node: Node, place: int) -> Node:
        graph, operands = node.graph, list(node.operands)
        x, moved = operands[place], {}
        for name, steps in {"a": -2, "b": -1, "c": 1, "d": 2}.items():
            operands[place] = applied(graph, "*", x, 1 + steps * _STEP)
            moved[name] = graph.apply(self, *operands)
        return formula(graph, "(8*(c - b) - (d - a))/(12*h*x)", x=x, h=_STEP, **moved)


operation = cache(Elementwise)


def _entry(name: str, count: int, table: Mapping[str, str]) -> tuple[list[str], str]:
    """The names of the arguments and the text that a table has for a function, by any name."""
    spellings = (name,) if (name, count) in _OWN else find_function(name).names
    for heading, text in table.items():
        listed, arguments = _heading(heading)
        if listed in spellings and len(arguments) == count:
            return arguments, text
    return [], ""


@cache
def _heading(text: str) -> tuple[str, list[str]]:
    """From `name(x, y)`, or from `x + y`."""
    name, opening, arguments = text.partition("(")
    if opening:
        return name, arguments.removesuffix(")").split(", ")
    left, symbol, right = text.split()
    return symbol, [left, right]


@cache
def _definition(name: str, count: int) -> tuple[list[str], str]:
    return _entry(name, count, DEFINITIONS)


def applied(graph: Graph, name: str, *given: Operand) -> Node:
    """An operator or a function, applied to nodes or to plain values."""
    operands = [graph.node(each) for each in given]
    for place, neutral in enumerate(_NEUTRAL.get(name, ()) if len(operands) == 2 else ()):
        if not operands[place].size and neutral is not None and operands[place].constant == neutral:
            return operands[1 - place]
    if name == "!":
        return applied(graph, "==", *operands, 0.0)
    if name == "-" and len(operands) == 1:
        return applied(graph, "-", 0.0, *operands)
    if name in ("max", "min") and len(operands) > 2:
        return reduce(partial(applied, graph, name), operands)
    arguments, text = _definition(name, len(operands))
    if text:
        return formula(graph, text, **dict(zip(arguments, operands, strict=True)))
    return graph.apply(operation(name, len(operands)), *operands)


def formula(graph: Graph, text: str, /, **named: Operand) -> Node:
    """An expression of our own, in Stata's notation, over the named operands."""

    def built(tree: trees.Node) -> Operand:
        match tree:
            case trees.Symbol(name):
                return named[name]
            case trees.Constant(float() as value):
                return value
        name, operands = applied_parts(tree)
        return applied(graph, name, *map(built, operands))

    return graph.node(built(_parsed(text)))


def applied_parts(tree: trees.Node) -> tuple[str, tuple[trees.Node, ...]]:
    """The operator or function at the top of a tree, and its operands."""
    match tree:
        case trees.Unary(symbol, operand):
            return symbol, (operand,)
        case trees.Binary(symbol, left, right):
            return symbol, (left, right)
        case trees.Apply(name, arguments):
            return name, arguments
    raise TypeError(f"{tree} applies nothing")
