"""Turns a function's syntax tree into a Python function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pystatml.mata import tree
from pystatml.mata.errors import MataError, too_deep
from pystatml.mata.expression_compiler import ExpressionCompiler
from pystatml.mata.routines import Routine
from pystatml.mata.tree import Node, Type
from pystatml.mata.values import VOID, Cell, Value, blank, checked
from pystatml.mata.variables import Variables


class Surroundings(NamedTuple):
    """All that compiled code can reach beyond its own variables."""

    #: Finds a function, or fails.
    require: Callable[[str], Routine]
    #: The cell of a global variable, which is made if need be.
    external: Callable[[str, Type], Cell]
    show: Callable[[Value], None]


def compiled(
    definition: tree.Definition, variables: Variables, surroundings: Surroundings, title: str
) -> Callable[..., Value]:
    """`title` is the function's name in the trace of an error."""
    compiler = _Compiler(definition, variables, surroundings)
    try:
        code = compile("\n".join(compiler.function(title)), "<mata>", "exec")
    except (RecursionError, SyntaxError, MemoryError):  # Python's own limits on nesting
        raise too_deep() from None
    names = {"__builtins__": {}, "type": type, "float": float, **compiler.constants}
    exec(code, names)
    return names["function"]


def _indented(lines: Iterator[str]) -> list[str]:
    return [f" {line}" for line in lines] or [" pass"]


class _Compiler(ExpressionCompiler):
    def __init__(
        self, definition: tree.Definition, variables: Variables, surroundings: Surroundings
    ) -> None:
        super().__init__(variables, surroundings.require)
        self._definition = definition
        self._surroundings = surroundings
        #: What each enclosing loop does before its next turn.
        self._steps: list[Node] = []

    def function(self, title: str) -> Iterator[str]:
        names = list(map(self.local, self.variables.parameters))
        required = self._definition.required
        parameters = [*names[:required], *(f"{name}=None" for name in names[required:])]
        yield f"def function({', '.join(parameters)}):"
        yield " try:"
        yield from _indented(iter(_indented(self._body())))
        yield f" except {self.constant(MataError)} as error:"
        yield f"  error.leaves({self.constant(title)})"
        yield "  raise"

    def _body(self) -> Iterator[str]:
        variables, definition = self.variables, self._definition
        yield f"given = {float(len(definition.parameters))}"
        for place, (name, kind) in reversed(list(enumerate(definition.parameters))):
            if place >= definition.required:
                yield f"if {self.local(name)} is None:"
                yield f" given, {self.local(name)} = {float(place)}, {self._unset(name, kind)}"
            if kind != tree.ANY:
                yield from self._check(self.value(tree.Name(name)), kind)
        for name, kind in variables.types.items():
            if name in variables.externals:
                found = self.constant(name), self.constant(kind)
                yield f"{self.local(name)} = {self.apply(self._surroundings.external, *found)}"
            elif name not in variables.parameters:
                yield f"{self.local(name)} = {self._unset(name, kind)}"
        yield from self._statement(definition.body)
        yield f"return {self.constant(VOID)}"

    def _check(self, value: str, kind: Type) -> Iterator[str]:
        check = self.apply(checked, value, self.constant(kind))
        yield f"if type({value}) is not float: {check}" if kind.element == "real" else check

    def _unset(self, name: str, kind: Type) -> str:
        if kind.structure and kind.shape == "scalar":
            value = f"{self.routine(kind.structure)}.run()"
        else:
            value = self.constant(blank(kind))
        return self.apply(Cell, value) if name in self.variables.shared else value

    def _statement(self, node: Node) -> Iterator[str]:
        match node:
            case tree.Evaluate(expression, True):
                yield self.apply(self._surroundings.show, self.value(expression))
            case tree.Evaluate(expression):
                yield self._effect(expression)
            case tree.Block(statements):
                for statement in statements:
                    yield from self._statement(statement)
            case tree.If():
                yield from self._branches(node)
            case tree.Loop(condition, body, step):
                self._steps.append(step)
                yield f"while {self.test(condition)}:"
                yield from _indented(self._statement(tree.Block([body, step])))
                self._steps.pop()
            case tree.Jump(True):
                yield "break"
            case tree.Jump():
                yield from self._statement(self._steps[-1])
                yield "continue"
            case tree.Return(value):
                yield from self._return(value)

    def _effect(self, node: Node) -> str:
        """An expression whose value is not wanted."""
        node = node.assignment if isinstance(node, tree.PostStep) else node
        if isinstance(node, tree.Assign) and not isinstance(node.target, tree.Subscript):
            return f"{self.value(node.target)} = {self.owned(node.value)}"
        return self.value(node)

    def _branches(self, node: Node | None) -> Iterator[str]:
        word = "if"
        while isinstance(node, tree.If):
            yield f"{word} {self.test(node.condition)}:"
            yield from _indented(self._statement(node.then))
            node, word = node.otherwise, "elif"
        if node is not None:
            yield "else:"
            yield from _indented(self._statement(node))

    def _return(self, value: Node | None) -> Iterator[str]:
        yield f"result = {self.constant(VOID) if value is None else self.value(value)}"
        if value is not None and self._definition.result != tree.ANY:
            yield from self._check("result", self._definition.result)
        yield "return result"
