"""What a Hessian says: whether the surface is concave, which way to go, and where it is flat."""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats

# Eigenvalues are those of minus the Hessian scaled to a unit diagonal, so units don't matter.
_SINGULAR = 1e-14
_NEARLY_FLAT = 1e-6
_LEAST_CURVATURE = 1e-6


class Curvature:
    def __init__(self, hessian: Floats) -> None:
        diagonal = np.abs(np.diag(hessian))
        self.scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self.eigenvalues, self.axes = np.linalg.eigh(-hessian / np.outer(self.scale, self.scale))
        self.is_concave = bool(np.all(self.eigenvalues > _SINGULAR * len(hessian)))

    def newton_direction(self, gradient: Floats) -> Floats:
        """Newton's step; along an axis that curves upwards, as if it curved down as much."""
        return self._solve(gradient, self._downward())

    def cautious_directions(self, gradient: Floats) -> list[Floats]:
        """Other ways uphill where the surface is not concave, ending with steepest ascent."""
        shift = -min(self.eigenvalues.min(), 0)
        ridges = [self.eigenvalues + shift + ridge for ridge in (1e-2, 1.0)]
        return [self._solve(gradient, values) for values in (*ridges, np.ones(len(gradient)))]

    def inverse(self) -> Floats:
        """The inverse of minus the Hessian, over the axes that curve down."""
        axes = self.standard_axes()
        inverse = axes @ axes.T
        return (inverse + inverse.T) / 2

    def standard_axes(self) -> Floats:
        """The axes that curve down (columns), each one standard error long."""
        curved = self.eigenvalues > _SINGULAR * len(self.scale)
        return self.axes[:, curved] / self.scale[:, None] / np.sqrt(self.eigenvalues[curved])

    @property
    def rounding(self) -> float:
        """How far rounding the Hessian may move its inverse, in relative terms."""
        return _SINGULAR / self.eigenvalues.min(initial=1.0) if self.is_concave else 0.0

    def curving_down(self) -> Floats:
        """The negative definite matrix that `newton_direction` takes for the Hessian."""
        axes = self.axes * self.scale[:, None]
        return -(axes * self._downward()) @ axes.T

    def flat_directions(self) -> Floats:
        """Unit vectors (columns, in the scaled parameters) along which nothing curves down."""
        return self.axes[:, self.eigenvalues < _NEARLY_FLAT]

    def _downward(self) -> Floats:
        return np.maximum(np.abs(self.eigenvalues), 0.0 if self.is_concave else _LEAST_CURVATURE)

    def _solve(self, gradient: Floats, eigenvalues: Floats) -> Floats:
        return self.axes @ (self.axes.T @ (gradient / self.scale) / eigenvalues) / self.scale
