"""A run of units whose probabilities are those of C (means + errors) < 0, and the chain rule from
the GHK simulator's derivatives to the means and the covariance.

The contrasts C differ between units, but many units have the same ones, so Cholesky factors and
their derivatives are worked out once for each kind of unit. The algebra is in docs/methods/ghk.md.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.compiled import contrasts
from pystatml.numerics.ghk import Orthants, PointSet, Simulated, simulate

# A bound that always holds.
_CERTAIN = 40.0


def contrast_matrices(comparisons: Integers, size: int) -> Floats:
    """A comparison (j, k) says that latent variable j is below k. (NOTHING, NOTHING) pads.

    ... x dimensions x 2 -> ... x dimensions x size.
    """
    unit_vectors = np.eye(size + 1, size)
    return unit_vectors[comparisons[..., 0]] - unit_vectors[comparisons[..., 1]]


def _bordered(matrix: Floats) -> Floats:
    """Size x size -> (size + 1) x (size + 1), with zeros for NOTHING."""
    bordered = np.zeros((len(matrix) + 1, len(matrix) + 1))
    bordered[:-1, :-1] = matrix
    return bordered


class Batch:
    """A run of units, sorted into kinds by their comparisons."""

    def __init__(self, units: slice, comparisons: Integers, size: int) -> None:
        """`comparisons` (the batch's units x dimensions x 2); `size` counts latent variables."""
        self.units, self.size, self.dimensions = units, size, comparisons.shape[1]
        flat = np.ascontiguousarray(comparisons, dtype=np.int64).reshape(len(comparisons), -1)
        keys = flat.view(f"V{flat[0].nbytes}").ravel()
        _, examples, self.kind = np.unique(keys, return_index=True, return_inverse=True)
        #: Kinds x dimensions x 2.
        self.pairs = flat[examples].reshape(-1, self.dimensions, 2)
        self._lower, self._higher = comparisons[..., 0], comparisons[..., 1]
        self._sizes = np.sum(self._lower != self._higher, axis=1)
        # Where each side of a comparison stands in a table of units x (size + 1).
        rows = np.arange(len(comparisons))[:, None] * (size + 1)
        self._places = rows + self._lower % (size + 1), rows + self._higher % (size + 1)

    def factors(self, matrix: Floats) -> Floats:
        """Size x size -> kinds x dimensions x dimensions, all NaN if any kind has no factor."""
        factors = np.zeros((len(self.pairs), self.dimensions, self.dimensions))
        if not contrasts.factorize(self.pairs, _bordered(matrix), factors):
            factors.fill(np.nan)
        return factors

    def least_bounds(self, means: Floats, matrix: Floats) -> Floats:
        """(units), in standard deviations. `means` (all units x size), `matrix` (size x size)."""
        own = (bordered := _bordered(matrix)).diagonal()
        variances = (own + own[:, None] - 2 * bordered)[self._lower, self._higher]
        bounds = self._bounds(means) / np.sqrt(np.where(variances > 0, variances, 1.0))
        return np.where(variances > 0, bounds, _CERTAIN).min(axis=1)

    def _bounds(self, means: Floats) -> Floats:
        """`means` (all units x size) -> units x dimensions."""
        table = np.zeros((len(self.kind), self.size + 1))
        table[:, :-1] = means[self.units]
        return table.take(self._places[1]) - table.take(self._places[0])

    def simulate(
        self,
        means: Floats,
        factors: Floats,
        points: PointSet,
        order: int,
        which: Integers | slice = slice(None),
    ) -> Simulated:
        """`means` (all units x size), `factors` (kinds x dimensions x dimensions), `which` (some of
        the batch's units)."""
        bounds, cases = self._bounds(means)[which], np.arange(self.units.start, self.units.stop)
        events = Orthants(bounds, factors, self.kind[which], self._sizes[which], cases[which])
        return simulate(events, points, order)

    def by_means(self, simulated: Simulated) -> Floats:
        """The derivatives of the log probabilities: units x size."""
        by_bounds, count = simulated.gradients[:, : self.dimensions].ravel(), len(self.kind)
        lower, higher = (
            np.bincount(places.ravel(), by_bounds, count * (self.size + 1))
            for places in self._places
        )
        return (higher - lower).reshape(count, -1)[:, :-1].astype(np.float64, copy=False)


class Chain:
    """Carries derivatives by bounds and factors to the means and the covariance parameters."""

    def __init__(self, batch: Batch, matrix: Floats, slopes: Floats) -> None:
        """`matrix` (size x size), `slopes` (covariance parameters x size x size)."""
        self.batch, self.slopes = batch, slopes
        self.factors = batch.factors(matrix)

    @cached_property
    def _contrasts(self) -> Floats:
        """Kinds x dimensions x size."""
        return contrast_matrices(self.batch.pairs, self.batch.size)

    @cached_property
    def _factor_slopes(self) -> Floats:
        """Kinds x covariance parameters x dimensions x dimensions."""
        half_lower = np.tri(self.batch.dimensions) - np.eye(self.batch.dimensions) / 2
        whitening = (np.linalg.inv(self.factors) @ self._contrasts)[:, None]
        return self.factors[:, None] @ (whitening @ self.slopes @ whitening.mT * half_lower)

    @cached_property
    def _links(self) -> Floats:
        """Units x (bounds + elements of the factor) x (means + covariance parameters)."""
        kinds, dimensions, size = self._contrasts.shape
        rows, columns = np.tril_indices(dimensions)
        links = np.zeros((kinds, dimensions + len(rows), size + len(self.slopes)))
        links[:, :dimensions, :size] = -self._contrasts
        links[:, dimensions:, size:] = self._factor_slopes[:, :, rows, columns].mT
        return links[self.batch.kind]

    def first(self, simulated: Simulated) -> Floats:
        """Units x (means + covariance parameters)."""
        return np.einsum("nq,nqp->np", simulated.gradients, self._links)

    def second(self, simulated: Simulated) -> Floats:
        """Each unit's Hessian, but for the curvature of the factors themselves.

        Returns units x (means + covariance parameters) x (means + covariance parameters).
        """
        return self._links.mT @ simulated.hessians @ self._links

    def by_covariances(self, simulated: Simulated, weights: Floats) -> Floats:
        """The summed gradient by the covariance matrix of each kind's contrasts.

        `weights` (units) -> kinds x dimensions x dimensions.
        """
        batch, gradients = self.batch, np.zeros(self.factors.shape)
        by_triangles = simulated.gradients[:, batch.dimensions :]
        contrasts.add_by_factors(by_triangles, np.asarray(weights, float), batch.kind, gradients)
        contrasts.reverse(self.factors, gradients)
        return gradients

    def by_matrix(self, by_covariances: Floats) -> Floats:
        """Kinds x dimensions x dimensions -> size x size."""
        bordered = np.zeros((self.batch.size + 1, self.batch.size + 1))
        contrasts.add_by_matrix(self.batch.pairs, by_covariances, bordered)
        return bordered[:-1, :-1]

    def factor_curvature(self, by_covariances: Floats) -> Floats:
        """The rest of the summed Hessian if the matrix were linear.

        Kinds x dimensions x dimensions -> covariance parameters x covariance parameters.
        """
        moved = by_covariances[:, None] @ self._factor_slopes
        return -2 * np.tensordot(self._factor_slopes, moved, axes=([0, 2, 3], [0, 2, 3]))
