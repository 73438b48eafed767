"""A rule fine enough to average probabilities over the prior of the random effects.

A fit adapts its few nodes to each panel's posterior. A prediction has none to adapt to, and with
large variances the same nodes step over the range in which the probabilities change.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from pystatml.numerics.arrays import Floats
from pystatml.numerics.effect_rules import HaltonDraws, Rule
from pystatml.numerics.points import first_primes, halton
from pystatml.numerics.quadrature import gauss_hermite

#: The error in a probability up to which the fit's own rule is kept.
ACCEPTED_ERROR = 5e-4
_AIMED_ERROR = 1e-5
_POINTS = (15, 30, 60, 120, 240)
_MOST_NODES = 100_000
_NEGLIGIBLE_WEIGHT = 1e-11
_TRIAL_ROWS, _TRIAL_RANGE = 24, 4.0

#: From a rule and linear indexes (rows x equations) to probabilities (rows, or rows x outcomes).
Averaged: TypeAlias = Callable[[Rule, Floats], Floats]


class PrunedGaussHermite(Rule):
    """The product rule without its many nodes of negligible weight."""

    def __init__(self, points: int, nodes: Floats, weights: Floats) -> None:
        """`nodes` (dimensions x nodes), `weights` (nodes)."""
        self.points, self.dimensions = points, len(nodes)
        self._nodes = np.ascontiguousarray(nodes[None])
        self.log_weights = np.log(weights / weights.sum())

    def nodes(self, panels: slice) -> Floats:
        return self._nodes


def finer_rule(averaged: Averaged, rule: Rule, equations: int) -> tuple[Rule, float]:
    """An accurate rule, and the largest error of `rule` in a probability.

    Both are judged at fixed indexes, so that a prediction does not depend on the other rows.
    """
    shares = np.column_stack([halton(base, 1, _TRIAL_ROWS) for base in first_primes(equations)])
    indexes = _TRIAL_RANGE * (2 * shares - 1)
    first = values = averaged(rule, indexes)
    for finer in _finer_rules(rule):
        found = averaged(finer, indexes)
        if np.abs(found - values).max() < _AIMED_ERROR:
            break
        rule, values = finer, found
    return rule, float(np.abs(first - values).max())


def _finer_rules(rule: Rule) -> Iterator[Rule]:
    """Where even the first has too many nodes, Halton draws stand in."""
    own_points = round(len(rule.log_weights) ** (1 / rule.dimensions))
    for points in (points for points in _POINTS if points > own_points):
        if finer := _pruned(points, rule.dimensions):
            yield finer
            continue
        if points == _POINTS[0]:
            yield HaltonDraws(_MOST_NODES, rule.dimensions)
        return


def _pruned(points: int, dimensions: int) -> Rule | None:
    line, line_weights = gauss_hermite(points)
    nodes, weights = np.zeros((0, 1)), np.ones(1)
    for _ in range(dimensions):
        products = np.outer(weights, line_weights)
        earlier, last = np.nonzero(products > _NEGLIGIBLE_WEIGHT)
        if len(last) > _MOST_NODES:
            return None
        nodes, weights = np.vstack([nodes[:, earlier], line[last]]), products[earlier, last]
    return PrunedGaussHermite(points, nodes, weights)
