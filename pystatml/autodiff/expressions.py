"""Adds an expression to the graph. Its parts that are free of the parameters are just evaluated."""

from __future__ import annotations

from functools import lru_cache, partial, reduce

import numpy as np

from pystatml.autodiff.across_rows import RunningSum, gathered
from pystatml.autodiff.elementwise import applied, applied_parts, formula
from pystatml.autodiff.graph import CannotFollow, Graph, Node
from pystatml.autodiff.matrices import MatrixTracer
from pystatml.autodiff.tracked import TrackedNumber, TrackedVariable
from pystatml.data.declarations import lag_weights, lagged_rows
from pystatml.data.terms import Part, parts_of
from pystatml.numerics import columns
from pystatml.numerics.arrays import Integers
from pystatml.runtime.expressions import Scope
from pystatml.runtime.expressions.scalars import compile_value
from pystatml.runtime.functions import known_function
from pystatml.runtime.selection import restriction
from pystatml.runtime.stored_results import stored_result
from pystatml.runtime.values import Value
from pystatml.syntax import trees
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.grammar import Parsed

_parsed = lru_cache(maxsize=1024)(parse_expression)


class Tracer:
    """For one statement. Methods that may give None do so for what is free of the parameters."""

    def __init__(self, graph: Graph, scope: Scope) -> None:
        self.graph, self.scope = graph, scope
        self.matrices = MatrixTracer(graph, scope, self.traced)
        #: The rows that `if` and `in` select, if not all.
        self.selected: Node | None = None
        #: During `replace`: the variable, and the new values that rows above are taken to have.
        self.rewritten: tuple[str, Node] | None = None
        #: For each subscript or lag of that variable, the rows above that it read, or else -1.
        self.rows_above: list[Integers] = []

    def node(self, text: str) -> Node:
        return self._operand(_parsed(text))

    def followed(self, text: str) -> Node | None:
        return self.traced(_parsed(text))

    def select(self, parsed: Parsed) -> Node | None:
        """Narrows the rows by the statement's `if` and `in`."""
        self.selected = self.scope.selected = None
        if (rows := restriction(self.scope, "", parsed.range, self.scope.by)) is not None:
            self.selected = self.graph.node(rows.astype(float))
        if parsed.condition:
            condition = self.node(parsed.condition)
            self.selected = applied(self.graph, "&", condition, self.selected or 1.0)
        if self.selected and self.selected.constant is not None:
            self.scope.selected = np.broadcast_to(self.selected.constant != 0, self.scope.data.rows)
        return self.selected

    def where_selected(self, node: Node, elsewhere: Node | float) -> Node:
        if self.selected is None:
            return node
        return applied(self.graph, "cond", self.selected, node, elsewhere)

    def variable(self, name: str) -> Node:
        """In all rows, by its full name."""
        variable = self.scope.variables[name]
        if isinstance(variable, TrackedVariable):
            return variable.node
        return self.graph.node(variable.values, is_in_data=not name.startswith("__"))

    def _operand(self, tree: trees.Node) -> Node:
        return self.traced(tree) or self._constant(tree)

    def _constant(self, tree: trees.Node) -> Node:
        is_in_data = isinstance(tree, trees.Symbol) and not tree.name.startswith("__")
        return self.graph.node(self._value(tree), is_in_data)

    def _value(self, tree: trees.Node) -> Value:
        return compile_value(tree)(self.scope)

    def traced(self, tree: trees.Node) -> Node | None:
        match tree:
            case trees.Symbol(name):
                return self._named(name)
            case trees.Apply("scalar", (trees.Symbol(name),)):
                return _node_of(self.scope.session.scalars.get(name))
            case trees.Stored(kind, name):
                return _node_of(stored_result(self.scope.session, kind, name))
            case trees.Subscript(trees.Symbol(name), (position,)):
                return self._subscripted(name, position)
            case trees.Subscript(target, (row, column)):
                return self.matrices.element(target, row, column)
            case trees.Operated(text):
                return self._operated(parts_of(text))
            case trees.Apply("scalar", (inner,)):
                return self.traced(inner)
            case trees.Apply("sum", (term,)):
                return self._running_sum(self.traced(term))
            case trees.Apply(name, _) if _takes_matrix(name):
                return self.matrices.number_from(tree)
            case trees.Unary() | trees.Binary() | trees.Apply():
                return self._applied(*applied_parts(tree))
        return None

    def _applied(self, name: str, operands: tuple[trees.Node, ...]) -> Node | None:
        nodes = [self.traced(each) for each in operands]
        if not any(nodes):
            return None
        pairs = zip(nodes, operands, strict=True)
        return applied(self.graph, name, *(node or self._constant(each) for node, each in pairs))

    def _named(self, name: str) -> Node | None:
        if not (full := self.scope.variable_named(name)):
            return _node_of(self.scope.session.scalars.get(name))
        if not isinstance(self.scope.variables[full], TrackedVariable):
            return None
        node, row = self.variable(full), self.scope.row
        return node if row is None else gathered(node, row, self.scope.data.rows)

    # Other rows

    def _running_sum(self, term: Node | None) -> Node | None:
        if term is None:
            return None
        term = applied(self.graph, "known", self.where_selected(term, 0.0))
        if self.scope.row is not None:
            return term
        return self.graph.apply(RunningSum(self.scope.groups), term)

    def _is_followed(self, name: str) -> bool:
        is_rewritten = self.rewritten is not None and self.rewritten[0] == name
        return is_rewritten or isinstance(self.scope.variables[name], TrackedVariable)

    def _subscripted(self, name: str, position: trees.Node) -> Node | None:
        if self.traced(position):
            raise CannotFollow("a subscript depends on the parameters")
        if not self._is_followed(name := self.scope.required_variable(name)):
            return None
        count, place = self.scope.data.rows, self._value(position)
        if not (np.ndim(place) or self.scope.by or self.rewritten):
            return self._read(name, int(place) - 1 if 1 <= place < count + 1 else -1)
        numbers, places = np.arange(float(count)), np.full(count, place, np.float64)
        rows = columns.subscript(numbers, places, self.scope.groups.bounds)
        return self._read(name, np.nan_to_num(rows, nan=-1).astype(np.int64))

    def _operated(self, parts: tuple[Part, ...]) -> Node | None:
        if not any(self._is_followed(self.scope.required_variable(p.variable)) for p in parts):
            return None
        return reduce(partial(applied, self.graph, "*"), map(self._lagged, parts))

    def _lagged(self, part: Part) -> Node:
        name = self.scope.required_variable(part.variable)
        data, row = self.scope.data, self.scope.row
        if not self._is_followed(name):
            return self.graph.node(self.scope.operated(part))
        total = self.graph.node(0.0)
        for lag, weight in lag_weights(part.shift).items() if part.shift else [(0, 1)]:
            rows = lagged_rows(data, lag) if lag else np.arange(data.rows)
            term = self._read(name, rows if row is None else int(rows[row]))
            total = formula(self.graph, "t + w*x", t=total, w=float(weight), x=term)
        if part.level is None:
            return total
        return formula(self.graph, "cond(x < ., x == l, .)", x=total, l=float(part.level))

    def _read(self, name: str, rows: Integers | int) -> Node:
        count, is_wanted = self.scope.data.rows, self.scope.selected
        is_above = rows < np.arange(count) if self.rewritten else False
        if is_wanted is not None and np.ndim(rows):  # the other rows may as well read the first
            rows, is_above = np.where(is_wanted, rows, 0), is_above | ~is_wanted
        old = gathered(self.variable(name), rows, count)
        if self.rewritten is None or self.rewritten[0] != name:
            return old
        self.rows_above.append(above := np.where(is_above, rows, -1))
        new = gathered(self.rewritten[1], above, count)
        return new if np.all(above == rows) else applied(self.graph, "cond", above + 1.0, new, old)


def _node_of(value: object) -> Node | None:
    return value.node if isinstance(value, TrackedNumber) else None


def _takes_matrix(name: str) -> bool:
    function = known_function(name)
    return name == "matrix" or bool(function and "m" in function.signature)
