"""Panel effects integrated out by randomly shifted lattices, which have no bias.

Gauss-Hermite quadrature would need hundreds of nodes before its error vanished beside a chain's
Monte Carlo error. Here it only finds the mode, places the lattices and guides Hamiltonian steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from pystatml.inference.bayes.simulated import Simulated
from pystatml.inference.likelihood import Likelihood
from pystatml.models.panel_effects import PanelEffects, Quadrature
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_integrals import Placement

# Gauss-Hermite points by the number of effects; with more effects, 3.
_PLACING, _GUIDING = {1: 7, 2: 5}, {1: 15, 2: 9, 3: 5}
_ACCURATE = {1: 25, 2: 15, 3: 7, 4: 5}
_MOST_NODES = 1024
# How much wider than a panel's posterior its nodes may be spread.
_WIDTHS = (1.15, 1.4, 1.8, 2.3)
# Placing the nodes anew costs about as much as this many of the smallest lattices.
_COST_OF_FOLLOWING = 5
# A noise of variance s in the log likelihood makes a chain about exp(this times s) times slower.
_COST_OF_NOISE = 3.0
# A lattice with less noise than this loses little efficiency.
_QUIET = 0.15


class Readapted(Likelihood):
    """Places the nodes for each point, always from the same first guess. So the value does not
    depend on the points that came before."""

    def __init__(self, effects: PanelEffects, points: dict[int, int], anchor: Floats) -> None:
        self.anchored = effects.likelihood(points.get(effects.dimensions, 3))
        self.anchored.adapt(anchor)
        self.weights = self.anchored.weights

    def at(self, b: Floats) -> Quadrature:
        placed = copy(self.anchored)
        placed.adapt(b)
        return placed

    def contributions(self, b: Floats) -> Floats:
        return self.at(b).contributions(b)

    def scores(self, b: Floats) -> Floats:
        return self.at(b).scores(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        return self.at(b).hessian(b)


def by_quadrature(effects: PanelEffects, anchor: Floats, accurate: bool = False) -> Readapted:
    """`anchor` holds the likelihood's arguments somewhere near the mode."""
    return Readapted(effects, _ACCURATE if accurate else _GUIDING, anchor)


class Lattice(NamedTuple):
    nodes: int
    width: float
    #: Whether the nodes follow the parameters, or stay where the mode put them.
    follows: bool


class SimulatedEffects(Simulated):
    """Each panel has a shift of its own, and one more for each copy that its weight stands for."""

    def __init__(
        self, effects: PanelEffects, placer: Readapted, guide: Readapted, lattice: Lattice
    ) -> None:
        self.lattice, self.weights = lattice, guide.weights
        self._effects, self._placer, self._guide = effects, placer, guide
        self._is_counted = np.arange(self.weights.max())[:, None] < self.weights
        self.shifts = np.full((*self._is_counted.shape, effects.dimensions), 0.5 / lattice.nodes)
        self._nodes = self._nodes_for(self.shifts)

    def _nodes_for(self, shifts: Floats) -> Floats:
        """Copies x panels x dimensions -> the same x nodes."""
        points = shifts[..., None] + _lattice_points(self.lattice.nodes, shifts.shape[-1])
        points -= points >= 1
        return normal.quantile(np.maximum(points, 1e-16).ravel()).reshape(points.shape)

    def shifted(self, shifts: Floats) -> SimulatedEffects:
        other = copy(self)
        other.shifts, other._nodes = shifts, self._nodes_for(shifts)
        return other

    def placement(self, b: Floats) -> Placement:
        return (self._placer.at(b) if self.lattice.follows else self._guide.anchored).placement

    def logs(self, b: Floats, placement: Placement) -> Floats:
        """Copies x panels."""
        widened = Placement(placement.centers, self.lattice.width * placement.factors)
        logs = [self._effects.log_integrals(b, widened, nodes) for nodes in self._nodes]
        return np.where(self._is_counted, logs, 0.0)

    def contributions(self, b: Floats) -> Floats:
        return self.logs(b, self.placement(b)).sum(axis=0) / self.weights

    def scores(self, b: Floats) -> Floats:
        return (self._guide if self.lattice.follows else self._guide.anchored).scores(b)

    def refreshed(self, b: Floats, random: np.random.Generator) -> tuple[Simulated, float]:
        """Given the parameters the panels are independent, so each accepts or rejects alone."""
        other, placement = self.shifted(random.random(self.shifts.shape)), self.placement(b)
        old, new = self.logs(b, placement), other.logs(b, placement)
        stays = ~(new - old > -random.standard_exponential(old.shape))
        other.shifts[stays], other._nodes[stays] = self.shifts[stays], self._nodes[stays]
        return other, float(np.where(stays, old, new).sum())


def best_simulator(
    effects: PanelEffects,
    anchor: Floats,
    probes: Floats,
    random: np.random.Generator,
    fineness: int,
) -> SimulatedEffects:
    """The lattice that promises the most effective draws for its cost.

    `probes` (points x the likelihood's arguments) are spread roughly as the posterior is. The
    lattice has at least `fineness` times the nodes of the smallest.
    """
    placer, guide = Readapted(effects, _PLACING, anchor), by_quadrature(effects, anchor)
    placements = {
        False: [guide.anchored.placement] * len(probes),
        True: [placer.at(b).placement for b in probes],
    }
    best: list[tuple[float, SimulatedEffects]] = []
    for log_cost, nodes, follows in sorted(_lattices(effects.fewest_nodes, fineness)):
        if best and log_cost > min(loss for loss, _ in best):
            break
        for width in _WIDTHS:
            simulator = SimulatedEffects(effects, placer, guide, Lattice(nodes, width, follows))
            noise = _noise(simulator, probes, placements[follows], random)
            # Beyond the cost, a user who asks for so many draws wants them to be worth something.
            best.append((log_cost + _COST_OF_NOISE * (noise + max(noise - _QUIET, 0)), simulator))
    return min(best, key=lambda entry: entry[0])[1]


def _lattices(fewest: int, fineness: int) -> Iterator[tuple[float, int, bool]]:
    nodes = fewest * fineness
    while nodes <= _MOST_NODES:
        # Much of the work on the smallest lattice does not grow with the nodes.
        cost = 1 + nodes / fewest
        yield np.log(cost), nodes, False
        yield np.log(cost + 2 * _COST_OF_FOLLOWING), nodes, True
        nodes *= 2


def _noise(
    simulator: SimulatedEffects,
    probes: Floats,
    placements: list[Placement],
    random: np.random.Generator,
) -> float:
    """The variance over the probes of the simulator's error; a constant error does no harm."""
    one, other = (simulator.shifted(random.random(simulator.shifts.shape)) for _ in range(2))
    gaps = [one.logs(*at) - other.logs(*at) for at in zip(probes, placements, strict=True)]
    return float(np.nan_to_num(np.var(gaps, axis=0, ddof=1).sum() / 2, nan=1e9))


@cache
def _lattice_points(count: int, dimensions: int) -> Floats:
    """Dimensions x count: the Korobov lattice that integrates smooth periodic functions best."""

    def points(multiplier: int) -> Floats:
        steps = [pow(multiplier, power, count) for power in range(dimensions)]
        return np.outer(steps, np.arange(count)) % count / count

    def discrepancy(multiplier: int) -> float:
        x = points(multiplier)
        return round(float(np.prod(1 + 6 * (x * x - x + 1 / 6), axis=0).mean()), 12)

    return points(min(range(1, count // 2 + 1, 2), key=discrepancy))
