"""The EM algorithm for latent classes. Newton's method takes over where the surface is concave."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.constraints import Constraints
from pystatml.models.latent_class_logit import Curvatures, LatentClassLogit
from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.cholesky import cholesky_or_nan

# Changes are measured over this many iterations.
_SPAN = 5
# Twice the gain that the last of Newton's steps promises. It leaves about the square of that.
_EXACT = 1e-7
# After a step that gains less than this share of the likelihood, the next would gain its square.
_ROUGH = 0.02
_MOST_M_STEPS = 10
# How far a step goes from EM's towards the edge of concavity.
_BOLDNESS = 0.8
# In standard errors, were the classes known; and a share of the likelihood.
_LENGTHS_OFF_SADDLE = [sign * 2.0**power for power in range(-1, 6) for sign in (1, -1)]
_CLEAR_GAIN = 1e-7
# Two starts have reached the same maximum if their log likelihoods are this close, relatively.
_SAME_MAXIMUM = 1e-5


class Stopping(NamedTuple):
    iterations: int
    #: Limits on the relative change of the log likelihood, and of each parameter.
    ltolerance: float
    tolerance: float = np.inf


class Ascent(NamedTuple):
    point: Floats
    #: The log likelihood at the start and after each iteration.
    values: list[float]
    converged: bool


class ClassSearch:
    def __init__(self, model: LatentClassLogit, constraints: Constraints | None) -> None:
        self._model = model
        self._constraints = constraints or Constraints.none(model.size)

    def feasible(self, b: Floats) -> Floats:
        return self._constraints.whole(self._constraints.nearest(b))

    def start(self, classes: Integers) -> Floats:
        """Equal shares, and the logit of each class's members. `classes` (persons)."""
        model = self._model
        known, b = np.eye(model.classes)[:, classes], self.feasible(np.zeros(model.size))
        b = self._m_step(b, known, model.curvatures(b, known))
        b[model.share_places] = 0
        return self.feasible(b)

    def climb(self, start: Floats, stopping: Stopping) -> Ascent:
        model, points = self._model, [start]
        values = [model.value(start)]
        while len(values) <= stopping.iterations and np.isfinite(values[-1]):
            b, posterior = points[-1], model.posterior(points[-1])
            curvatures = model.curvatures(b, posterior)
            gradient = curvatures.scores @ model.weights
            step = self._newton_step(gradient, curvatures.complete + curvatures.missing)
            is_level = gradient @ step < _EXACT * np.abs(model.weights).mean()
            following = b + step if is_level else _higher(model.value, b, step, values[-1], 2)
            if following is None:
                following = self._bolder_step(b, values[-1], curvatures)
            if following is None:
                following = self._m_step(b, posterior, curvatures)
            points.append(following)
            values.append(model.value(following))
            if is_level or _has_settled(points, values, stopping):
                if is_level or (beyond := self._off_saddle(following, curvatures)) is None:
                    return Ascent(following, values, True)
                points[-1], values[-1] = beyond, model.value(beyond)
        return Ascent(points[-1], values, False)

    def _newton_step(self, gradient: Floats, hessian: Floats, ridge: float = 0.0) -> Floats:
        """Within the constraints; NaN where the surface is not concave. (parameters)."""
        information, axes = self._information(hessian)
        information += ridge * np.eye(len(information))
        if not np.isfinite(cholesky_or_nan(information)).all():
            return np.full(len(gradient), np.nan)
        return axes @ np.linalg.solve(information, gradient @ axes)

    def _information(self, hessian: Floats) -> tuple[Floats, Floats]:
        """With a unit diagonal, along axes (parameters x axes) that keep to the constraints."""
        basis = self._constraints.basis
        information = -basis.T @ hessian @ basis
        scale = np.sqrt(np.abs(np.diag(information)))
        scale[scale == 0] = 1
        return information / np.outer(scale, scale), basis / scale

    def _off_saddle(self, b: Floats, curvatures: Curvatures) -> Floats | None:
        """A clearly higher point in the direction that curves upwards most, if there is one.

        Where the classes are nearly alike, EM gains too little for any rule to keep it going.
        """
        # The complete information gives the scale, since the true one can vanish.
        complete, axes = self._information(curvatures.complete)
        information = complete - axes.T @ curvatures.missing @ axes
        if not np.isfinite(information).all():
            return None
        bends, directions = np.linalg.eigh(information)
        if bends[0] > 0:
            return None
        step = axes @ directions[:, 0] * np.sqrt(np.abs(self._model.weights).mean())
        trials = [b + length * step for length in _LENGTHS_OFF_SADDLE]
        values = np.nan_to_num([self._model.value(point) for point in trials], nan=-np.inf)
        here = self._model.value(b)
        return trials[values.argmax()] if values.max() > here + _CLEAR_GAIN * abs(here) else None

    def _bolder_step(self, b: Floats, value: float, curvatures: Curvatures) -> Floats | None:
        """Between the step of EM, which leaves out the missing information, and Newton's."""
        gradient = curvatures.scores @ self._model.weights
        complete, axes = self._information(curvatures.complete)
        if not np.isfinite(root := cholesky_or_nan(complete)).all():
            return None
        axes = axes @ np.linalg.inv(root).T
        # The shares of the information that are missing, along the axes that EM converges by.
        shares, directions = np.linalg.eigh(axes.T @ curvatures.missing @ axes)
        axes = axes @ directions
        for boldness in (_BOLDNESS / max(shares[-1], 1.0), 0.0):
            step = axes @ (gradient @ axes / (1 - boldness * shares))
            if (higher := _higher(self._model.value, b, step, value, 1)) is not None:
                return higher
        return None

    def _m_step(self, b: Floats, known: Floats, curvatures: Curvatures) -> Floats:
        """The maximum if the classes had the `known` probabilities (classes x persons)."""
        model = self._model

        def expected(point: Floats) -> float:
            return float(np.sum(model.weights * known * model.joint(point)))

        for _ in range(_MOST_M_STEPS):
            gradient = curvatures.scores @ model.weights
            # The ridge carries a class whose members say nothing about some coefficient.
            step = self._newton_step(gradient, curvatures.complete, ridge=1e-9)
            if (higher := _higher(expected, b, step, value := expected(b), 30)) is None:
                break
            b = higher
            if gradient @ step < _ROUGH * abs(value):
                break
            curvatures = model.curvatures(b, known)
        return b


def best_of(ascents: list[Ascent]) -> Ascent:
    best = max(ascents, key=lambda ascent: np.nan_to_num(ascent.values[-1], nan=-np.inf))
    if not np.isfinite(best.values[-1]):
        raise StataError(1400, "initial values not feasible")
    return best


def at_best(ascents: list[Ascent]) -> int:
    """How many reached the best maximum."""
    best = best_of(ascents).values[-1]
    return sum(ascent.values[-1] >= best - _SAME_MAXIMUM * abs(best) for ascent in ascents)


def _higher(
    function: Callable[[Floats], float], b: Floats, step: Floats, value: float, trials: int
) -> Floats | None:
    """The first point above `value` as the step is halved. `b` and `step` (parameters)."""
    for halvings in range(trials if np.isfinite(step).all() else 0):
        if function(point := b + step / 2**halvings) > value:
            return point
    return None


def _has_settled(points: list[Floats], values: list[float], stopping: Stopping) -> bool:
    if len(values) <= _SPAN:
        return False
    gain, earlier = values[-1] - values[-1 - _SPAN], points[-1 - _SPAN]
    move = np.max(np.abs(points[-1] - earlier) / (np.abs(earlier) + 1))
    return bool(gain <= stopping.ltolerance * abs(values[-1]) and move <= stopping.tolerance)
