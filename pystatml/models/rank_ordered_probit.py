"""The rank-ordered probit: each alternative's utility exceeds that of the next in rank."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import chain, pairwise, permutations, product

import numpy as np

from pystatml.data.groups import Groups
from pystatml.errors import StataError
from pystatml.inference.likelihood import Likelihood
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.models.multinomial_probit import ChoiceSets, MultinomialProbit
from pystatml.models.orthants import NOTHING
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.ghk import PointSet
from pystatml.numerics.memory import require_memory

MOST_ORDERS = 5040


def _comparisons(ties: list[int]) -> Integers:
    """Orders x comparisons x 2: a place in the ranking, and the place that it lies below.

    `ties` are the sizes of the runs of equal ranks. The last run needs no order among itself.
    """
    *upper, last = (range(*span) for span in pairwise(np.cumsum([0, *ties])))
    if (count := math.prod(math.factorial(len(run)) for run in upper)) > MOST_ORDERS:
        hint = f"One case's ties allow {count:,} orders, and the most is {MOST_ORDERS:,}."
        raise StataError(459, "too many tied ranks", f"{hint} cmrologit has no such limit.")
    orders = (list(chain(*parts)) for parts in product(*map(permutations, upper)))
    return np.array([
        [*((below, above) for above, below in pairwise(order)), *((j, order[-1]) for j in last)]
        for order in orders
    ])  # fmt: skip


def strict_orders(choices: ChoiceSets, places: Floats) -> tuple[Integers, Integers]:
    """Each strict order's case (orders), and its comparisons (orders x dimensions x 2).

    `places` (rows) are lowest for the best. Every case must have two distinct ones.
    """
    table = np.append(places, np.inf)[choices.rows]
    ranking = np.argsort(table, axis=1, kind="stable")
    table = np.take_along_axis(table, ranking, axis=1)
    steps = np.cumsum(table != np.roll(table, 1, axis=1), axis=1) * np.isfinite(table)
    patterns, pattern_of = np.unique(steps, axis=0, return_inverse=True)
    cases, comparisons, most = [], [], np.diff(choices.bounds).max() - 1
    for number, pattern in enumerate(patterns):
        members, by_place = np.flatnonzero(pattern_of == number), _comparisons(_ties(pattern))
        size = 8.0 * len(members) * len(by_place) * choices.count * (choices.design.shape[1] + 6)
        require_memory(size, "The orders of the tied ranks", "Use cmrologit.")
        found = ranking[members][:, by_place].reshape(-1, *by_place.shape[1:])
        padding = (0, 0), (0, most - found.shape[1]), (0, 0)
        comparisons.append(np.pad(found, padding, constant_values=NOTHING))
        cases.append(np.repeat(members, len(by_place)))
    order = np.argsort(np.concatenate(cases), kind="stable")
    return np.concatenate(cases)[order], np.concatenate(comparisons)[order]


def _ties(pattern: Integers) -> list[int]:
    """`pattern` (alternatives) numbers the runs from 1, and is 0 where there is no alternative."""
    return np.bincount(pattern)[1:].tolist()


class _StrictOrders(MultinomialProbit):
    """The units are strict orders, each with a choice set of its own."""

    def __init__(
        self,
        choices: ChoiceSets,
        comparisons: Integers,
        covariance: ErrorCovariance,
        points: PointSet,
        pivot: bool,
    ) -> None:
        """`comparisons` (orders x dimensions x 2)."""
        self._pairs = comparisons
        best = choices.rows[np.arange(len(comparisons)), comparisons[:, 0, 1]]
        super().__init__(choices, best, covariance, points, pivot=pivot)

    def _ordered(self, keys: Floats) -> Integers:
        """Orders x dimensions or more -> orders x dimensions x 2."""
        order = np.lexsort((keys[:, : self._pairs.shape[1]], self._pairs[..., 0] == NOTHING))
        return np.take_along_axis(self._pairs, order[..., None], axis=1)

    def _standardized_bounds(self, b: Floats) -> Floats:
        """Orders x dimensions."""
        (utilities, matrix), (below, above) = self._at(b), self._pairs.transpose(2, 0, 1)
        leads = np.take_along_axis(utilities, above, 1) - np.take_along_axis(utilities, below, 1)
        variances = matrix[below, below] + matrix[above, above] - 2 * matrix[below, above]
        return leads / np.sqrt(variances + (below == NOTHING))


class RankOrderedProbit(Likelihood):
    """A case's probability is the sum over the strict orders that its ties allow."""

    def __init__(
        self,
        choices: ChoiceSets,
        places: Floats,
        covariance: ErrorCovariance,
        points_for: Callable[[int], PointSet],
        weights: Floats,
        pivot: bool = True,
    ) -> None:
        """`places` (rows), `weights` (cases). `points_for` is given the number of orders."""
        cases, comparisons = strict_orders(choices, places)
        self.weights, self._cases = weights, Groups.of_runs([cases])
        self._has_ties = len(cases) > len(weights)
        if self._has_ties:
            rows = choices.rows[cases]
            bounds = np.append(0, np.cumsum(np.diff(choices.bounds)[cases]))
            rows = rows[rows != NOTHING]
            choices = ChoiceSets(
                choices.design[rows], choices.alternatives[rows], bounds, choices.count
            )
        self._orders = _StrictOrders(
            choices, comparisons, covariance, points_for(len(cases)), pivot
        )
        self._orders.weights = weights[cases]

    def contributions(self, b: Floats) -> Floats:
        return np.logaddexp.reduceat(self._orders.contributions(b), self._cases.starts)

    def scores(self, b: Floats) -> Floats:
        scores = self._orders.scores(b)
        return self._cases.sum(scores * self._shares(b)[1][:, None]) if self._has_ties else scores

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        return super().gradient(b) if self._has_ties else self._orders.gradient(b)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        if not self._has_ties:
            return self._orders.hessian(b)
        (values, shares), scores = self._shares(b), self._orders.scores(b)
        self._orders.weights = weights = self._cases.spread(self.weights) * shares
        _, gradient, hessian = self._orders.hessian(b)
        scores -= self._cases.spread(self._cases.sum(scores * shares[:, None]))
        return float(self.weights @ values), gradient, hessian + (scores.T * weights) @ scores

    def ceiling(self, b: Floats) -> float:
        return np.inf if self._has_ties else self._orders.ceiling(b)

    def rough(self) -> Likelihood | None:
        return None if self._has_ties else self._orders.rough()

    def adapt(self, b: Floats) -> bool:
        return self._orders.adapt(b)

    def _shares(self, b: Floats) -> tuple[Floats, Floats]:
        """The log likelihoods (cases), and each order's share of its case's probability."""
        logs = self._orders.contributions(b)
        values = np.logaddexp.reduceat(logs, self._cases.starts)
        return values, np.exp(logs - self._cases.spread(values))
