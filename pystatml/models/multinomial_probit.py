"""The multinomial probit choice model, by simulated likelihood."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pystatml.models.error_covariance import ErrorCovariance
from pystatml.models.orthants import NOTHING, OrthantLikelihood
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.ghk import PointSet

# A case near a tie can have its maximum under each order where the other order applies. So the
# search may come back to an ordering only so often within its last few changes.
_MOST_VISITS, _REMEMBERED = 3, 12


@dataclass(frozen=True)
class ChoiceSets:
    """A row for each alternative that a case faces, sorted by case and then by alternative."""

    design: Floats  # rows x coefficients
    #: Rows: the alternative, from 0 to `count` - 1.
    alternatives: Integers
    #: Cases + 1: case i has the rows from bounds[i] up to bounds[i + 1].
    bounds: Integers
    count: int

    @cached_property
    def rows(self) -> Integers:
        """Cases x alternatives: the row, or NOTHING where the case lacks the alternative."""
        sizes = np.diff(self.bounds)
        rows = np.full((len(sizes), self.count), NOTHING)
        cases = np.repeat(np.arange(len(sizes)), sizes)
        rows[cases, self.alternatives] = np.arange(len(cases))
        return rows


class MultinomialProbit(OrthantLikelihood):
    """With `pivot`, the dimensions are in the order that `adapt` last chose."""

    def __init__(
        self,
        choices: ChoiceSets,
        chosen: Integers,
        covariance: ErrorCovariance,
        points: PointSet,
        weights: Floats | None = None,
        pivot: bool = True,
    ) -> None:
        """`chosen` is each case's chosen row. A case with NOTHING there adds nothing.

        `chosen` and `weights` (cases).
        """
        self._choices, self._pivot = choices, pivot
        self._winners = choices.alternatives[chosen][:, None]
        self._is_rival = (choices.rows != NOTHING) & (chosen != NOTHING)[:, None]
        self._is_rival &= choices.rows != chosen[:, None]
        self._visits: deque[int] = deque(maxlen=_REMEMBERED)
        in_given_order = self._ordered(np.zeros(self._is_rival.shape))
        super().__init__(in_given_order, choices.design.shape[1], covariance, points, weights)

    def _means(self, coefficients: Floats) -> Floats:
        return np.append(self._choices.design @ coefficients, 0.0)[self._choices.rows]

    def _design(self, units: slice) -> Floats:
        rows = self._choices.rows[units]
        return np.where((rows != NOTHING)[:, :, None], self._choices.design[rows], 0.0)

    def _ordered(self, keys: Floats) -> Integers:
        """Each case's comparisons of its rivals with its choice, by ascending key.

        Cases x alternatives -> cases x dimensions x 2.
        """
        most = max(1, self._is_rival.sum(axis=1).max())
        rivals = np.lexsort((keys, ~self._is_rival))[:, :most]
        pairs = np.stack(np.broadcast_arrays(rivals, self._winners), axis=-1)
        is_rival = np.take_along_axis(self._is_rival, rivals, axis=1)
        return np.where(is_rival[:, :, None], pairs, NOTHING)

    def _standardized_bounds(self, b: Floats) -> Floats:
        """Cases x alternatives."""
        utilities, matrix = self._at(b)
        variances = np.diag(matrix)
        deviations = np.sqrt(variances + variances[:, None] - 2 * matrix + np.eye(len(matrix)))
        leads = np.take_along_axis(utilities, self._winners, axis=1) - utilities
        return leads / deviations[self._winners[:, 0]]

    def adapt(self, b: Floats) -> bool:
        """Put the narrowest intervals of integration first."""
        if not self._pivot:
            return False
        comparisons = self._ordered(self._standardized_bounds(b))
        fingerprint = zlib.crc32(comparisons.tobytes())
        is_current = np.array_equal(comparisons, self._comparisons)
        if is_current or self._visits.count(fingerprint) >= _MOST_VISITS:
            return False
        self._visits.append(fingerprint)
        self._compare(comparisons)
        return True

    def row_scores(self, b: Floats) -> tuple[Floats, Floats]:
        """The derivatives of a case's log likelihood by the utilities (rows), and by the
        covariance parameters (cases x parameters).
        """
        _, by_utility, by_covariance = self.latent_scores(b)
        return by_utility[self._choices.rows != NOTHING], by_covariance


class ChoiceSlopes(NamedTuple):
    """For each row, the probability of its alternative and the derivatives of that."""

    probabilities: Floats  # rows
    #: Rows x alternatives: by the utility of each alternative in the row's case.
    by_utility: Floats
    by_covariance: Floats  # rows x parameters of the covariance


def choice_probabilities(
    choices: ChoiceSets,
    covariance: ErrorCovariance,
    points: PointSet,
    b: Floats,
    pivot: bool = True,
    ordered_at: Floats | None = None,
) -> Floats:
    """Each is simulated as the likelihood would be if that row were chosen.

    `b` and `ordered_at` (parameters) -> (rows).
    """
    probabilities = np.empty(len(choices.design))
    for rows, model in _each_choice(choices, covariance, points, b, pivot, ordered_at):
        probabilities[rows[rows != NOTHING]] = np.exp(model.contributions(b)[rows != NOTHING])
    return probabilities


def choice_slopes(
    choices: ChoiceSets,
    covariance: ErrorCovariance,
    points: PointSet,
    b: Floats,
    pivot: bool = True,
    ordered_at: Floats | None = None,
) -> ChoiceSlopes:
    """`b` and `ordered_at` (parameters)."""
    table = np.empty((len(choices.design), 1 + choices.count + len(covariance.names)))
    for rows, model in _each_choice(choices, covariance, points, b, pivot, ordered_at):
        values, *slopes = model.latent_scores(b)
        found = np.exp(values)[:, None] * np.column_stack([np.ones(len(values)), *slopes])
        table[rows[rows != NOTHING]] = found[rows != NOTHING]
    probabilities, by_utility, by_covariance = np.hsplit(table, [1, 1 + choices.count])
    return ChoiceSlopes(probabilities.ravel(), by_utility, by_covariance)


def _each_choice(
    choices: ChoiceSets,
    covariance: ErrorCovariance,
    points: PointSet,
    b: Floats,
    pivot: bool,
    ordered_at: Floats | None,
) -> Iterator[tuple[Integers, MultinomialProbit]]:
    """Differences need one order of the dimensions on both sides: that at `ordered_at`.

    Yields each alternative's rows (cases), and the model in which it is chosen.
    """
    for rows in choices.rows.T:
        model = MultinomialProbit(choices, rows, covariance, points, pivot=pivot)
        model.adapt(b if ordered_at is None else ordered_at)
        yield rows, model
