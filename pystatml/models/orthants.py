"""What multinomial and multivariate probits share: the likelihood of C (means + errors) < 0.

The contrasts C differ between units, but many units have the same ones, so Cholesky factors and
their derivatives are worked out once for each kind of unit. The algebra is in docs/methods/ghk.md.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from pystatml.inference.differences.central import jacobian
from pystatml.inference.likelihood import Likelihood
from pystatml.models.error_covariance import ErrorCovariance
from pystatml.numerics import normal
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.cholesky import cholesky_or_nan
from pystatml.numerics.ghk import Orthants, PointSet, Simulated, simulate

#: In a comparison, it stands for the constant zero.
NOTHING = -1
# The numbers in a batch's largest arrays, which bounds the memory of an evaluation.
_BATCH_NUMBERS = 1_000_000
# A simulated log likelihood is taken to be within this share of the true one.
_SIMULATION_ERROR = 0.05
# A bound that always holds.
_CERTAIN = 40.0


def contrast_matrices(comparisons: Integers, size: int) -> Floats:
    """A comparison (j, k) says that latent variable j is below k. (NOTHING, NOTHING) pads.

    ... x dimensions x 2 -> ... x dimensions x size.
    """
    unit_vectors = np.eye(size + 1, size)
    return unit_vectors[comparisons[..., 0]] - unit_vectors[comparisons[..., 1]]


class _Batch:
    """A run of units, sorted into kinds by their comparisons."""

    def __init__(self, units: slice, comparisons: Integers, size: int) -> None:
        """`comparisons` (the batch's units x dimensions x 2); `size` counts latent variables."""
        self.units = units
        flat = np.ascontiguousarray(comparisons).reshape(len(comparisons), -1)
        keys = flat.view(f"V{flat[0].nbytes}").ravel()
        _, examples, self.kind = np.unique(keys, return_index=True, return_inverse=True)
        self.contrasts = contrast_matrices(comparisons[examples], size)
        is_used = np.any(self.contrasts != 0, axis=2)
        self._sizes = is_used.sum(axis=1)[self.kind]
        self._padding = np.eye(is_used.shape[1]) * ~is_used[:, None]

    def factors(self, matrix: Floats) -> Floats:
        """Size x size -> kinds x dimensions x dimensions."""
        return cholesky_or_nan(self.contrasts @ matrix @ self.contrasts.mT + self._padding)

    def least_bounds(self, means: Floats, matrix: Floats) -> Floats:
        """(units), in standard deviations. `means` (all units x size), `matrix` (size x size)."""
        variances = np.sum(self.contrasts @ matrix * self.contrasts, axis=2)[self.kind]
        bounds = self._bounds(means) / np.sqrt(np.where(variances > 0, variances, 1.0))
        return np.where(variances > 0, bounds, _CERTAIN).min(axis=1)

    def _bounds(self, means: Floats) -> Floats:
        """`means` (all units x size) -> units x dimensions."""
        return -np.einsum("ndj,nj->nd", self.contrasts[self.kind], means[self.units])

    def simulate(self, means: Floats, factors: Floats, points: PointSet, order: int) -> Simulated:
        """`means` (all units x size), `factors` (kinds x dimensions x dimensions)."""
        bounds = self._bounds(means)
        cases = np.arange(self.units.start, self.units.start + len(bounds))
        return simulate(Orthants(bounds, factors, self.kind, self._sizes, cases), points, order)


class _Chain:
    """Carries derivatives by bounds and factors to the means and the covariance parameters."""

    def __init__(self, batch: _Batch, matrix: Floats, slopes: Floats) -> None:
        """`matrix` (size x size), `slopes` (covariance parameters x size x size)."""
        self._batch = batch
        self.factors = batch.factors(matrix)
        kinds, self._dimensions, size = batch.contrasts.shape
        self._triangle = np.tril_indices(self._dimensions)
        self._half_lower = np.tri(self._dimensions) - np.eye(self._dimensions) / 2
        self._inverses = np.linalg.inv(self.factors)
        whitening = (self._inverses @ batch.contrasts)[:, None]
        whitened = whitening @ slopes @ whitening.mT
        self._factor_slopes = self.factors[:, None] @ (whitened * self._half_lower)

        rows, columns = self._triangle
        links = np.zeros((kinds, self._dimensions + len(rows), size + len(slopes)))
        links[:, : self._dimensions, :size] = -batch.contrasts
        links[:, self._dimensions :, size:] = self._factor_slopes[:, :, rows, columns].mT
        self._links = links[batch.kind]

    def first(self, simulated: Simulated) -> Floats:
        """Units x (means + covariance parameters)."""
        return np.einsum("nq,nqp->np", simulated.gradients, self._links)

    def second(self, simulated: Simulated) -> Floats:
        """Each unit's Hessian, but for the curvature of the factors themselves.

        Returns units x (means + covariance parameters) x (means + covariance parameters).
        """
        return self._links.mT @ simulated.hessians @ self._links

    def factor_curvature(self, simulated: Simulated, weights: Floats) -> tuple[Floats, Floats]:
        """The rest of the summed Hessian if the matrix were linear, and the gradient by it.

        `weights` (units) -> (covariance parameters x covariance parameters), (size x size).
        """
        rows, columns = self._triangle
        by_factor = np.zeros_like(self.factors)
        weighted = weights[:, None] * simulated.gradients[:, self._dimensions :]
        np.add.at(by_factor, (self._batch.kind[:, None], rows, columns), weighted)
        half = self._inverses.mT @ (self.factors.mT @ by_factor * self._half_lower) @ self._inverses
        by_covariance = (half + half.mT) / 2
        moved = by_covariance[:, None] @ self._factor_slopes
        curvature = -2 * np.tensordot(self._factor_slopes, moved, axes=([0, 2, 3], [0, 2, 3]))
        contrasts = self._batch.contrasts
        return curvature, np.sum(contrasts.mT @ by_covariance @ contrasts, axis=0)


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
        count, dimensions, _ = comparisons.shape
        widest = dimensions * (dimensions + 3) // 2 + self._size + len(self._covariance.names)
        step = 1 + _BATCH_NUMBERS // (widest**2 + self._size * self._split)
        spans = [slice(start, min(start + step, count)) for start in range(0, count, step)]
        self._batches = [_Batch(units, comparisons[units], self._size) for units in spans]

    def _at(self, b: Floats) -> tuple[Floats, Floats]:
        """The means (units x latent variables) and their errors' square covariance matrix."""
        return self._means(b[: self._split]), self._covariance.matrix(b[self._split :])

    def contributions(self, b: Floats) -> Floats:
        means, matrix = self._at(b)
        values = np.full(len(means), np.nan)
        for batch in self._batches if np.isfinite(matrix).all() else ():
            values[batch.units] = batch.simulate(means, batch.factors(matrix), self._points, 0)[0]
        return values

    def ceiling(self, b: Floats) -> float:
        """No orthant is likelier than its least likely side. Far from the maximum that is a
        tight bound, and there the simulator is slow, since it must work in logarithms."""
        means, matrix = self._at(b)
        if not np.isfinite(matrix).all() or self.weights.min() < 0:
            return np.inf
        total = 0.0
        for batch in self._batches:
            sides = normal.log_cdf(batch.least_bounds(means, matrix))
            total += float(self.weights[batch.units] @ sides)
        return total * (1 - _SIMULATION_ERROR)

    def _differentiate(self, b: Floats, order: int) -> Iterator[tuple[slice, Simulated, _Chain]]:
        means, matrix = self._at(b)
        slopes = self._covariance.slopes(b[self._split :])
        for batch in self._batches:
            chain = _Chain(batch, matrix, slopes)
            yield batch.units, batch.simulate(means, chain.factors, self._points, order), chain

    def latent_scores(self, b: Floats) -> tuple[Floats, Floats, Floats]:
        """Each unit's log likelihood, and its derivatives by the means and by the covariance.

        Returns (units), (units x latent variables), (units x covariance parameters).
        """
        parts = [(found[0], chain.first(found)) for _, found, chain in self._differentiate(b, 1)]
        values, slopes = map(np.concatenate, zip(*parts, strict=True))
        return values, slopes[:, : self._size], slopes[:, self._size :]

    def _scores(self, design: Floats, latent: Floats) -> Floats:
        """From the results of `_design` and `_Chain.first` -> units x parameters."""
        by_coefficient = np.einsum("nj,njk->nk", latent[:, : self._size], design)
        return np.hstack([by_coefficient, latent[:, self._size :]])

    def scores(self, b: Floats) -> Floats:
        scores = np.empty((len(self.weights), len(b)))
        for units, found, chain in self._differentiate(b, 1):
            scores[units] = self._scores(self._design(units), chain.first(found))
        return scores

    def gradient(self, b: Floats) -> tuple[float, Floats]:
        values, gradient = np.empty(len(self.weights)), np.zeros(len(b))
        for units, found, chain in self._differentiate(b, 1):
            values[units] = found.log_probabilities
            gradient += self.weights[units] @ self._scores(self._design(units), chain.first(found))
        return float(np.sum(self.weights * values)), gradient

    def hessian(self, b: Floats) -> tuple[float, Floats, Floats]:
        values, gradient = np.empty(len(self.weights)), np.zeros(len(b))
        hessian, by_matrix = np.zeros((len(b), len(b))), np.zeros((self._size, self._size))
        rest = slice(self._split, None)
        for units, found, chain in self._differentiate(b, 2):
            weights, design = self.weights[units], self._design(units)
            values[units] = found.log_probabilities
            gradient += weights @ self._scores(design, chain.first(found))
            hessian += self._summed(design, weights[:, None, None] * chain.second(found))
            curvature, matrix_gradient = chain.factor_curvature(found, weights)
            hessian[rest, rest] += curvature
            by_matrix += matrix_gradient
        slopes = self._covariance.slopes
        hessian[rest, rest] += jacobian(lambda at: np.tensordot(slopes(at), by_matrix), b[rest])
        return float(np.sum(self.weights * values)), gradient, (hessian + hessian.T) / 2

    def _summed(self, design: Floats, latent: Floats) -> Floats:
        """The Hessian by the parameters, from each unit's by its means and the covariance.

        From the results of `_design` and `_Chain.second` -> parameters x parameters.
        """
        size, both = self._size, ([0, 1], [0, 1])
        top = np.tensordot(design, latent[:, :size, :size] @ design, both)
        corner = np.tensordot(design, latent[:, :size, size:], both)
        return np.block([[top, corner], [corner.T, latent[:, size:, size:].sum(axis=0)]])
