"""mvnp() as an operation, with the derivatives that the GHK kernel computes itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pystatml.autodiff.elementwise import applied
from pystatml.autodiff.graph import Node, Operation
from pystatml.autodiff.parameters import Parameters
from pystatml.autodiff.tracked import Cells
from pystatml.numerics import ghk
from pystatml.numerics.arrays import Floats, Integers
from pystatml.runtime.values import Value


def orthant_probability(
    parameters: Parameters,
    limits: Sequence[Node],
    factor: Cells,
    signs: Floats,
    draws: ghk.UniformColumns,
    chosen: Integers,
) -> Node:
    """`signs` are dimensions x rows. The result is missing in the rows that are not `chosen`."""
    graph, operands = parameters.graph, [*limits, *factor[np.tril_indices(len(limits))]]
    simulator = _Simulator(signs, draws, chosen[~np.isnan(signs[:, chosen]).any(axis=0)])
    graph.reserve(8 * len(chosen) * (len(operands) ** 2 + (len(limits) - 1) * draws.count))
    simulated = graph.apply(simulator, parameters.order, *operands)
    return applied(graph, "exp", graph.apply(_Derivative(simulator, ()), simulated, *operands))


class _Simulator(Operation):
    """From the order, the limits and the factor's triangle, to the log probabilities and so on."""

    def __init__(self, signs: Floats, draws: ghk.UniformColumns, chosen: Integers) -> None:
        self.signs, self.draws, self.chosen = signs, draws, chosen
        self.dimensions, self.size = signs.shape
        self._triangle = down, across = np.tril_indices(self.dimensions)
        self._patterns, self._pattern_of = np.unique(
            signs[:, chosen].T, axis=0, return_inverse=True
        )
        #: Operands x chosen rows: what the kernel's own argument is, as a multiple of the operand.
        self.flips = np.vstack([signs, signs[down] * signs[across]])[:, chosen]

    @cached_property
    def _points(self) -> ghk.PointSet:
        return ghk.PointSet("given", self.draws.count, given=self.draws.by_row(self.chosen))

    def compute(self, *values: Value) -> Value:
        order, size, count = int(values[0]), self.dimensions, len(self.chosen)
        limits = [np.broadcast_to(each, self.signs.shape[1]) for each in values[1 : size + 1]]
        factor = np.zeros((size, size))
        factor[self._triangle] = values[size + 1 :]
        if not order:
            found = self.draws.probabilities(limits, factor, list(self.signs), self.chosen)
            return (np.log(found),)
        events = ghk.Orthants(
            (np.array(limits) * self.signs)[:, self.chosen].T,
            self._patterns[:, :, None] * factor * self._patterns[:, None, :],
            self._pattern_of.ravel(),
            np.full(count, size),
            np.arange(count),
        )
        return ghk.simulate(events, self._points, order)


@dataclass(frozen=True)
class _Derivative(Operation):
    """Of the log probability, by the operands `by`. It takes the simulation, and then those."""

    simulator: _Simulator
    by: tuple[int, ...]

    def compute(self, *values: Value) -> Value:
        simulator = self.simulator
        column = np.full(simulator.signs.shape[1], 0.0 if self.by else np.nan)
        found = values[0][len(self.by)][(slice(None), *self.by)]
        column[simulator.chosen] = found * simulator.flips[list(self.by)].prod(axis=0)
        return column

    def moves_with(self, place: int) -> bool:
        return place > 0

    def partial(self, node: Node, place: int) -> Node:
        by = tuple(sorted((*self.by, place - 1)))
        return node.graph.apply(_Derivative(self.simulator, by), *node.operands)
