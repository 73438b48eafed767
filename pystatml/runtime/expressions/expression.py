"""A compiled expression, and the cache that makes one from text."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.terms import parts_of
from pystatml.errors import StataError, type_mismatch
from pystatml.numerics.arrays import Column, Mask
from pystatml.numerics.memory import require_memory
from pystatml.runtime.expressions.matrices import compile_matrix
from pystatml.runtime.expressions.scalars import (
    Code,
    compile_call,
    compile_condition,
    compile_value,
)
from pystatml.runtime.expressions.scope import Scope
from pystatml.runtime.functions import random_source
from pystatml.runtime.values import Value
from pystatml.syntax.expressions import lift_numbers, parse_lifted
from pystatml.syntax.trees import Apply, Node, Operated, Subscript, Symbol, walk

if TYPE_CHECKING:
    from pystatml.runtime.session import Session


class _Shape:
    """What expressions that differ only in their numbers have in common."""

    def __init__(self, text: str) -> None:
        self.tree = parse_lifted(text)
        nodes = list(walk(self.tree))
        called = [random_source(node.function) for node in nodes if isinstance(node, Apply)]
        self.random_sources = [source for source in called if source]
        self.names_read_in_other_rows = [name for node in nodes for name in _reached(node)]

    @cached_property
    def value(self) -> Code:
        return compile_value(self.tree)

    @cached_property
    def condition(self) -> Code:
        return compile_condition(self.tree)


def _reached(node: Node) -> list[str]:
    match node:
        case Subscript(Symbol(name), (_,)):
            return [name]
        case Operated(text):
            return [part.variable for part in parts_of(text) if part.shift]
    return []


_shape = lru_cache(maxsize=4096)(_Shape)


class Expression:
    def __init__(self, text: str, literals: list[float] | None = None) -> None:
        """With `literals`, the text already has slots in their place."""
        skeleton, self._literals = lift_numbers(text) if literals is None else (text, literals)
        try:
            self._shape = _shape(skeleton)
        except StataError:
            if literals is not None:
                raise
            self._shape = _shape(text)  # if it is wrong, the error quotes what the user typed
        self.random_calls = len(self._shape.random_sources)
        self.names_read_in_other_rows = self._shape.names_read_in_other_rows

    def value(self, scope: Scope) -> Value:
        """A number or string, or a column where the expression varies over the scope's rows."""
        scope.literals = self._literals
        return self._shape.value(scope)

    def is_true(self, scope: Scope) -> Value:
        scope.literals = self._literals
        return self._shape.condition(scope)

    def column(self, scope: Scope) -> Column:
        """The value in every row. It may be a variable's own array: never write into it."""
        if self.random_calls > 1 and not self._draw_ahead(scope):
            return self.row_by_row(scope)
        scope.literals = self._literals
        value = self._shape.value(scope)
        if type(value) is np.ndarray:
            return value
        if not isinstance(value, str):
            return np.full(scope.data.rows, value, np.float64)
        require_memory(scope.data.rows * len(value), "This text in every row", "Shorten it.")
        texts = np.empty(scope.data.rows, object)
        texts.fill(value)  # np.full would make a copy for each row
        return texts

    def holds(self, scope: Scope) -> Mask:
        """A fresh mask of the rows where the expression is true."""
        if self.random_calls > 1 and not self._draw_ahead(scope):
            return self.row_by_row(scope) != 0
        holds = self.is_true(scope)
        return holds if type(holds) is np.ndarray else np.full(scope.data.rows, holds)

    def _draw_ahead(self, scope: Scope) -> bool:
        """Not possible with runiformint() or rt(), whose use of the stream varies."""
        if not {"integers", "students"}.isdisjoint(self._shape.random_sources):
            return False
        scope.draw_ahead(self._shape.random_sources)
        return True

    def row_by_row(self, scope: Scope, condition: Expression | None = None) -> Column:
        """The condition is tried just before each row's value, and narrows `scope.selected`."""
        wanted = np.ones(scope.data.rows, bool) if scope.selected is None else scope.selected
        rows, values = wanted.copy(), []
        for scope.row in np.flatnonzero(wanted).tolist():
            if condition is None or condition.is_true(scope):
                values.append(self.value(scope))
            else:
                rows[scope.row] = False
        scope.row, scope.selected = None, rows
        is_text = bool(values) and isinstance(values[0], str)
        column = np.full(scope.data.rows, "" if is_text else np.nan, object if is_text else float)
        column[rows] = values
        return column


compiled = lru_cache(maxsize=8192)(Expression)


def evaluate(session: Session, text: str) -> float | str:
    """The value outside any command on rows, where a variable means its first observation."""
    return compiled(text).value(Scope(session, row=0))


def evaluate_number(session: Session, text: str) -> float:
    value = evaluate(session, text)
    if isinstance(value, str):
        raise type_mismatch(f"{text.strip()} is a string, where a number is needed.")
    return value


def is_true(session: Session, text: str) -> bool:
    return bool(compiled(text).is_true(Scope(session, row=0)))


def evaluate_matrix(session: Session, text: str) -> Matrix:
    skeleton, literals = lift_numbers(text)
    scope = Scope(session, row=0)
    scope.literals = literals
    try:
        code = _matrix_code(skeleton)
    except StataError:
        code = _matrix_code(text)
    return code(scope)


@lru_cache(maxsize=1024)
def _matrix_code(text: str) -> Code:
    return compile_matrix(parse_lifted(text, matrix=True), compile_value, compile_call)
