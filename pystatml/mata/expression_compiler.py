"""Writes the Python text of an expression.

Nothing that the user wrote enters that text. Variables are numbered (v0, v1, ...), numbers are
written from their values, and every string, name and helper is a numbered constant (k0, k1, ...).
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from operator import mod
from typing import Any

from pystatml.data.missing import FIRST_MISSING
from pystatml.mata import operators, subscripts, tree
from pystatml.mata.expression_parser import is_variable
from pystatml.mata.routines import Routine, routine_at
from pystatml.mata.scalars import ARITHMETIC, SHORTCUTS, TESTS, Scalars
from pystatml.mata.tree import Node
from pystatml.mata.values import NULL, Cell, Pointer, copied
from pystatml.mata.variables import Variables


class _Guard:
    """The test that some operands are all floats, so that Python's own operators will do."""

    def __init__(self) -> None:
        #: These also compute their operands, so none of them may be skipped.
        self.computing: list[str] = []
        self.others: list[str] = []

    def __str__(self) -> str:
        first = [" & ".join(self.computing)] if self.computing else []
        return " and ".join([*first, *dict.fromkeys(self.others)]) or "True"


class ExpressionCompiler:
    def __init__(self, variables: Variables, require: Callable[[str], Routine]) -> None:
        """`require` finds a function at run time, or fails."""
        self.variables = variables
        self.scalars = Scalars(variables)
        self.constants: dict[str, Any] = {}
        self._require = require
        self._locals = {name: f"v{number}" for number, name in enumerate(variables.types)}
        self._constant_names: dict[int, str] = {}
        self._temporaries = (f"t{number}" for number in count())

    def constant(self, value: object) -> str:
        name = self._constant_names.setdefault(id(value), f"k{len(self._constant_names)}")
        self.constants[name] = value
        return name

    def apply(self, helper: object, *arguments: str) -> str:
        return f"{self.constant(helper)}({', '.join(arguments)})"

    def local(self, name: str) -> str:
        """The Python variable, which holds a cell if the Mata variable is shared."""
        return self._locals[name]

    def is_plain(self, node: Node) -> bool:
        return isinstance(node, tree.Name) and node.name not in self.variables.shared

    def routine(self, name: str) -> str:
        return self.apply(self._require, self.constant(name))

    # Values

    def value(self, node: Node) -> str:
        if isinstance(node, tree.Name) and self.is_plain(node):
            return self.local(node.name)
        if is_variable(node):
            return f"{self.cell(node)}.value"
        match node:
            case tree.Constant(value):
                is_number = isinstance(value, float) and value == value
                return repr(value) if is_number else self.constant(NULL if value is None else value)
            case tree.Unary() | tree.Binary():
                return self._operation(node)
            case tree.Join(operator, items):
                join = operators.beside if operator == "," else operators.stacked
                return self.apply(join, *map(self.value, items))
            case tree.Conditional(condition, then, otherwise):
                return (
                    f"({self.value(then)} if {self.test(condition)} else {self.value(otherwise)})"
                )
            case tree.Assign():
                return self._assignment(node)
            case tree.PostStep(assignment):
                return f"({self.value(assignment.target)}, {self.value(assignment)})[0]"
            case tree.Subscript():
                return self._selection(node)
        return self._call(node)

    def owned(self, node: Node) -> str:
        """A value that no variable holds."""
        is_new = isinstance(node, tree.Constant | tree.Binary | tree.Join)
        if isinstance(node, tree.Call) and (callee := self.variables.callees[node.function]):
            is_new = callee.gives_new
        is_new = is_new or self.scalars.is_sure(node)
        return self.value(node) if is_new else self.apply(copied, self.value(node))

    def cell(self, node: Node) -> str:
        """The variable's own cell, or a new one for the value of any other expression."""
        match node:
            case tree.Name(name):
                return self.local(name)
            case tree.Member(base, name):
                return self.apply(operators.member, self.value(base), self.constant(name))
            case tree.Unary("*", pointer):
                return self.apply(operators.pointed_at, self.value(pointer))
            case tree.Subscript():
                return self.apply(operators.cell_for_part, self.value(node))
            case tree.Assign(target, value) if is_variable(target):
                return self.apply(operators.assign, self.owned(value), self.cell(target))
        return self.apply(Cell, self.owned(node))

    def _operation(self, node: tree.Unary | tree.Binary) -> str:
        if isinstance(node, tree.Unary):
            if node.operator == "&":
                return self.apply(Pointer, self.cell(node.operand))
            if node.operator != "-":
                return self.apply(operators.UNARY[node.operator], self.value(node.operand))
        elif node.operator in TESTS:
            return f"(1.0 if {self.test(node)} else 0.0)"
        elif node.operator not in ARITHMETIC:
            operands = self.value(node.left), self.value(node.right)
            return self.apply(operators.BINARY[node.operator], *operands)
        guard, result = _Guard(), next(self._temporaries)
        quick, general = self._arithmetic(node, guard)
        # An overflow or a missing value anywhere in the formula shows in its result.
        in_range = f"{-FIRST_MISSING!r} < ({result} := {quick}) < {FIRST_MISSING!r}"
        if _is_small_step(node):
            in_range = f"({result} := {quick}) == {result}"
        return f"({result} if {guard} and {in_range} else {general})"

    def _arithmetic(self, node: Node, guard: _Guard) -> tuple[str, str]:
        """A formula for floats, and the same for any values."""
        if isinstance(node, tree.Unary) and node.operator == "-":
            quick, general = self._arithmetic(node.operand, guard)
            return f"(0.0 - {quick})", self.apply(operators.negated, general)
        if not (isinstance(node, tree.Binary) and node.operator in ARITHMETIC):
            operand = self._operand(node, guard)
            return operand, operand
        left = self._arithmetic(node.left, guard)
        if node.operator == "/":
            divisor = self._operand(node.right, guard)
            guard.others.append(divisor)
            right = divisor, divisor
        else:
            right = self._arithmetic(node.right, guard)
        general = self.apply(operators.BINARY[node.operator], left[1], right[1])
        return f"({left[0]} {node.operator} {right[0]})", general

    def _operand(self, node: Node, guard: _Guard) -> str:
        text = self.value(node)
        if isinstance(node, tree.Constant | tree.Name) and self.scalars.is_sure(node):
            return text
        if self.is_plain(node):
            guard.others.append(f"type({text}) is float")
            return text
        name = next(self._temporaries)
        if self.scalars.is_sure(node):
            guard.computing.append(f"(({name} := {text}) is not None)")
        else:
            guard.computing.append(f"(type({name} := {text}) is float)")
        return name

    # Conditions

    def test(self, node: Node) -> str:
        """The text of a Python bool."""
        match node:
            case tree.Constant(float(value)):
                return str(value != 0)
            case tree.Unary("!", operand):
                return f"(not {self.test(operand)})"
            case tree.Binary("&" | "|" as operator, left, right):
                return (
                    f"({self.test(left)} {'and' if operator == '&' else 'or'} {self.test(right)})"
                )
            case tree.Binary("!=", left, right):
                return f"(not {self._comparison('==', left, right)})"
            case tree.Binary(operator, left, right) if operator in TESTS:
                return self._comparison(operator, left, right)
        return self.apply(operators.is_true, self.value(node))

    def _comparison(self, operator: str, first: Node, second: Node) -> str:
        guard = _Guard()
        left, right = self._operand(first, guard), self._operand(second, guard)
        general = self.apply(operators.RELATIONS[operator], left, right)
        # Python's answer is wrong only if it is no, and the side said to be larger is missing.
        larger = right if "<" in operator else left
        quick = f"{left} {operator} {right} or {larger} != {larger} and {general}"
        return f"({quick} if {guard} else {general})"

    # Subscripts and assignment

    def indexes(self, node: tree.Subscript) -> list[str]:
        if node.is_range:
            return [self.apply(subscripts.Corners, self.value(node.indexes[0]))]
        return [
            self.apply(subscripts.span, self.value(index.left), self.value(index.right))
            if isinstance(index, tree.Binary) and index.operator in ("..", "::")
            else self.value(index)
            for index in node.indexes
        ]

    def _selection(self, node: tree.Subscript) -> str:
        base = self.value(node.base)
        match node.indexes:
            case [tree.Join("\\", [tree.Join(",", [a, b]), tree.Join(",", [c, d])])] if (
                node.is_range
            ):
                return self.apply(subscripts.select_block, base, *map(self.value, (a, b, c, d)))
        select = subscripts.select_one if len(node.indexes) == 1 else subscripts.select_two
        return self.apply(select, base, *self.indexes(node))

    def _assignment(self, node: tree.Assign) -> str:
        target = node.target
        if not isinstance(target, tree.Subscript):
            if self.is_plain(target):
                return f"({self.value(target)} := {self.owned(node.value)})"
            return f"{self.cell(node)}.value"
        value, indexes = self.value(node.value), self.indexes(target)
        if not self.is_plain(target.base):
            return self.apply(subscripts.store, value, self.cell(target.base), *indexes)
        base, kept = self.value(target.base), next(self._temporaries)
        return f"({kept} := {value}, {base} := {self.changed(kept, base, indexes)})[0]"

    def changed(self, value: str, matrix: str, indexes: list[str]) -> str:
        put = subscripts.put_one if len(indexes) == 1 else subscripts.put_two
        return self.apply(put, value, matrix, *indexes)

    # Calls

    def _call(self, node: Node) -> str:
        if isinstance(node, tree.FunctionAddress):
            return self.apply(Pointer, self.routine(node.function))
        if isinstance(node, tree.PointerCall):
            found = self.apply(routine_at, self.value(node.pointer))
            return f"{found}.call({', '.join(map(self.cell, node.arguments))})"
        assert isinstance(node, tree.Call)
        if node.function == "args" and not node.arguments:
            return "given"
        callee = self.variables.callees[node.function]
        if callee is None:
            return (
                f"{self.routine(node.function)}.call({', '.join(map(self.cell, node.arguments))})"
            )
        if not callee.least <= len(node.arguments) <= callee.most:
            return self.apply(_miscount, self.constant(callee), str(len(node.arguments)))
        if self.scalars.library_name(node) in SHORTCUTS:
            return self._shortcut(node, callee)
        arguments = [
            self.cell(argument) if place in callee.references else self.value(argument)
            for place, argument in enumerate(node.arguments)
        ]
        return f"{self.constant(callee)}.run({', '.join(arguments)})"

    def _shortcut(self, node: tree.Call, callee: Routine) -> str:
        guard, (function, condition) = _Guard(), SHORTCUTS[node.function]
        operands = [self._operand(argument, guard) for argument in node.arguments]
        guard.others.append(condition.format(*operands))
        quick, general = (self.apply(each, *operands) for each in (function, callee.run))
        quick = " % ".join(operands) if function is mod else quick
        return f"({quick} if {guard} else {general})"


def _is_small_step(node: Node) -> bool:
    """As i + 1, which cannot overflow."""
    match node:
        case tree.Binary("+" | "-", tree.Name(), tree.Constant(float(step))):
            return abs(step) < 1e15
    return False


def _miscount(callee: Routine, given: int) -> None:
    raise callee.miscounted(given)
