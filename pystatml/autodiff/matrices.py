"""Adds matrix expressions to the graph, as arithmetic on their elements, so they need no rules."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from pystatml.autodiff import algebra
from pystatml.autodiff.elementwise import applied, applied_parts
from pystatml.autodiff.graph import CannotFollow, Graph, Node
from pystatml.autodiff.tracked import Cells, TrackedMatrix
from pystatml.data.matrix import Matrix
from pystatml.runtime.expressions import Scope
from pystatml.runtime.expressions.matrices import compile_matrix
from pystatml.runtime.expressions.scalars import compile_call, compile_value
from pystatml.runtime.functions import known_function
from pystatml.runtime.matrix_elements import element
from pystatml.runtime.stored_results import stored_result
from pystatml.syntax import trees

# These only move elements about, so the interpreter's own code can show where each one goes.
_REARRANGEMENTS = ("'", ",", "\\", "diag", "vecdiag", "vec", "vech")
_OF_NAMES_ALONE = ("rowsof", "colsof", "rownumb", "colnumb", "roweqnumb", "coleqnumb")


class MatrixTracer:
    """Methods that may give None do so for what is free of the parameters."""

    def __init__(
        self, graph: Graph, scope: Scope, number: Callable[[trees.Node], Node | None]
    ) -> None:
        """`number` traces the scalar expressions within a matrix expression."""
        self.graph, self.scope, self._number = graph, scope, number

    def cells(self, tree: trees.Node) -> Cells:
        found = self.traced(tree)
        return self.cells_of(self._value(tree)) if found is None else found

    def cells_of(self, matrix: Matrix) -> Cells:
        if isinstance(matrix, TrackedMatrix):
            return matrix.cells
        return algebra.each(self.graph.node, matrix.values)

    def _value(self, tree: trees.Node) -> Matrix:
        return compile_matrix(tree, compile_value, compile_call)(self.scope)

    def traced(self, tree: trees.Node) -> Cells | None:
        session = self.scope.session
        match tree:
            case trees.Symbol(name) if name in session.matrices:
                return _cells_if_tracked(session.matrices[name])
            case trees.Stored(kind, name) if isinstance(
                found := stored_result(session, kind, name), Matrix
            ):
                return _cells_if_tracked(found)
            case trees.Apply("nullmat", (trees.Symbol(name),)):
                return _cells_if_tracked(session.matrices.get(name))
            case trees.Apply("matrix", (inner,)):
                return self.traced(inner)
            case trees.Subscript(target, (_, _) as indexes):
                self._require_fixed(*indexes)
                return self._rearranged(lambda whole: trees.Subscript(whole, indexes), target)
            case trees.Unary() | trees.Binary() | trees.Apply() if _gives_matrix(tree):
                return self._applied(tree, *applied_parts(tree))
        node = self._number(tree)
        return None if node is None else np.array([[node]])

    def _applied(
        self, tree: trees.Node, name: str, operands: tuple[trees.Node, ...]
    ) -> Cells | None:
        if name in _REARRANGEMENTS:
            return self._rearranged(partial(_with_operands, tree), *operands)
        found = [self.traced(each) for each in operands]
        if all(cells is None for cells in found):
            return None
        if name == "J":
            self._require_fixed(*operands[:2])
            return np.broadcast_to(self.cells(operands[2]), self._value(tree).shape)
        if name not in algebra.OPERATIONS:
            raise CannotFollow(f"there is no rule for the derivative of {name}()")
        given = (
            self.cells_of(self._value(each)) if cells is None else cells
            for cells, each in zip(found, operands, strict=True)
        )
        return algebra.OPERATIONS[name](self.graph, *given)

    def _rearranged(self, make: Callable[..., trees.Node], *operands: trees.Node) -> Cells | None:
        """Evaluates `make(operands)` with a serial number in the place of each element."""
        found = [self.traced(each) for each in operands]
        if all(cells is None for cells in found):
            return None
        matrices = self.scope.session.matrices
        numbered, stand_ins = [self.graph.node(0.0)], {}
        for cells, operand in zip(found, operands, strict=True):
            if not self._is_null(operand):
                matrix = self._value(operand)
                serials = len(numbered) + np.arange(float(matrix.values.size))
                numbered += (self.cells_of(matrix) if cells is None else cells).flat
                stand_ins[f"#{len(numbered)}"] = matrix.with_values(serials.reshape(matrix.shape))
        symbols = [trees.Symbol(name) for name in stand_ins]
        matrices.update(stand_ins)
        try:
            moved = self._value(make(*symbols) if len(symbols) == len(operands) else symbols[0])
        finally:
            for name in stand_ins:
                del matrices[name]
        return np.array(numbered)[moved.values.astype(np.int64)]

    def _is_null(self, tree: trees.Node) -> bool:
        match tree:
            case trees.Apply("nullmat", (trees.Symbol(name),)):
                return name not in self.scope.session.matrices
        return False

    def _require_fixed(self, *indexes: trees.Node) -> None:
        for index in indexes:
            ends = index if isinstance(index, trees.Span) else [index]
            if any(end is not None and self._number(end) for end in ends):
                raise CannotFollow("a subscript or a size depends on the parameters")

    # In scalar expressions

    def element(self, target: trees.Node, row: trees.Node, column: trees.Node) -> Node | None:
        """A[row, column], where each observation may ask for another element."""
        self._require_fixed(row, column)
        if (cells := self.traced(target)) is None:
            return None
        serials = np.arange(float(cells.size)).reshape(cells.shape)
        positions = (compile_value(index)(self.scope) for index in (row, column))
        asked = element(self._value(target).with_values(serials), *positions)
        found = self.graph.node(np.nan)
        for serial in np.unique(np.extract(~np.isnan(asked), asked)):
            cell = cells.flat[int(serial)]
            if not np.ndim(asked):
                return cell
            found = applied(self.graph, "cond", (asked == serial) * 1.0, cell, found)
        return found

    def number_from(self, call: trees.Apply) -> Node | None:
        """A function that takes a matrix and gives a number."""
        name, (first, *others) = call
        if name == "el":
            return self.element(first, *others)
        if name == "matrix" and isinstance(first, trees.Subscript):
            return self._number(first)
        if name in _OF_NAMES_ALONE or all(self.traced(each) is None for each in call.arguments):
            return None
        cells = self.cells(first)
        if name == "matrix":
            return cells.item()
        if name == "matmissing":
            return applied(self.graph, "missing", *cells.flat)
        if name == "trace":
            return reduce(partial(applied, self.graph, "+"), cells.diagonal())
        if name == "det":
            return algebra.determinant(self.graph, cells)
        raise CannotFollow(f"there is no rule for {name}()")


def _cells_if_tracked(matrix: Matrix | None) -> Cells | None:
    return matrix.cells if isinstance(matrix, TrackedMatrix) else None


def _gives_matrix(tree: trees.Node) -> bool:
    name = applied_parts(tree)[0]
    if isinstance(tree, trees.Apply):
        return bool((function := known_function(name)) and function.gives_matrix)
    return name in algebra.OPERATIONS or name in _REARRANGEMENTS


def _with_operands(tree: trees.Node, *operands: trees.Node) -> trees.Node:
    name = applied_parts(tree)[0]
    if isinstance(tree, trees.Apply):
        return trees.Apply(name, operands)
    return trees.Unary(name, *operands) if len(operands) == 1 else trees.Binary(name, *operands)
