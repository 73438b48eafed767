"""Compiles matrix expressions. A number within one counts as a matrix of one element."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pystatml.data.matrix import Matrix, Name, require_room
from pystatml.errors import StataError, conformability_error, type_mismatch
from pystatml.runtime.expressions.scope import Scope
from pystatml.runtime.matrix_elements import positions_named
from pystatml.runtime.stored_results import stored_result
from pystatml.runtime.values import Value, is_text
from pystatml.syntax.trees import Apply, Binary, Node, Span, Stored, Subscript, Symbol, Unary

Code: TypeAlias = Callable[[Scope], Value]

# Marks the rows and columns of plain numbers, which are named by their final position.
_UNNAMED = (Name("", ""),)


def compile_matrix(
    node: Node, compile_value: Callable[[Node], Code], compile_call: Callable[[Apply], Code]
) -> Callable[[Scope], Matrix]:
    """The compilers for scalar parts are passed in, since they in turn call this one."""
    code = _Compiler(compile_value, compile_call).compile(node)
    return lambda scope: _named_by_position(code(scope))


class _Compiler:
    def __init__(self, value: Callable[[Node], Code], call: Callable[[Apply], Code]) -> None:
        self.value = value
        self.call = call

    def compile(self, node: Node) -> Callable[[Scope], Matrix]:
        match node:
            case Symbol(name):
                scalar = self.value(node)
                return lambda scope: scope.session.matrices.get(name) or _as_matrix(scalar(scope))
            case Stored(kind, name):
                return lambda scope: _as_matrix(stored_result(scope.session, kind, name))
            case Unary("'" | "-" as operator, operand):
                inner, change = self.compile(operand), _negated if operator == "-" else _transposed
                return lambda scope: change(inner(scope))
            case Binary("," | "\\"):
                return self._join(node)
            case Binary(operator, left, right) if operator in _OPERATORS:
                first, second = self.compile(left), self.compile(right)
                return lambda scope: _finite(_OPERATORS[operator](first(scope), second(scope)))
            case Subscript(Symbol(name), (rows, columns)):
                return self._submatrix(lambda scope: scope.matrix(name), rows, columns)
            case Subscript(target, (rows, columns)):
                return self._submatrix(self.compile(target), rows, columns)
            case Apply("matrix", (inner_node,)):
                return self.compile(inner_node)
            case Apply("nullmat", (Symbol(name),)):
                return lambda scope: scope.session.matrices.get(name, _NULL)
        code = self.call(node) if isinstance(node, Apply) else self.value(node)
        return lambda scope: _as_matrix(code(scope))

    def _join(self, node: Binary) -> Callable[[Scope], Matrix]:
        operator, pieces = node.operator, []
        rest: Node = node
        while isinstance(rest, Binary) and rest.operator == operator:
            pieces.append(self.compile(rest.right))
            rest = rest.left
        pieces = [self.compile(rest), *reversed(pieces)]
        if operator == ",":
            return lambda scope: _side_by_side([piece(scope) for piece in pieces])
        return lambda scope: _transposed(_side_by_side([_transposed(p(scope)) for p in pieces]))

    def _submatrix(
        self, whole: Callable[[Scope], Matrix], rows: Node, columns: Node
    ) -> Callable[[Scope], Matrix]:
        pick_rows, pick_columns = self._positions(rows), self._positions(columns)
        single = [self.value(index) for index in (rows, columns) if not isinstance(index, Span)]

        def submatrix(scope: Scope) -> Matrix:
            matrix = whole(scope)
            part = matrix.select(pick_rows(scope, matrix.rows), pick_columns(scope, matrix.cols))
            is_element = part.shape == (1, 1) and not isinstance(columns, Span)
            if is_element and not any(is_text(index(scope)) for index in single):
                return Matrix(part.values, _UNNAMED, _UNNAMED)
            return part

        return submatrix

    def _positions(self, index: Node) -> Callable[[Scope, Sequence[Name]], Sequence[int]]:
        first = self.value(index.first if isinstance(index, Span) else index)
        last = (index.last and self.value(index.last)) if isinstance(index, Span) else first

        def positions(scope: Scope, names: Sequence[Name]) -> Sequence[int]:
            start = _positions_of(names, first(scope))
            if last is first:
                return start
            stop = _positions_of(names, last(scope))[-1] if last else len(names) - 1
            if stop < start[0]:
                raise conformability_error("The range of subscripts runs backwards.")
            return range(start[0], stop + 1)

        return positions


_NULL = Matrix(np.zeros((0, 0)), (), ())


def _positions_of(names: Sequence[Name], index: Value) -> list[int]:
    if isinstance(index, str):
        if found := positions_named(names, index):
            return found if index.endswith(":") else found[:1]
        raise StataError(111, f"{index} not found")
    if not 1 <= index < len(names) + 1:
        raise conformability_error(f"The subscript {index:g} is outside 1 to {len(names)}.")
    return [int(index) - 1]


def only_element(matrix: Matrix) -> float:
    if matrix.shape != (1, 1):
        raise conformability_error("The matrix has more than one element.")
    return matrix.values.item()


def _as_matrix(value: Value) -> Matrix:
    if isinstance(value, Matrix):
        return value
    if value is not None and (is_text(value) or np.ndim(value)):
        raise type_mismatch("A matrix holds numbers.")
    return Matrix(np.array([[np.nan if value is None else value]]), _UNNAMED, _UNNAMED)


def _named_by_position(matrix: Matrix) -> Matrix:
    def named(names: tuple[Name, ...], prefix: str) -> tuple[Name, ...]:
        return tuple(n if n.name else Name(n.eq, f"{prefix}{i}") for i, n in enumerate(names, 1))

    if matrix is _NULL:
        raise StataError(111, "matrix not found")
    if _UNNAMED[0] not in matrix.rows and _UNNAMED[0] not in matrix.cols:
        return matrix
    return Matrix(matrix.values, named(matrix.rows, "r"), named(matrix.cols, "c"))


def _dominant(first: tuple[Name, ...], second: tuple[Name, ...]) -> tuple[Name, ...]:
    """Names that the user gave win over r1, c1 and the like; else the first."""

    def is_default(names: tuple[Name, ...]) -> bool:
        return all(not n.eq and n.name in ("", f"r{i}", f"c{i}") for i, n in enumerate(names, 1))

    return second if is_default(first) and not is_default(second) else first


def _side_by_side(pieces: list[Matrix]) -> Matrix:
    pieces = [piece for piece in pieces if piece.cols] or pieces[:1]
    rows = pieces[0].rows
    for piece in pieces[1:]:
        if len(piece.rows) != len(rows):
            raise conformability_error("The pieces that are joined differ in size.")
        rows = _dominant(rows, piece.rows)
    columns = tuple(name for piece in pieces for name in piece.cols)
    return Matrix(np.hstack([piece.values for piece in pieces]), rows, columns)


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.transposed()


def _negated(matrix: Matrix) -> Matrix:
    return matrix.with_values(0.0 - matrix.values)


def _finite(matrix: Matrix) -> Matrix:
    return matrix.with_values(np.where(np.isfinite(matrix.values), matrix.values, np.nan))


def _sum(left: Matrix, right: Matrix) -> Matrix:
    if left.shape != right.shape:
        raise _misfit(left, right)
    rows, columns = _dominant(right.rows, left.rows), _dominant(right.cols, left.cols)
    return Matrix(left.values + right.values, rows, columns)


def _product(left: Matrix, right: Matrix) -> Matrix:
    for number, matrix in ((left, right), (right, left)):
        fits = left.shape[1] == right.shape[0] and number.rows != _UNNAMED
        if number.shape == (1, 1) and not fits:
            return matrix.with_values(number.values * matrix.values)
    if left.shape[1] != right.shape[0]:
        raise _misfit(left, right)
    require_room(left.shape[0], right.shape[1])
    return Matrix(left.values @ right.values, left.rows, right.cols)


def _quotient(left: Matrix, right: Matrix) -> Matrix:
    if right.shape != (1, 1):
        raise conformability_error("A matrix can be divided by a number only.")
    return left.with_values(left.values / right.values)


def _kronecker(left: Matrix, right: Matrix) -> Matrix:
    def crossed(outer: tuple[Name, ...], inner: tuple[Name, ...]) -> tuple[Name, ...]:
        return tuple(Name(a.name, b.name) for a in outer for b in inner)

    require_room(left.shape[0] * right.shape[0], left.shape[1] * right.shape[1])
    values = np.kron(left.values, right.values).astype(np.float64)
    return Matrix(values, crossed(left.rows, right.rows), crossed(left.cols, right.cols))


def _misfit(left: Matrix, right: Matrix) -> StataError:
    sizes = (" x ".join(map(str, matrix.shape)) for matrix in (left, right))
    return conformability_error("The matrices are {} and {}.".format(*sizes))


_OPERATORS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "+": _sum,
    "-": lambda left, right: _sum(left, _negated(right)),
    "*": _product,
    "/": _quotient,
    "#": _kronecker,
}
