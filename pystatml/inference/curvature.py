"""What a Hessian says: whether the surface is concave, which way to go, and where it is flat."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

# Eigenvalues are those of minus the Hessian scaled to a unit diagonal, so units don't matter.
_SINGULAR = 1e-14
_NEARLY_FLAT = 1e-6
# Below this one, the rounding of the Hessian reaches the printed digits of its inverse.
_ROUNDED = 1e-8
# The gradient shows much less curvature than the Hessian can, but not less than this.
_IMMEASURABLE = 1e-19
# In standard errors.
_STEP = 2e-3


class Curvature:
    def __init__(self, hessian: Floats, along: Floats | None = None) -> None:
        """With `along` (parameters x directions), the Hessian is that by those directions."""
        diagonal = np.abs(np.diag(hessian))
        scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self.eigenvalues, vectors = np.linalg.eigh(-hessian / np.outer(scale, scale))
        #: Parameters x axes. Along each axis, minus the second derivative is its eigenvalue.
        self.axes = vectors / scale[:, None] if along is None else along / scale @ vectors
        self.is_concave = bool(np.all(self.eigenvalues > _SINGULAR * len(hessian)))
        #: Whether rounding had hidden some of the curvature; see `remeasured`.
        self.is_remeasured = False

    @property
    def is_ridge_or_peak(self) -> bool:
        return bool(np.all(self.eigenvalues > -_NEARLY_FLAT))

    def newton_direction(self, gradient: Floats) -> Floats:
        """Newton's step; along an axis that curves upwards, as if it curved down as much."""
        least = 0.0 if self.is_concave else _NEARLY_FLAT
        return self._solve(gradient, np.maximum(np.abs(self.eigenvalues), least))

    def cautious_directions(self, gradient: Floats) -> list[Floats]:
        """Other ways uphill where the surface is not concave, ending with steepest ascent."""
        shift = -min(self.eigenvalues.min(), 0)
        ridges = [self.eigenvalues + shift + ridge for ridge in (1e-2, 1.0)]
        return [self._solve(gradient, values) for values in (*ridges, np.ones(len(ridges[0])))]

    def inverse(self) -> Floats:
        """The inverse of minus the Hessian, over the axes that curve down."""
        axes = self.standard_axes()
        inverse = axes @ axes.T
        return (inverse + inverse.T) / 2

    def standard_axes(self) -> Floats:
        """The axes that curve down (columns), each one standard error long."""
        curved = self.eigenvalues > _SINGULAR * len(self.eigenvalues)
        return self.axes[:, curved] / np.sqrt(self.eigenvalues[curved])

    def flat_axes(self) -> Floats:
        """Parameters x the axes along which nothing curves down."""
        return self.axes[:, self.eigenvalues < _NEARLY_FLAT]

    def remeasured(self, hessian_times: Callable[[Floats], Floats]) -> Curvature:
        """With the faint axes measured again, by a function that multiplies the Hessian by a step.

        Covariates such as a year and its square leave few digits of the Hessian, or none. The
        gradient keeps many more, so its differences show what the Hessian has lost.
        """
        sizes = np.abs(self.eigenvalues)
        if sizes.min(initial=1.0) > _ROUNDED:
            return self
        hessian = np.diag(-self.eigenvalues)
        for axis in np.flatnonzero(sizes < _NEARLY_FLAT):
            step = _STEP / np.sqrt(max(sizes[axis], _SINGULAR))
            try:
                column = hessian_times(step * self.axes[:, axis]) @ self.axes / step
            except StataError:
                return self
            # A gap that rounding cannot explain means that the surface curves within the step.
            is_explained = abs(column[axis] + self.eigenvalues[axis]) < 10 * _SINGULAR
            if not (is_explained and np.isfinite(column).all()):
                return self
            if abs(column[axis]) < _IMMEASURABLE:
                return self
            is_faint = sizes < _NEARLY_FLAT
            hessian[axis, is_faint] = hessian[is_faint, axis] = column[is_faint]
        curvature = Curvature(hessian, self.axes)
        curvature.is_remeasured = True
        return curvature

    def _solve(self, gradient: Floats, eigenvalues: Floats) -> Floats:
        return self.axes @ (gradient @ self.axes / eigenvalues)
