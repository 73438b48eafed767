"""Turns a function's syntax tree into a Python function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pystatml.mata import tree
from pystatml.mata.errors import MataError, compile_error, lacking, too_deep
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


class _Leap(Exception):
    """A goto on its way out to the block that has its label."""


class _Labelled(NamedTuple):
    """A block with labels, which runs as a Python loop over the stretches between them."""

    #: The variable that holds the number of the stretch to go on with.
    counter: str
    stretches: dict[str, int]
    leap: type[_Leap]


# What the counter holds when a break or continue of Mata's has left such a loop.
_BREAK, _CONTINUE = -1, -2


def _indented(lines: Iterable[str]) -> list[str]:
    return [f" {line}" for line in lines] or [" pass"]


class _Compiler(ExpressionCompiler):
    def __init__(
        self, definition: tree.Definition, variables: Variables, surroundings: Surroundings
    ) -> None:
        super().__init__(variables, surroundings.require)
        self._definition = definition
        self._surroundings = surroundings
        self._enclosing: list[tree.Loop | _Labelled] = []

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
            case tree.Block(statements) if any(isinstance(s, tree.Label) for s in statements):
                yield from self._labelled(node)
            case tree.Block(statements):
                for statement in statements:
                    yield from self._statement(statement)
            case tree.If():
                yield from self._branches(node)
            case tree.Loop():
                yield from self._loop(node)
            case tree.Jump(is_break):
                yield from self._jump(is_break)
            case tree.Goto(label):
                yield self._goto(label)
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
        self._enclosing.append(loop)
        yield f"while {self.test(loop.condition)}:"
        yield from _indented(self._part(tree.Block([loop.body, loop.step])))
        self._enclosing.pop()

    def _jump(self, is_break: bool) -> Iterator[str]:
        inner = self._enclosing[-1]
        if isinstance(inner, _Labelled):
            yield from (f"{inner.counter} = {_BREAK if is_break else _CONTINUE}", "break")
        elif is_break:
            yield "break"
        else:
            yield from (*self._part(inner.step), "continue")

    def _labelled(self, block: tree.Block) -> Iterator[str]:
        self.scalars.forget_changed_by(block)
        at = f"stretch{len(self._enclosing)}"
        labelled, stretches = _Labelled(at, {}, type("Leap", (_Leap,), {})), [tree.Block([])]
        for statement in block.statements:
            if not isinstance(statement, tree.Label):
                stretches[-1].statements.append(statement)
            elif labelled.stretches.setdefault(statement.name, len(stretches)) == len(stretches):
                stretches.append(tree.Block([]))
            else:
                raise compile_error(f"label {statement.name} is multiply defined")
        self._enclosing.append(labelled)
        lines = []
        for number, stretch in enumerate(stretches):
            lines += [f"if {at} <= {number}:", *_indented(self._part(stretch))]
        self._enclosing.pop()
        yield from (f"{at} = 0", "while True:", " try:", *_indented(_indented([*lines, "break"])))
        yield from (f" except {self.constant(labelled.leap)} as leap:", f"  {at} = leap.args[0]")
        if any(isinstance(outer, tree.Loop) for outer in self._enclosing):
            yield from (f"if {at} == {_BREAK}:", *_indented(self._jump(is_break=True)))
            yield from (f"if {at} == {_CONTINUE}:", *_indented(self._jump(is_break=False)))

    def _goto(self, label: str) -> str:
        for outer in reversed(self._enclosing):
            if isinstance(outer, _Labelled) and label in outer.stretches:
                return f"raise {self.constant(outer.leap)}({outer.stretches[label]})"
        nodes = tree.walk(self._definition.body)
        if any(isinstance(node, tree.Label) and node.name == label for node in nodes):
            raise lacking("goto into a block", f"The label {label} is in a block of its own.")
        raise compile_error(f"label {label} not found")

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
