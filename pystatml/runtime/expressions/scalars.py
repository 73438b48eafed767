"""Compiles a tree to closures that give a number, a string, or a column of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.terms import parts_of
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.numerics import columns
from pystatml.runtime.expressions import matrices
from pystatml.runtime.expressions.scope import Scope
from pystatml.runtime.functions import Function, find_function
from pystatml.runtime.matrix_elements import element
from pystatml.runtime.stored_results import existing_matrix, stored_result
from pystatml.runtime.values import (
    ARITHMETIC,
    RELATIONS,
    Value,
    compare,
    is_text,
    tidy,
    truth,
    with_text,
)
from pystatml.syntax import trees
from pystatml.syntax.trees import Apply, Binary, Node, Subscript, Symbol, Unary

Code: TypeAlias = Callable[[Scope], Value]

_SYSTEM_VARIABLES: dict[str, Code] = {
    "_n": Scope.row_number,
    "_N": Scope.row_count,
    "_pi": lambda scope: math.pi,
    "_rc": lambda scope: float(scope.session.rc),
    "_cons": lambda scope: 1.0,
}


def compile_value(node: Node) -> Code:
    if _is_logical(node):
        holds = compile_condition(node)
        return lambda scope: holds(scope) * 1.0
    if isinstance(node, Binary | Unary):
        rough = _compile_rough(node)
        return lambda scope: tidy(rough(scope))
    if isinstance(node, Apply):
        return compile_call(node, scalar_result=True)
    return _compile_subscript(node) if isinstance(node, Subscript) else _compile_leaf(node)


def compile_condition(node: Node) -> Code:
    """Closures that give a bool or a mask."""
    match node:
        case Unary("!", operand):
            holds = compile_condition(operand)
            return lambda scope: holds(scope) ^ True
        case Binary("&" | "|" as operator, left, right):
            first, second = compile_condition(left), compile_condition(right)
            if operator == "&":
                return lambda scope: first(scope) & second(scope)
            return lambda scope: first(scope) | second(scope)
        case Binary(operator, left, right) if operator in RELATIONS:
            relation, first, second = RELATIONS[operator], compile_value(left), compile_value(right)
            return lambda scope: compare(relation, first(scope), second(scope))
    value = compile_value(node)
    return lambda scope: truth(value(scope))


def _is_logical(node: Node) -> bool:
    return isinstance(node, Binary | Unary) and node.operator in ("!", "&", "|", *RELATIONS)


def _compile_rough(node: Node) -> Code:
    """Arithmetic whose result is not yet tidy: sums and products keep infinities infinite."""
    if _is_logical(node) or not isinstance(node, Binary | Unary):
        return compile_value(node)
    if node.operator == "-" and isinstance(node, Unary):
        node = Binary("-", trees.Constant(0.0), node.operand)
    if isinstance(node, Unary) or node.operator not in ARITHMETIC:
        raise StataError(509, "matrix operators that return matrices not allowed in this context")
    operation, symbol = ARITHMETIC[node.operator], node.operator
    left = compile_value(node.left) if symbol == "^" else _compile_rough(node.left)
    right = compile_value(node.right) if symbol in "/^" else _compile_rough(node.right)

    def arithmetic(scope: Scope) -> Value:
        first, second = left(scope), right(scope)
        try:
            return operation(first, second)
        except TypeError:
            return with_text(symbol, first, second)
        except ZeroDivisionError:
            return math.nan

    return arithmetic


def _compile_leaf(node: Node) -> Code:
    match node:
        case trees.Constant(value):
            return lambda scope: value
        case trees.Slot(position):
            return lambda scope: scope.literals[position]
        case trees.Labelled(text, label):
            return lambda scope: scope.labelled(text, label)
        case Symbol(name):
            return _SYSTEM_VARIABLES.get(name) or _compile_name(name)
        case trees.Coefficient():
            return lambda scope: scope.coefficient(node)
        case trees.Stored("e", "sample"):
            return Scope.in_sample
        case trees.Stored(kind, name):
            return lambda scope: _not_a_matrix(stored_result(scope.session, kind, name))
        case trees.Operated(text):
            parts = parts_of(text)
            return lambda scope: tidy(math.prod(scope.operated(part) for part in parts))
    raise invalid_syntax("A range of subscripts belongs in a matrix expression.")


def _compile_name(name: str) -> Code:
    def named(scope: Scope) -> Value:
        variable = scope.variables.get(name)
        if variable is not None and scope.row is None:
            return variable.values
        return scope.lookup(name)

    return named


def _not_a_matrix(value: Value) -> Value:
    if isinstance(value, Matrix):
        raise type_mismatch("This is a matrix, where a number or string is needed.")
    return np.nan if value is None else value


def _compile_matrix_operand(node: Node) -> Callable[[Scope], Matrix]:
    """Here a bare name must be a matrix, and not a variable that it happens to abbreviate."""
    if isinstance(node, Symbol):
        return lambda scope: scope.matrix(node.name)
    if isinstance(node, trees.Constant) and isinstance(name := node.value, str):  # colsof("A")
        return lambda scope: existing_matrix(scope.session, name)
    return matrices.compile_matrix(node, compile_value, compile_call)


def _compile_subscript(node: Subscript) -> Code:
    if len(node.indexes) == 2:
        matrix = _compile_matrix_operand(node.target)
        row, column = map(compile_value, node.indexes)
        return lambda scope: element(matrix(scope), row(scope), column(scope))
    if len(node.indexes) != 1 or not isinstance(node.target, Symbol):
        raise invalid_syntax("A variable takes one subscript, and a matrix two.")
    name, position = node.target.name, compile_value(node.indexes[0])
    return lambda scope: scope.subscripted(name, position(scope))


def compile_call(node: Apply, scalar_result: bool = False) -> Code:
    if node.function == "sum" and len(node.arguments) == 1:
        return _compile_running_sum(compile_value(node.arguments[0]))
    if node.function == "scalar" and len(node.arguments) == 1:
        return _compile_scalar_name(node.arguments[0])
    if node.function == "matrix" and len(node.arguments) == 1 and scalar_result:
        if _is_element(node.arguments[0]):  # which may differ by row, as in matrix(A[_n, 1])
            return compile_value(node.arguments[0])
        matrix = matrices.compile_matrix(node.arguments[0], compile_value, compile_call)
        return lambda scope: matrices.only_element(matrix(scope))
    function = find_function(node.function)
    if function.gives_matrix and scalar_result:
        raise StataError(509, "matrix operators that return matrices not allowed in this context")
    return _compile_application(function, node)


def _is_element(node: Node) -> bool:
    return isinstance(node, Subscript) and not any(isinstance(i, trees.Span) for i in node.indexes)


def _compile_application(function: Function, node: Apply) -> Code:
    kinds = function.kinds_for(len(node.arguments))
    arguments = [
        _compile_matrix_operand(argument) if kind == "m" else compile_value(argument)
        for kind, argument in zip(kinds, node.arguments, strict=True)
    ]
    if kinds == "n" and function.is_plain:  # exp(), ln() and their like, in an evaluator's loop
        only, implementation = arguments[0], function.implementation

        def of_one_number(scope: Scope) -> Value:
            value = only(scope)
            if is_text(value):
                raise type_mismatch(f"{function.name}() takes a number.")
            return tidy(implementation(value))

        return of_one_number
    return lambda scope: function.call(scope, kinds, [argument(scope) for argument in arguments])


def _compile_running_sum(argument: Code) -> Code:
    def running_sum(scope: Scope) -> Value:
        value = argument(scope)
        if is_text(value):
            raise type_mismatch("sum() takes a number.")
        if scope.row is None:
            if scope.selected is not None:
                value = np.where(scope.selected, value, 0.0)
            column = value if type(value) is np.ndarray else np.full(scope.data.rows, value)
            return columns.running_sum(column, scope.groups.bounds)
        key = running_sum, int(scope.groups.index[scope.row]) if scope.by else 0
        scope.memory[key] = scope.memory.get(key, 0.0) + (value if value == value else 0.0)
        return scope.memory[key]

    return running_sum


def _compile_scalar_name(node: Node) -> Code:
    """scalar(name) means the scalar even where a variable has the name."""
    if not isinstance(node, Symbol):
        return compile_value(node)

    def scalar(scope: Scope) -> Value:
        if node.name not in scope.session.scalars:
            raise StataError(111, f"scalar {node.name} not found")
        return scope.session.scalars[node.name]

    return scalar
