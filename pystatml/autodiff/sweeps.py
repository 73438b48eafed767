"""The gradient, the scores and the Hessian of a record, by sweeps through it.

The backward sweep finds each node's adjoint, the derivative of the log likelihood by it, and so the
gradient. A forward sweep then finds each node's tangent, its derivatives by the parameters. The
tangents of the rows' contributions are the scores. The Hessian is the derivative of the backward
sweep: the sum, over nodes and operands, of the adjoint times the outer product of the tangents of
the operand and of the partial derivative by it.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from pystatml.autodiff.across_rows import Linear
from pystatml.autodiff.elementwise import known, operation
from pystatml.autodiff.graph import Node, require_room
from pystatml.autodiff.parameters import Point, Source
from pystatml.autodiff.record import Piece, Record, Values
from pystatml.autodiff.tangents import OuterProducts, Tangent, inner, is_one, scaled
from pystatml.numerics.arrays import Floats
from pystatml.runtime.values import Value

_DIVISION = operation("/", 2)


class Derivatives(NamedTuple):
    """By the parameters `root @ b` of the record."""

    value: float
    gradient: Floats
    hessian: Floats | None = None
    #: Rows of the sample x parameters, before weighting.
    scores: Floats | None = None


def differentiated(
    record: Record, b: Floats, order: int, with_scores: bool = False
) -> Derivatives | None:
    """None if the path of control differs here."""
    sweep = _Adjoints(record, Point(b, order))
    if not sweep.go_forward():
        return None
    found = Derivatives(float(sweep.values[record.total]), sweep.go_back())
    if order < 2 and not with_scores:
        return found
    tangents = _Tangents(record, order)
    for number, piece in enumerate(record.pieces):
        sweep.visit(number)
        tangents.push(piece, sweep.values, sweep.adjoints)
    hessian = tangents.products.total() if order == 2 else None
    return found._replace(hessian=hessian, scores=tangents.scores() if with_scores else None)


class _Adjoints:
    """It holds the values and adjoints of one piece, and what is needed to return to any other."""

    def __init__(self, record: Record, point: Point) -> None:
        self.record = record
        self.values = Values(point)
        self.adjoints: dict[Node, Value] = {}
        self._starts: list[dict[Node, Value]] = []
        self._ends = {len(record.pieces) - 1: {record.total: 1.0}}
        self._computed = self._pulled = -1

    def go_forward(self) -> bool:
        carried: list[Node] = []
        for number, piece in enumerate(self.record.pieces):
            self._computed = number
            self._starts.append({node: self.values[node] for node in carried})
            self.values, carried = Values(self.values.point, self._starts[-1]), piece.carried
            if not all(self.record.keeps_to_path(step, self.values) for step in piece.steps):
                return False
        return True

    def go_back(self) -> Floats:
        """Returns the gradient."""
        basis, pieces = self.record.parameters.basis, self.record.pieces
        gradient = np.zeros(basis.count)
        for number in reversed(range(len(pieces))):
            self.visit(number)
            for step in pieces[number].steps:
                if type(step.operation) is Source and step in self.adjoints:
                    gradient += basis.summed(step.operation.tangent, self.adjoints[step])
            if number:
                carried = (node for node in pieces[number - 1].carried if node in self.adjoints)
                self._ends[number - 1] = {node: self.adjoints[node] for node in carried}
        return gradient

    def visit(self, number: int) -> None:
        steps = self.record.pieces[number].steps
        if self._computed != number:
            self.values, self._computed = Values(self.values.point, self._starts[number]), number
            for step in steps:
                self.record.keeps_to_path(step, self.values)
        if self._pulled != number:
            self.adjoints, self._pulled = dict(self._ends[number]), number
            for step in reversed(steps):
                if step in self.adjoints:
                    self._pull(step, self.adjoints[step])

    def _pull(self, node: Node, adjoint: Value) -> None:
        if isinstance(node.operation, Linear):
            operand, part = node.operands[0], node.operation.transposed(adjoint)
            self._add(operand, part if operand.size else part.sum())
            return
        for operand, partial in node.partials:
            # A row that an `if` leaves out may have no derivative. Its adjoint is zero.
            slope = known(self.values[partial])
            if not operand.size:
                self._add(operand, inner(adjoint, slope))
            else:
                self._add(operand, adjoint if is_one(slope) else adjoint * slope)

    def _add(self, node: Node, part: Value) -> None:
        self.adjoints[node] = self.adjoints[node] + part if node in self.adjoints else part


class _Tangents:
    def __init__(self, record: Record, order: int) -> None:
        self.record, self.order, self.basis = record, order, record.parameters.basis
        self.products = OuterProducts(self.basis)
        self._held: dict[Node, Tangent] = {}
        #: Their memory is counted again when there are more than this.
        self._most_held = 0
        self._of_contributions: Tangent = {}

    def push(self, piece: Piece, values: Values, adjoints: dict[Node, Value]) -> None:
        self._values, contributions = values, self.record.contributions
        for step in piece.steps:
            if step in adjoints:
                self._passing: dict[Node, Tangent] = {}
                self._hold(step)
                if self.order == 2 and not isinstance(step.operation, Linear):
                    self._add_products(step, adjoints[step])
                if contributions and step is contributions.node:
                    self._of_contributions = self._held[step]
            for node in self.record.finished[step]:
                self._held.pop(node, None)

    def _hold(self, step: Node) -> None:
        self._held[step] = self._tangent(step)
        if len(self._held) > self._most_held:
            self._most_held = len(self._held) * 9 // 8
            terms = (term for tangent in self._held.values() for term in tangent.values())
            require_room(sum(8 * np.size(term) for term in terms))

    def _add_products(self, node: Node, adjoint: Value) -> None:
        for operand, partial in node.partials:
            if partial.is_smooth:
                self.products.add(adjoint, self._tangent(operand), self._tangent(partial))

    def _tangent(self, node: Node) -> Tangent:
        found = self._held.get(node) or self._passing.get(node)
        if found is None:
            found = self._passing[node] = self._chain_rule(node)
        return found

    def _chain_rule(self, node: Node) -> Tangent:
        if type(node.operation) is Source:
            return node.operation.tangent
        if isinstance(node.operation, Linear):
            return self.basis.moved(self._tangent(node.operands[0]), node.operation)
        if node.operation is _DIVISION and node.operands[1].is_smooth:
            return self._quotient_rule(node)
        parts = (
            scaled(self._tangent(operand), known(self._values[partial]))
            for operand, partial in node.partials
        )
        return reduce(self.basis.added, parts)

    def _quotient_rule(self, node: Node) -> Tangent:
        """It divides last. A long panel's likelihood may be 1e-200, and 1/x^2 would overflow."""
        top, bottom = node.operands
        tangent = scaled(self._tangent(bottom), -known(self._values[node]))
        if top.is_smooth:
            tangent = self.basis.added(self._tangent(top), tangent)
        return scaled(tangent, known(_DIVISION.compute(1.0, self._values[bottom])))

    def scores(self) -> Floats:
        assert self.record.contributions is not None
        _, rows, places = self.record.contributions
        used, matrix = self.basis.stacked(self._of_contributions, rows)
        scores = np.zeros((rows if places is None else len(places), self.basis.count))
        scores[:, used] = (matrix if places is None else matrix[:, places]).T
        return scores
