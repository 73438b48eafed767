"""Turns a function's syntax tree into a Python function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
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


def _indented(lines: Iterable[str]) -> list[str]:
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
        yield from _indented(_indented(self._body()))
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
                self.scalars.forget_changed_by(expression)
                yield self.apply(self._surroundings.show, self.value(expression))
            case tree.Evaluate(expression):
                yield self._effect(expression)
            case tree.Block(statements):
                for statement in statements:
                    yield from self._statement(statement)
            case tree.If():
                yield from self._branches(node)
            case tree.Loop():
                yield from self._loop(node)
            case tree.Jump(True):
                yield "break"
            case tree.Jump():
                yield from self._part(self._steps[-1])
                yield "continue"
            case tree.Return(value):
                yield from self._return(value)

    def _effect(self, node: Node) -> str:
        """An expression whose value is not wanted."""
        node = node.assignment if isinstance(node, tree.PostStep) else node
        if not isinstance(node, tree.Assign) or isinstance(node.target, tree.Subscript):
            self.scalars.forget_changed_by(node)
            match node:
                case tree.Assign(tree.Subscript(base) as part, value) if self.is_plain(base):
                    changed = self.changed(self.value(value), self.value(base), self.indexes(part))
                    return f"{self.value(base)} = {changed}"
            return self.value(node)
        self.scalars.forget_changed_by(tree.Block([node.target, node.value]))
        text = f"{self.value(node.target)} = {self.owned(node.value)}"
        self.scalars.note_assignment(node.target, self.scalars.is_sure(node.value))
        return text

    def _part(self, node: Node) -> list[str]:
        """A part that may not run, within a statement whose changes are already allowed for."""
        known = self.scalars.known
        lines = list(self._statement(node))
        self.scalars.known = known
        return lines

    def _loop(self, loop: tree.Loop) -> Iterator[str]:
        self.scalars.forget_changed_by(loop)
        self._steps.append(loop.step)
        yield f"while {self.test(loop.condition)}:"
        yield from _indented(self._part(tree.Block([loop.body, loop.step])))
        self._steps.pop()

    def _branches(self, first: tree.If) -> Iterator[str]:
        self.scalars.forget_changed_by(first)
        node: Node | None = first
        while isinstance(node, tree.If):
            yield f"{'if' if node is first else 'elif'} {self.test(node.condition)}:"
            yield from _indented(self._part(node.then))
            node = node.otherwise
        if node is not None:
            yield "else:"
            yield from _indented(self._part(node))

    def _return(self, value: Node | None) -> Iterator[str]:
        if value is not None:
            self.scalars.forget_changed_by(value)
        yield f"result = {self.constant(VOID) if value is None else self.value(value)}"
        if value is not None and self._definition.result != tree.ANY:
            yield from self._check("result", self._definition.result)
        yield "return result"
