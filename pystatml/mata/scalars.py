"""Finds the expressions that are sure to be real scalars, so that loops need not test them."""

from __future__ import annotations

import math
from collections.abc import Callable
from operator import mod
from typing import NamedTuple

from pystatml.mata import tree
from pystatml.mata.library.registry import Bound
from pystatml.mata.tree import Node
from pystatml.mata.variables import Variables

ARITHMETIC = ("+", "-", "*", "/")
TESTS = ("==", "!=", "<", "<=", ">", ">=", "&", "|")


class Shortcut(NamedTuple):
    """What Python does at once for floats, where they meet the condition."""

    function: Callable[..., float]
    condition: str


SHORTCUTS = {
    "sqrt": Shortcut(math.sqrt, "{0} >= 0.0"),
    "ln": Shortcut(math.log, "{0} > 0.0"),
    "log": Shortcut(math.log, "{0} > 0.0"),
    "exp": Shortcut(math.exp, "{0} < 700.0"),
    "abs": Shortcut(math.fabs, "{0} == {0}"),
    "sin": Shortcut(math.sin, "{0} == {0}"),
    "cos": Shortcut(math.cos, "{0} == {0}"),
    "mod": Shortcut(mod, "{0} == {0} and {1} >= 1.0"),
}
_ALWAYS_SCALAR = {"rows", "cols", "length", "sum", "quadsum", "max", "min", "pi"}
_SCALAR_FOR_SCALARS = {*SHORTCUTS, "floor", "ceil", "trunc", "normal", "invnormal"}


class Scalars:
    """A declaration settles only the first value: Mata lets a variable take others later."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        declared = {
            name for name, kind in variables.types.items() if kind[:2] == ("real", "scalar")
        }
        #: The variables that hold one at the point that is being compiled.
        self.known = declared - variables.shared
        self._unshared = set(variables.types) - variables.shared

    def forget_changed_by(self, node: Node) -> None:
        """Keep only the variables that stay scalars, however often and far the node runs."""
        pairs = [
            (each.target.name, each.value)
            for each in tree.walk(node)
            if isinstance(each, tree.Assign) and isinstance(each.target, tree.Name)
        ]
        while spoilt := {
            name for name, value in pairs if name in self.known and not self.is_sure(value)
        }:
            self.known = self.known - spoilt

    def note_assignment(self, target: Node, is_scalar: bool) -> None:
        if isinstance(target, tree.Name) and target.name in self._unshared:
            self.known = self.known | {target.name} if is_scalar else self.known - {target.name}

    def library_name(self, call: tree.Call) -> str:
        """The function's name if it is the library's and is called rightly, and else nothing."""
        callee = self._variables.callees[call.function]
        is_right = isinstance(callee, Bound) and callee.least <= len(call.arguments) <= callee.most
        return call.function if is_right else ""

    def is_sure(self, node: Node) -> bool:
        match node:
            case tree.Constant(value):
                return isinstance(value, float)
            case tree.Name(name):
                return name in self.known
            case tree.Unary("-", operand):
                return self.is_sure(operand)
            case tree.Binary(operator, left, right) if operator in ARITHMETIC:
                return self.is_sure(left) and self.is_sure(right)
            case tree.Binary(operator):
                return operator in TESTS or operator == "^"
            case tree.Call(_, arguments) if self.library_name(node) in _SCALAR_FOR_SCALARS:
                return all(map(self.is_sure, arguments))
            case tree.Call():
                return self.library_name(node) in _ALWAYS_SCALAR
        return False
