"""What multinomial and multivariate probits share: the likelihood of C (means + errors) < 0."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.inference.likelihood import Likelihood
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.models.orthant_batches import Batch, Chain
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.ghk import PointSet, Simulated

#: In a comparison, it stands for the constant zero.
NOTHING = -1
# The numbers in a batch's largest arrays, which bounds the memory of an evaluation.
_BATCH_NUMBERS = 1_000_000
# A simulated log likelihood is taken to be within this share of the true one.
_SIMULATION_ERROR = 0.05
# A rough likelihood has so many points, once or for each so many of the true one's.
_ROUGH_POINTS, _FOR_EACH = 32, 1000
_WORTH_ROUGHING = 160


class _LastGradient(NamedTuple):
    """After a change of order at the same point, only the units that changed are simulated anew."""

    point: Floats  # parameters
    comparisons: Integers  # units x dimensions x 2
    values: Floats  # units
    gradients: Floats  # units x (bounds + elements of the factor)


class OrthantLikelihood(Likelihood):
    """The parameters are the coefficients, then those of the covariance."""

    def __init__(
        self,
        comparisons: Integers,
        coefficients: int,
        covariance: ErrorCovariance,
        points: PointSet,
        weights: Floats | None,
    ) -> None:
        """`comparisons` are units x dimensions x 2, with any padding last."""
        self.weights = np.ones(len(comparisons)) if weights is None else weights
        self._split, self._covariance, self._points = coefficients, covariance, points
        self._size = len(covariance.matrix(covariance.start))
        self._last: _LastGradient | None = None
        self._compare(comparisons)

    @abstractmethod
    def _means(self, coefficients: Floats) -> Floats:
        """(coefficients) -> units x latent variables."""

    @abstractmethod
    def _design(self, units: slice) -> Floats:
        """The derivatives of the means: units x latent variables x coefficients."""

    def _compare(self, comparisons: Integers) -> None:
        """`comparisons` (units x dimensions x 2)."""
        self._comparisons = comparisons
        self._batchings: dict[int, list[Batch]] = {}

    def _batches(self, by_unit: bool = False) -> list[Batch]:
        """Shorter ones where derivatives are carried to the parameters for each unit apart."""
        count, dimensions, _ = self._comparisons.shape
        widest = dimensions * (dimensions + 3) // 2 + self._size + len(self._covariance.names)
        numbers = widest**2 if by_unit else 3 * widest
        step = min(1 + _BATCH_NUMBERS // (numbers + self._size * self._split), count)
        if step not in self._batchings:
            spans = [slice(start, min(start + step, count)) for start in range(0, count, step)]
            self._batchings[step] = [Batch(at, self._comparisons[at], self._size) for at in spans]
        return self._batchings[step]

    def _at(self, b: Floats) -> tuple[Floats, Floats]:
        """The means (units x latent variables) and their errors' square covariance matrix."""
        return self._means(b[: self._split]), self._covariance.matrix(b[self._split :])

    def contributions(self, b: Floats) -> Floats:
        means, matrix = self._at(b)
        values = np.full(len(means), np.nan)
        for batch in self._batches() if np.isfinite(matrix).all() else ():
            values[batch.units] = batch.simulate(means, batch.factors(matrix), self._points, 0)[0]
        return values

    def ceiling(self, b: Floats) -> float:
        """No orthant is likelier than its least likely side. Far from the maximum that is a
        tight bound, and there the simulator is slow, since it must work in logarithms."""
        means, matrix = self._at(b)
        if not np.isfinite(matrix).all() or self.weights.min() < 0:
            return np.inf
        total = 0.0
        for batch in self._batches():
            sides = normal.log_cdf(batch.least_bounds(means, matrix))
            total += float(self.weights[batch.units] @ sides)
        return total * (1 - _SIMULATION_ERROR)

    def rough(self) -> Likelihood | None:
        """With a few points only, and the dimensions in their present order."""
        if self._points.count < _WORTH_ROUGHING:
            return None
        rough, count = copy(self), _ROUGH_POINTS * max(self._points.count // _FOR_EACH, 1)
        rough._points, rough._last = PointSet("hammersley", count), None
        return rough

    def _differentiate(
        self, b: Floats, order: int, by_unit: bool = True
    ) -> Iterator[tuple[slice, Simulated, Chain]]:
        means, matrix = self._at(b)
        slopes = self._covariance.slopes(b[self._split :])
        last = self._last if self._last and np.array_equal(self._last.point, b) else None
        kept = []
        for batch in self._batches(by_unit):
            chain = Chain(batch, matrix, slopes)
            if order == 1 and last:
                found = self._renewed(last, chain, means)
            else:
                found = batch.simulate(means, chain.factors, self._points, order)
            kept.append(found[:2])
            yield batch.units, found, chain
        values, gradients = map(np.concatenate, zip(*kept, strict=True))
        self._last = _LastGradient(b.copy(), self._comparisons, values, gradients)

    def _renewed(self, last: _LastGradient, chain: Chain, means: Floats) -> Simulated:
        """`means` (units x latent variables)."""
        units = chain.batch.units
        values, gradients = last.values[units].copy(), last.gradients[units].copy()
        is_changed = self._comparisons[units] != last.comparisons[units]
        if len(which := np.flatnonzero(is_changed.any(axis=(1, 2)))):
            again = chain.batch.simulate(means, chain.factors, self._points, 1, which)
            values[which], gradients[which] = again[:2]
        return Simulated(values, gradients, np.empty((len(values), 0, 0)))

    def latent_scores(self, b: Floats) -> tuple[Floats, Floats, Floats]:
        """Each unit's log likelihood, and its derivatives by the means and by the covariance.

        Returns (units), (units x latent variables), (units x covariance parameters).
        """
        parts = [(found[0], chain.first(found)) for _, found, chain in self._differentiate(b, 1)]
        values, slopes = map(np.concatenate, zip(*parts, strict=True))
        return values, slopes[:, : self._size], slopes[:, self._size :]

    def _scores(self, design: Floats, latent: Floats) -> Floats:
        """From the results of `_design` and `Chain.first` -> units x parameters."""
        by_coefficient = np.einsum("nj,njk->nk", latent[:, : self._size], design)
        return np.hstack([by_coefficient, latent[:, self._size :]])

    def scores(self, b: Floats) -> Floats:
        scores = np.empty((len(self.weights), len(b)))
        for units, found, chain in self._differentiate(b, 1):
            scores[units] = self._scores(self._design(units), chain.first(found))
        return scores

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        """Summed before it is carried to the covariance parameters, which scores cannot be."""
        values, by_coefficients = np.empty(len(self.weights)), np.zeros(self._split)
        by_matrix = np.zeros((self._size, self._size))
        for units, found, chain in self._differentiate(b, 1, by_unit=False):
            weights, values[units] = self.weights[units], found.log_probabilities
            by_means = weights[:, None] * chain.batch.by_means(found)
            by_coefficients += np.einsum("nj,njk->k", by_means, self._design(units))
            by_matrix += chain.by_matrix(chain.by_covariances(found, weights))
        by_covariance = np.sum(chain.slopes * by_matrix, axis=(1, 2))
        return float(np.sum(self.weights * values)), np.append(by_coefficients, by_covariance)

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, gradient = np.empty(len(self.weights)), np.zeros(len(b))
        hessian, by_matrix = np.zeros((len(b), len(b))), np.zeros((self._size, self._size))
        rest = slice(self._split, None)
        for units, found, chain in self._differentiate(b, 2):
            weights, design = self.weights[units], self._design(units)
            values[units] = found.log_probabilities
            gradient += weights @ self._scores(design, chain.first(found))
            hessian += self._summed(design, weights[:, None, None] * chain.second(found))
            by_covariances = chain.by_covariances(found, weights)
            hessian[rest, rest] += chain.factor_curvature(by_covariances)
            by_matrix += chain.by_matrix(by_covariances)
        slopes = self._covariance.slopes
        hessian[rest, rest] += jacobian(lambda at: np.tensordot(slopes(at), by_matrix), b[rest])
        return float(np.sum(self.weights * values)), gradient, (hessian + hessian.T) / 2

    def _summed(self, design: Floats, latent: Floats) -> Floats:
        """The Hessian by the parameters, from each unit's by its means and the covariance.

        From the results of `_design` and `Chain.second` -> parameters x parameters.
        """
        size, both = self._size, ([0, 1], [0, 1])
        top = np.tensordot(design, latent[:, :size, :size] @ design, both)
        corner = np.tensordot(design, latent[:, :size, size:], both)
        return np.block([[top, corner], [corner.T, latent[:, size:, size:].sum(axis=0)]])
