"""The sampler: independence Metropolis-Hastings, with Hamiltonian steps where that is not enough.

Both steps leave the posterior exactly invariant. They are tuned during the burn-in only.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pystatml.inference.bayes.posterior import Mode, Posterior
from pystatml.inference.bayes.proposals import Proposal, fitted_proposal
from pystatml.inference.bayes.simulated import Simulated
from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats

#: A chain advances by this many iterations at most, whoever runs it.
_STRETCH = 250
# A simulated likelihood gets new random numbers after this many iterations.
_BETWEEN_REFRESHES = 16
_FIRST_WINDOW = 100
# With a lower acceptance rate, each independent proposal is followed by a Hamiltonian step.
_GOOD_ACCEPTANCE = 0.5
_HAMILTONIAN_ACCEPTANCE = 0.8
_MOST_LEAPS = 32
_SHORTEST_GUIDED_LEAP, _WALKING_STEPS = 0.1, 4


class Schedule(NamedTuple):
    burnin: int
    size: int
    thinning: int

    @property
    def iterations(self) -> int:
        return self.burnin + (self.size - 1) * self.thinning + 1

    @property
    def tunings(self) -> list[int]:
        """The iterations after which the proposal is fitted anew: windows that double."""
        ends, end = [], self.burnin
        while end >= _FIRST_WINDOW:
            ends.append(end)
            end //= 2
        return ends[::-1]


class Stretch(NamedTuple):
    """The draws that a chain kept in one advance."""

    points: Floats  # draws x working parameters
    log_likelihoods: Floats  # draws


@dataclass(frozen=True)
class Target:
    """The posterior in standard units: the mode is zero, and its curvature the identity."""

    posterior: Posterior
    mode: Mode

    def using(self, likelihood: Likelihood) -> Target:
        return Target(replace(self.posterior, likelihood=likelihood), self.mode)

    def working(self, standard: Floats) -> Floats:
        return self.mode.point + standard @ self.mode.root.T

    def standard(self, working: Floats) -> Floats:
        return np.linalg.solve(self.mode.root, working - self.mode.point).astype(np.float64)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        return self.posterior.evaluate(self.working(points))

    def gradient(self, point: Floats) -> tuple[float, float, Floats]:
        scales = np.linalg.norm(self.mode.root, axis=1)
        value, fit, gradient = self.posterior.gradient(self.working(point), scales)
        return value, fit, gradient @ self.mode.root


class Chain:
    """All the state of one chain, so that it can move between processes."""

    def __init__(
        self,
        target: Target,
        schedule: Schedule,
        start: Floats,
        random: np.random.Generator,
        walks: bool,
    ) -> None:
        """`start` (working parameters)."""
        self.schedule, self.done = schedule, 0
        #: Whether it takes Hamiltonian steps too. A burn-in too short to tell leaves them on.
        self.takes_local_steps = not schedule.tunings
        #: Whether random-walk steps stand in for them, since the gradient is too rough a guide.
        self.walks = walks
        self._random, self._point = random, target.standard(start)
        self._value, self._fit = (float(x[0]) for x in target.evaluate(self._point[None]))
        self._proposal = Proposal.at_mode(len(start))
        self._leap, self._leaps_tuned = len(start) ** -0.25, 0
        self._history: list[Floats] = []
        self._shifts: Floats | None = None
        # Since the last tuning.
        self._tried = self._accepted = self._moved = 0

    @property
    def is_finished(self) -> bool:
        return self.done == self.schedule.iterations

    @property
    def acceptance_rate(self) -> float:
        """The share of the iterations after the burn-in in which the chain moved."""
        return self._moved / self._tried

    def advance(self, target: Target) -> Stretch:
        burnin, _, thinning = schedule = self.schedule
        ends = (*schedule.tunings, burnin, schedule.iterations, self.done + _STRETCH)
        numbers = np.arange(self.done, min(end for end in ends if end > self.done))
        if isinstance(likelihood := target.posterior.likelihood, Simulated):
            points, fits = self._iterate_simulated(target, likelihood, len(numbers))
        else:
            points, fits = self._iterate(target, len(numbers))
        self.done += len(numbers)
        if self.done <= burnin:
            self._history.append(points)
        if self.done in schedule.tunings:
            self._tune()
        if self.done in (*schedule.tunings, burnin):
            self._tried = self._accepted = self._moved = 0
        kept = (numbers >= burnin) & ((numbers - burnin) % thinning == 0)
        return Stretch(target.working(points[kept]), fits[kept])

    def _iterate_simulated(
        self, target: Target, likelihood: Simulated, count: int
    ) -> tuple[Floats, Floats]:
        if self._shifts is not None:
            likelihood = likelihood.shifted(self._shifts)
        runs = []
        for first in range(0, count, _BETWEEN_REFRESHES):
            b = target.posterior.arguments(target.working(self._point))
            likelihood, fit = likelihood.refreshed(b, self._random)
            self._value, self._fit = self._value + fit - self._fit, fit
            length = min(_BETWEEN_REFRESHES, count - first)
            runs.append(self._iterate(target.using(likelihood), length))
        self._shifts = likelihood.shifts
        points, fits = map(np.concatenate, zip(*runs, strict=True))
        return points, fits

    def _iterate(self, target: Target, count: int) -> tuple[Floats, Floats]:
        candidates = self._proposal.draw(count, self._random)
        values, candidate_fits = target.evaluate(candidates)
        weights = values - self._proposal.log_density(candidates)
        thresholds = -self._random.standard_exponential(count)
        points, fits, weight = np.empty_like(candidates), np.empty(count), self._weight()
        for i in range(count):
            if moved := bool(weights[i] - weight > thresholds[i]):
                self._point, self._value, self._fit = candidates[i], values[i], candidate_fits[i]
                weight = weights[i]
                self._accepted += 1
            step = self._walk if self.walks else self._hamiltonian_step
            if self.takes_local_steps and step(target):
                moved, weight = True, self._weight()
            self._moved += moved
            points[i], fits[i] = self._point, self._fit
        self._tried += count
        return points, fits

    def _weight(self) -> float:
        return self._value - float(self._proposal.log_density(self._point[None])[0])

    def _hamiltonian_step(self, target: Target) -> bool:
        """About a quarter of an orbit, after which a normal posterior has forgotten the start."""
        random, factor = self._random, self._proposal.factor
        # Leaps of varied length get through both the narrow and the wide parts of a posterior.
        leap = self._leap * random.uniform(0.4, 1.4)
        leaps = min(math.ceil(random.uniform(1.0, 2.0) / leap), _MOST_LEAPS)
        point, momentum = self._point, random.standard_normal(len(factor))
        before = self._value - momentum @ momentum / 2
        value, fit, gradient = target.gradient(point)
        for _ in range(leaps):
            momentum = momentum + leap / 2 * gradient @ factor
            point = point + leap * factor @ momentum
            value, fit, gradient = target.gradient(point)
            momentum = momentum + leap / 2 * gradient @ factor
            if not np.isfinite(value + momentum.sum()):
                break
        gain = float(value - momentum @ momentum / 2 - before)
        chance = math.exp(min(gain, 0.0)) if np.isfinite(gain) else 0.0
        if self.done < self.schedule.burnin:
            self._leaps_tuned += 1
            change = (chance - _HAMILTONIAN_ACCEPTANCE) / math.sqrt(self._leaps_tuned)
            self._leap = min(self._leap * math.exp(change), 1.5)
            is_guided = isinstance(target.posterior.likelihood, Simulated)
            self.walks = is_guided and self._leap < _SHORTEST_GUIDED_LEAP
        if is_accepted := random.random() < chance:
            self._point, self._value, self._fit = point, value, fit
        return is_accepted

    def _walk(self, target: Target) -> bool:
        """Random-walk Metropolis steps, at the scale that is best for a normal posterior."""
        random, factor, moved = self._random, self._proposal.factor, False
        for _ in range(_WALKING_STEPS):
            shift = factor @ random.standard_normal(len(factor)) * 2.38 / math.sqrt(len(factor))
            (value,), (fit,) = target.evaluate((self._point + shift)[None])
            if value - self._value > -random.standard_exponential():
                self._point, self._value, self._fit, moved = self._point + shift, value, fit, True
        return moved

    def _tune(self) -> None:
        draws = np.vstack(self._history)
        self._proposal = fitted_proposal(draws[len(draws) // 8 :])
        self.takes_local_steps = self._accepted < _GOOD_ACCEPTANCE * self._tried
        self._leaps_tuned = min(self._leaps_tuned, 20)
        if self.done == self.schedule.burnin:
            self._history = []


def likely_points(target: Target, count: int, random: np.random.Generator) -> Floats:
    """Count x working parameters: roughly posterior draws, by importance resampling."""
    proposal = Proposal.at_mode(len(target.mode.point))
    points = proposal.draw(3 * count, random)
    weights = target.evaluate(points)[0] - proposal.log_density(points)
    return target.working(points[np.argsort(-weights - random.gumbel(size=len(points)))[:count]])


def dispersed_start(target: Target, random: np.random.Generator) -> Floats:
    """A start wider than the posterior, so that chains which agree have shown something."""
    shift = 2 * random.standard_normal(len(target.mode.point))
    while not np.isfinite(target.posterior.value(target.working(shift))):
        shift /= 2
    return target.working(shift)
