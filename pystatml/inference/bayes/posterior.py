"""A likelihood with priors, as a density of the working parameters, and its mode."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.inference.bayes.priors import Prior
from pystatml.inference.bayes.space import Space
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats

# Steps of differences, in posterior standard deviations. The second is long, so that a prior
# with a kink at the mode does not pass for a spike.
_SLOPE_STEP, _CURVATURE_STEP = 1e-3, 0.3
_MOST_STEPS, _MOST_HALVINGS = 200, 25
_CLOSE_ENOUGH = 1e-6
_LONGEST_LOG_STEP = 2.0
# A proper posterior has fallen by more than this, so many standard deviations from its mode.
_LEAST_FALL, _FAR, _FAR_IN_LOGS = 2.0, 30.0, 20.0


@dataclass(frozen=True)
class Posterior:
    """Points are in the working parameters. Where the density is not defined, its log is -inf."""

    likelihood: Likelihood
    #: Each prior with the positions of its parameters.
    priors: Sequence[tuple[list[int], Prior]]
    space: Space
    #: From the model's parameters to the likelihood's: ... x parameters -> the same.
    link: Callable[[Floats], Floats] = np.asarray

    def log_prior(self, natural: Floats) -> Floats:
        """... x parameters -> (...)."""
        return np.sum([prior.log_density(natural[..., at]) for at, prior in self.priors], axis=0)

    def arguments(self, points: Floats) -> Floats:
        """What the likelihood takes: ... x parameters -> the same."""
        return self.link(self.space.natural(points)[0])

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Points x parameters -> the log densities and the log likelihoods (points)."""
        arguments, rest = self._parts(points)
        fits = np.full(len(points), -np.inf)
        for number in np.flatnonzero(np.isfinite(rest + arguments.sum(axis=1))):
            fits[number] = self.likelihood.value(arguments[number])
        return np.where(np.isfinite(fits + rest), fits + rest, -np.inf), fits

    def value(self, point: Floats) -> float:
        return float(self.evaluate(point[None])[0][0])

    def gradient(self, point: Floats, scales: Floats) -> tuple[float, float, Floats]:
        """The log density, the log likelihood and the gradient. `scales` (parameters) are rough
        standard deviations."""
        arguments, rest, chain, slopes = self._linearized(point, scales)
        if not np.isfinite(rest + arguments.sum()):
            return -np.inf, -np.inf, slopes
        fit, gradient = self.likelihood.gradient(arguments)
        return fit + rest, fit, chain @ gradient + slopes

    def hessian(self, point: Floats, scales: Floats) -> tuple[float, Floats, Floats]:
        """The log density, its gradient, and a Hessian that is good enough for proposals."""
        arguments, rest, chain, slopes = self._linearized(point, scales)
        fit, gradient, hessian = self.likelihood.hessian(arguments)

        def held(at: Floats) -> Floats:
            _, _, moved_chain, moved_slopes = self._linearized(at, scales)
            return moved_chain @ gradient + moved_slopes

        steps = _CURVATURE_STEP * scales
        changes = np.array([held(point + step) - held(point - step) for step in np.diag(steps)])
        bends = changes / (2 * steps[:, None])
        whole = chain @ hessian @ chain.T + (bends + bends.T) / 2
        return fit + rest, chain @ gradient + slopes, whole

    def _parts(self, points: Floats) -> tuple[Floats, Floats]:
        """The likelihood's arguments, and the log of the prior of the working parameters."""
        natural, log_jacobian = self.space.natural(points)
        return self.link(natural), self.log_prior(natural) + log_jacobian

    def _linearized(self, point: Floats, scales: Floats) -> tuple[Floats, float, Floats, Floats]:
        """`_parts` and their derivatives, by differences: they cost little beside a likelihood."""
        steps, size = _SLOPE_STEP * scales, len(point)
        shifts = np.diag(steps)
        arguments, rest = self._parts(np.vstack([point + shifts, point - shifts, point]))
        chain = (arguments[:size] - arguments[size:-1]) / (2 * steps[:, None])
        return arguments[-1], float(rest[-1]), chain, (rest[:size] - rest[size:-1]) / (2 * steps)


class Mode(NamedTuple):
    point: Floats
    #: A square root of the covariance that the curvature implies: parameters x parameters.
    root: Floats
    #: The step that the search would have taken next.
    step: Floats


def find_mode(posterior: Posterior, start: Floats) -> Mode:
    """By Newton's method with halving. The mode only centres the first proposals, so a search
    that stalls has come close enough."""
    point, scales = start, np.full(len(start), 1e-2)
    if not np.isfinite(posterior.value(point)):
        hint = "The posterior is zero there. Widen the priors, or give initial()."
        raise StataError(1400, "could not find feasible initial values", hint)
    for number in range(_MOST_STEPS):
        value, gradient, hessian = posterior.hessian(point, scales)
        if not np.isfinite(hessian).all():
            hint = "Rescale the variables, or give tighter priors."
            raise StataError(430, "the curvature of the posterior cannot be computed", hint)
        sizes = np.maximum(np.abs(np.diag(hessian)), 1e-100) ** -0.5
        scales = np.where(posterior.space.is_transformed, np.minimum(sizes, 1), sizes)
        values, vectors = np.linalg.eigh(-hessian * sizes * sizes[:, None])
        root = sizes[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-13))
        step = root @ (gradient @ root)
        if number and gradient @ step < _CLOSE_ENOUGH:
            break
        trial = _limited(posterior, step, _LONGEST_LOG_STEP)
        trials = (point + trial / 2**halvings for halvings in range(_MOST_HALVINGS))
        better = next((at for at in trials if posterior.value(at) > value), None)
        if better is None and number:
            break
        point = point if better is None else better
    return Mode(point, root, step)


def endless_parameter(posterior: Posterior, mode: Mode, vague: list[int]) -> int | None:
    """One of the `vague` parameters, along which the posterior does not fall away."""
    if not vague:
        return None
    spreads, top = np.linalg.norm(mode.root, axis=1), posterior.value(mode.point)
    length = np.linalg.norm(np.linalg.solve(mode.root, mode.step))
    directions = [*np.diag(spreads), *mode.root.T, *([mode.step / length] if length else [])]
    for direction in directions:
        if (leader := int(np.abs(direction / spreads).argmax())) not in vague:
            continue
        shift = _limited(posterior, _FAR * direction, _FAR_IN_LOGS)
        farther = posterior.evaluate(np.array([mode.point + shift, mode.point - shift]))[0]
        if farther.max() > top - _LEAST_FALL:
            return leader
    return None


def _limited(posterior: Posterior, step: Floats, longest: float) -> Floats:
    """Shortened so that no log moves by more than `longest`."""
    in_logs = np.abs(step[posterior.space.is_transformed]).max(initial=longest)
    return step * (longest / in_logs)
