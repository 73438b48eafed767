"""The part of a graph that a likelihood needs, in the order in which it is replayed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pystatml.autodiff.elementwise import operation
from pystatml.autodiff.graph import CannotFollow, Constant, Node, require_room, room
from pystatml.autodiff.parameters import Parameters, Point, Source
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.values import Value

# A piece holds this much, or this many long columns. Its partial derivatives and adjoints take
# about twice as much again.
PIECE_BYTES, PIECE_COLUMNS = 2**25, 32


class Contributions(NamedTuple):
    """Each row's part in the log likelihood, for an evaluator that gives those."""

    node: Node
    #: How many rows the data have, and which of them are the sample's, in its order.
    rows: int
    places: Integers | None


class Piece(NamedTuple):
    steps: list[Node]
    #: What later pieces need of this one and of those before it.
    carried: list[Node]


class _Instruction(NamedTuple):
    compute: Callable[..., Value]
    operands: list[int]
    place: int
    #: The truth that the result must have, if it decided the path.
    guard: bool | None


class Values(dict[Node, Value]):
    """The values of nodes at one point. Each is computed when it is first asked for."""

    def __init__(self, point: Point, known: dict[Node, Value] | None = None) -> None:
        super().__init__(known or {})
        self.point = point

    def __missing__(self, node: Node) -> Value:
        operation = node.operation
        if type(operation) is Source:
            self[node] = value = operation.compute(self.point)
        else:
            self[node] = value = operation.compute(*[self[each] for each in node.operands])
        return value


class Record:
    def __init__(
        self, parameters: Parameters, total: Node, contributions: Contributions | None = None
    ) -> None:
        """`total` is the log likelihood."""
        if total.constant is not None:
            raise CannotFollow("the log likelihood does not depend on the parameters")
        self.parameters, self.total, self.contributions = parameters, total, contributions
        self.guards = parameters.graph.guards
        self.steps = _needed([total, *self.guards])
        last_users = {each: step for step in self.steps for each in (step, *step.operands)}
        #: For each step, the nodes that nothing needs after it.
        self.finished: dict[Node, list[Node]] = {step: [] for step in self.steps}
        for node, user in last_users.items():
            if node is not total and node in self.finished:
                self.finished[user].append(node)
        self.pieces = self._cut()

    def _cut(self) -> list[Piece]:
        """Only one piece's values are held at a time; the others are computed again."""
        most = min(max(PIECE_BYTES, PIECE_COLUMNS * 8 * self.parameters.rows), room() / 4)
        pieces, size = [], 0
        steps: list[Node] = []
        alive: dict[Node, None] = {}
        for step in self.steps:
            if size > most:
                pieces.append(Piece(steps, list(alive)))
                steps, size = [], 0
            steps.append(step)
            alive[step], size = None, size + 8 * step.size
            for node in self.finished[step]:
                del alive[node]
        pieces.append(Piece(steps, []))
        require_room(_bytes_between(pieces))
        return pieces

    @property
    def rounds_to_float(self) -> bool:
        return any(step.operation is operation("float", 1) for step in self.steps)

    def keeps_to_path(self, step: Node, values: Values) -> bool:
        """Computes the step, and tells whether the evaluator would have gone the recorded way."""
        value = values[step]
        return step not in self.guards or (value != 0) == self.guards[step]

    def value(self, b: Floats) -> float | None:
        """None if the path of control differs here."""
        start, program = self._program
        values: list[Value] = [Point(b, 0), *start]
        for compute, operands, place, guard in program:
            values[place] = value = compute(*[values[each] for each in operands])
            if guard is not None and (value != 0) != guard:
                return None
        return float(values[program[self.steps.index(self.total)].place])

    @cached_property
    def _program(self) -> tuple[list[Value], list[_Instruction]]:
        """A list of constants and blanks, and the steps over it. Place 0 is for the point.

        A place is used again once its node is finished, so few columns are held at a time.
        """
        start: list[Value] = []
        places: dict[Node, int] = {}
        program: list[_Instruction] = []
        vacant: list[int] = []
        for step in self.steps:
            for node in step.operands:
                if node not in places:
                    start.append(node.constant)
                    places[node] = len(start)
            if not vacant:
                start.append(None)
                vacant.append(len(start))
            places[step], operands = vacant.pop(), [places[each] for each in step.operands] or [0]
            program.append(
                _Instruction(step.operation.compute, operands, places[step], self.guards.get(step))
            )
            vacant += (places[node] for node in self.finished[step])
        return start, program


def _bytes_between(pieces: list[Piece]) -> int:
    """A carried value is kept once, and its adjoint once for each later piece that uses it."""
    kept = list({node for piece in pieces for node in piece.carried})
    for earlier, later in pairwise(pieces):
        kept += {each for step in later.steps for each in step.operands} & {*earlier.carried}
    return 8 * sum(node.size for node in kept)


def _needed(results: list[Node]) -> list[Node]:
    found, waiting = set(results), list(results)
    while waiting:
        fresh = set(waiting.pop().operands) - found
        found |= fresh
        waiting += fresh
    steps = (node for node in found if type(node.operation) is not Constant)
    return sorted(steps, key=lambda node: node.number)
