"""Finds the variables of a function, and which of them must be kept in cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from pystatml.mata import tree
from pystatml.mata.routines import Routine
from pystatml.mata.tree import Node, Type


class Variables:
    """A variable is a Python local unless a caller, a callee or a pointer may share it."""

    def __init__(self, definition: tree.Definition, find: Callable[[str], Routine | None]) -> None:
        self.parameters = [parameter.name for parameter in definition.parameters]
        self.types: dict[str, Type] = dict(definition.parameters)
        self.externals: dict[str, Type] = {}
        self.assigned: set[str] = set()
        #: None for a function that is not known yet, and may change any argument.
        self.callees: dict[str, Routine | None] = {}
        self.shared: set[str] = set()
        for node in tree.walk(definition.body):
            if isinstance(node, tree.Call) and node.function not in self.callees:
                self.callees[node.function] = find(node.function)
            self._note(node)
        self.shared |= set(self.externals) | (self.assigned & set(self.parameters))

    def _note(self, node: Node) -> None:
        match node:
            case tree.Name(name):
                self.types.setdefault(name, Type())
            case tree.Declare(variables, is_external):
                self.types.update(each for each in variables if each.name not in self.parameters)
                self.externals.update(variables if is_external else ())
            case tree.Assign(target):
                self.assigned.update(_changed_with(target))
            case tree.Subscript(tree.Assign() as base):  # as in (x = J(2, 2, 0))[1, 1] = 5
                self._share(base)
            case tree.Unary("&", operand):
                self._share(operand)
            case tree.Call(function, arguments):
                callee = self.callees[function]
                for place, argument in enumerate(arguments):
                    if callee is None or place in callee.references:
                        self._share(argument)
            case tree.PointerCall(_, arguments):
                for argument in arguments:
                    self._share(argument)

    def _share(self, node: Node) -> None:
        node = node.target if isinstance(node, tree.Assign) else node
        if isinstance(node, tree.Name):
            self.shared.add(node.name)
        elif isinstance(node, tree.Member):
            self.assigned.update(_changed_with(node))


def _changed_with(target: Node) -> Iterator[str]:
    while isinstance(target, tree.Subscript | tree.Member):
        target = target.base
    if isinstance(target, tree.Name):
        yield target.name


def unused_parameters(definition: tree.Definition) -> list[str]:
    nodes = tree.walk(definition.body)
    used = {node.name for node in nodes if isinstance(node, tree.Name | tree.Pragma)}
    return [each.name for each in definition.parameters if each.name not in used]
