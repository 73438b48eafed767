"""Newton's method kept inside an edge, for maxima that lie on it or beyond a place near it.

The search maximizes the log likelihood plus mu times the log determinant of the edge's matrix,
while mu falls almost to zero. The multipliers of the edge are carried along (a primal-dual
method), which lets mu fall tenfold in one step.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pystatml.inference.curvature import Curvature
from pystatml.inference.differences.central import jacobian
from pystatml.inference.edges import Edge
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.line_search import Step, search_line
from pystatml.inference.maximize import Controls, Iteration, Maximum, measured_curvature
from pystatml.numerics.arrays import Floats

# The last mu is what each vanished eigenvalue costs in log likelihood.
_FIRST_MU, _LAST_MU = 0.1, 1e-5
# No eigenvalue falls below this share of itself in one step.
_LEAST_SHARE = 0.02
_MOST_STEPS = 80
_MOST_FALLS = 3
# Along an edge the likelihood may rise for ever, ever more slowly. A search has arrived when so
# many steps have gained less than this, and Newton's method promises no more.
_LAST_STEPS, _NEGLIGIBLE = 5, 1.5e-3
# An eigenvalue has vanished if the barrier gives more than this share of the curvature across it.
_HELD_BY_BARRIER = 0.1


def maximize_inside(
    likelihood: Likelihood,
    edge: Edge,
    start: Floats,
    controls: Controls,
    watch: Callable[[Iteration], None],
    earlier: Maximum | None = None,
) -> Maximum:
    """`start` must be inside. `earlier` is a search whose log this one carries on."""
    barrier = _Barrier(likelihood, edge, start, controls)
    number, values = (earlier.last.number, list(earlier.values)) if earlier else (-1, [])
    for _ in range(_MOST_STEPS):
        number += 1
        current = barrier.iteration(number)
        watch(current)
        values.append(current.value)
        if barrier.has_converged(current):
            return barrier.maximum(current, values)
        if number >= controls.iterations or not barrier.step(current):
            break
    return Maximum(current, False, values)


class _Barrier:
    def __init__(
        self, likelihood: Likelihood, edge: Edge, start: Floats, controls: Controls
    ) -> None:
        self.likelihood, self.edge, self.controls = likelihood, edge, controls
        self.point = start
        self.mu, self._last_mu = _FIRST_MU * controls.unit, _LAST_MU * controls.unit
        self._block = np.ix_(edge.places, edge.places)
        self._multipliers = self.mu * np.linalg.inv(self._matrix(start))
        # A likelihood that adapts at each step can undo the steps' gains. It then adapts only
        # when mu has fallen.
        self._falls, self._reached, self._adapted_at = 0, -np.inf, self.mu
        self._values: list[float] = []

    def iteration(self, number: int) -> Iteration:
        """With the likelihood's own value, and derivatives that include the barrier."""
        if self._falls < _MOST_FALLS or self._last_mu < self.mu < self._adapted_at:
            self.likelihood.adapt(self.point)
            self._adapted_at = self.mu
        value, gradient, self._hessian = self.likelihood.hessian(self.point)
        if value < self._reached - self.mu:
            self._falls += 1
        self._values.append(value)
        theta = self.point[self.edge.places]
        self._inverse, self._slopes = (
            np.linalg.inv(self.edge.matrix(theta)),
            self.edge.slopes(theta),
        )
        self._added = self._barrier_hessian(theta)
        curvature = measured_curvature(self.likelihood, self.point, self._hessian, self._added)
        current = Iteration(
            number, "nr", self.point, value, gradient, self._hessian + self._added, curvature
        )
        self._gradient = gradient
        while self.mu > self._last_mu and self._is_centred(self._with_barrier(current)):
            self.mu = self.mu / 10 if self.mu > 11 * self._last_mu else self._last_mu
        return self._with_barrier(current)

    def has_converged(self, current: Iteration) -> bool:
        return self.mu == self._last_mu and self._is_centred(current, 0.01)

    def step(self, current: Iteration) -> bool:
        """False if no step helps."""
        curvature = current.curvature
        directions = [curvature.newton_direction(current.gradient)]
        if not curvature.is_concave:
            directions += curvature.cautious_directions(current.gradient)[:2]
        best = max((self._along(current, each) for each in directions), key=lambda step: step.value)
        if not best.length:
            return False
        self._move_multipliers(best.point)
        self.point, self._reached = best.point, best.value - self._barrier(best.point)
        return True

    def maximum(self, last: Iteration, values: list[float]) -> Maximum:
        """With the curvature along the edge, if any eigenvalues have vanished."""
        eigenvalues, vectors = np.linalg.eigh(self._matrix(self.point))
        normals = np.zeros((len(self.point), *vectors.shape))
        normals[self.edge.places] = vectors.T @ self._slopes @ vectors
        axes = last.curvature.standard_axes()
        variances = np.sum((axes.T @ np.diagonal(normals, axis1=1, axis2=2)) ** 2, axis=0)
        multipliers = np.diag(vectors.T @ self._multipliers @ vectors)
        has_vanished = multipliers * variances > _HELD_BY_BARRIER * eigenvalues
        if not has_vanished.any():
            curvature = measured_curvature(self.likelihood, self.point, self._hessian)
            return Maximum(replace(last, curvature=curvature), True, values)
        normals = normals[:, has_vanished][:, :, has_vanished].reshape(len(self.point), -1)
        along = _tangents(normals, axes)
        curvature = Curvature(-np.eye(along.shape[1]), along)
        count = int(has_vanished.sum())
        return Maximum(replace(last, curvature=curvature), True, values, boundary=count)

    def _matrix(self, point: Floats) -> Floats:
        return self.edge.matrix(point[self.edge.places])

    def _barrier(self, point: Floats) -> float:
        return self.mu * float(np.linalg.slogdet(self._matrix(point))[1])

    def _barrier_hessian(self, theta: Floats) -> Floats:
        first = np.tensordot(
            self._multipliers @ self._slopes, self._slopes @ self._inverse, ([1, 2], [1, 2])
        )
        second = jacobian(lambda at: np.tensordot(self.edge.slopes(at), self._multipliers), theta)
        added = np.zeros((len(self.point),) * 2)
        added[self._block] = second - first
        return (added + added.T) / 2

    def _with_barrier(self, current: Iteration) -> Iteration:
        gradient = self._gradient.copy()
        gradient[self.edge.places] += self.mu * np.tensordot(self._slopes, self._inverse)
        return replace(current, gradient=gradient)

    def _is_centred(self, current: Iteration, tolerance: float = 1.0) -> bool:
        promised, negligible = tolerance * self.mu, _NEGLIGIBLE * self.controls.unit
        recent = self._values[-_LAST_STEPS - 1 :]
        if len(recent) > _LAST_STEPS and np.ptp(recent) < negligible:
            promised = max(promised, negligible)
        return current.curvature.is_ridge_or_peak and current.scaled_gradient < promised

    def _along(self, current: Iteration, direction: Floats) -> Step:
        least = _LEAST_SHARE * self._matrix(self.point)

        def trial(point: Floats) -> float:
            matrix = self._matrix(point)
            if not (np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix - least)[0] > 0):
                return np.nan
            return self.likelihood.value(point) + self._barrier(point)

        start = Step(self.point, current.value + self._barrier(self.point), 0.0)
        slope, extend = float(current.gradient @ direction), not current.curvature.is_concave
        return search_line(trial, start, direction, slope, extend, self.controls.rounding)

    def _move_multipliers(self, point: Floats) -> None:
        """Towards multipliers times matrix = mu, as far as keeps them positive definite."""
        moved = self._multipliers @ (self._matrix(point) - self._matrix(self.point)) @ self._inverse
        change = self.mu * self._inverse - self._multipliers - (moved + moved.T) / 2
        while np.linalg.eigvalsh((1 - _LEAST_SHARE) * self._multipliers + change)[0] < 0:
            change /= 2
            if not np.abs(change).max() > 1e-30:
                return
        self._multipliers = self._multipliers + change


def _tangents(normals: Floats, axes: Floats) -> Floats:
    """Standard axes (parameters x axes) for the directions that no normal has a part in."""
    standard = axes.T @ normals
    lengths = np.linalg.norm(standard, axis=0)
    vectors, sizes, _ = np.linalg.svd(standard[:, lengths > 0] / lengths[lengths > 0])
    along = axes @ vectors[:, int(np.sum(sizes > 1e-6)) :]
    # What the edge holds fixed must have no variance at all, and not one of rounding error.
    is_held = np.linalg.norm(along, axis=1) < 1e-6 * np.linalg.norm(axes, axis=1)
    return np.where(is_held[:, None], 0.0, along)
