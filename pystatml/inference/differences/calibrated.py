"""First and second derivatives of a log likelihood that gives only its values.

The function takes a move away from a centre, and returns one value for each unit. A step is
right when it bends the values by a set small share of their size, whatever the units of the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Floats

FLAT_REGION = "flat or discontinuous region encountered"
DOUBLE_PRECISION = float(np.finfo(np.float64).eps)
FLOAT_PRECISION = float(np.finfo(np.float32).eps)

# A step is kept if its effect is within this factor of the aim.
_LEEWAY = 256
# An effect below this share of the aim, from the longest step, is rounding: the axis is flat.
_NEGLIGIBLE = 1e-4
# As multiples of the centre's size plus one.
_FIRST_STEP, _LONGEST_STEP = 2e-4, 1e4
_LARGEST_SQUARABLE = 1e150
_MOST_TRIES = 24
# Below this eigenvalue of the scaled Hessian, errors of differencing show in its inverse.
_ILL_CONDITIONED = 1e-3
# Below this one, it cannot be told from zero.
_UNRESOLVED = 1e-11
_MOST_ROTATIONS = 3

#: It may return further rows below the values, which are then differentiated with them.
Function: TypeAlias = Callable[[Floats], Floats]


class Surface(NamedTuple):
    function: Function
    #: The function at no move.
    centre: Floats
    #: The size of the centre's coordinate on each axis.
    sizes: Floats
    #: Values are taken to be at least this large, when their rounding error is judged.
    floor: float


class _Probe(NamedTuple):
    step: float
    up: Floats
    down: Floats

    @property
    def slope(self) -> Floats:
        return (self.up - self.down) / (2 * self.step)


class Differences:
    """Central differences. Each axis keeps its step from one centre to the next."""

    def __init__(self, names: Sequence[str], precision: float = DOUBLE_PRECISION) -> None:
        """The names of the axes are for messages; `precision` is that of the values."""
        self._names = names
        self._precision = precision
        self._steps = np.full(len(names), np.nan)
        #: At how many centres each axis was flat; -1 once it has mattered.
        self._times_flat = np.zeros(len(names), dtype=int)

    def slopes(self, surface: Surface) -> Floats:
        """The first derivatives, with the axes as a new first dimension."""
        slopes = np.zeros((len(self._names), *surface.centre.shape))
        for axis, probe in self._probes(surface).items():
            slopes[axis] = probe.slope
        return slopes

    def expansion(
        self, surface: Surface, weights: Floats, will_do: Callable[[Floats], bool] | None = None
    ) -> tuple[Floats, Floats]:
        """The first (axes x units) and second (axes x axes x units) derivatives.

        Where the weighted Hessian is nearly singular, they are taken again along its eigenvectors,
        unless the caller finds that the second derivatives will do as they are.
        """
        slopes, hessians = _expansion(surface, self._probes(surface))
        if not is_ill_conditioned(hessians @ weights) or (will_do and will_do(hessians)):
            return slopes, hessians
        turn = np.eye(len(self._names))
        for _ in range(_MOST_ROTATIONS):
            turn = turn @ _eigenaxes(hessians @ weights)[1]
            slopes, hessians = self._turned_expansion(surface, turn)
            back, turned = np.linalg.inv(turn), hessians @ weights
            # No turn cures a true ridge, and the ever longer steps along it would cost digits.
            is_ridge = is_ill_conditioned(back.T @ turned @ back, _UNRESOLVED)
            if is_ridge or not is_ill_conditioned(turned):
                break
        return back.T @ slopes, np.einsum("ai,abn,bj->ijn", back, hessians, back, optimize=True)

    def _turned_expansion(self, surface: Surface, turn: Floats) -> tuple[Floats, Floats]:
        """Steps along a ridge are long, so their leading error is extrapolated away."""
        names = [self._names[axis] for axis in np.abs(turn).argmax(axis=0)]
        turned = surface._replace(
            function=lambda move: surface.function(turn @ move),
            sizes=np.abs(np.linalg.inv(turn)) @ surface.sizes,
        )
        long = Differences(names, self._precision)._probes(turned)
        short = {axis: _probe(turned, axis, probe.step / 2) for axis, probe in long.items()}
        coarse, fine = _expansion(turned, long), _expansion(turned, short)
        return (4 * fine[0] - coarse[0]) / 3, (4 * fine[1] - coarse[1]) / 3

    def _probes(self, surface: Surface) -> dict[int, _Probe]:
        """One for each axis that is not flat. A start may be flat by chance, but not two points."""
        probes = {}
        for axis, name in enumerate(self._names):
            if probe := self._calibrated(surface, axis):
                probes[axis], self._times_flat[axis] = probe, -1
            elif self._times_flat[axis] >= 0:
                self._times_flat[axis] += 1
            if self._times_flat[axis] > 1:
                raise _no_derivatives(FLAT_REGION, f"The likelihood does not change with {name}.")
        return probes

    def _calibrated(self, surface: Surface, axis: int) -> _Probe | None:
        size = surface.sizes[axis] + 1
        step = self._steps[axis] if self._steps[axis] > 0 else _power_of_two(_FIRST_STEP * size)
        too_short, too_long, fallback = 0.0, _power_of_two(2 * _LONGEST_STEP * size), None
        for _ in range(_MOST_TRIES):
            probe = _probe(surface, axis, step)
            effect = _effect(surface, probe) / (2 * math.sqrt(self._precision))
            if 1 / _LEEWAY <= effect <= _LEEWAY:
                self._steps[axis] = _power_of_two(step / math.sqrt(effect))
                return probe
            if effect < 1:
                too_short, fallback = step, probe if effect > _NEGLIGIBLE else None
            else:
                too_long = step
            step = _next_step(step, effect, too_short, too_long)
            if not too_short < step < too_long:
                break
        if not too_short:
            raise _discontinuity(self._names[axis], is_missing=math.isnan(effect))
        return fallback


def _probe(surface: Surface, axis: int, step: float) -> _Probe:
    move = step * np.eye(len(surface.sizes))[axis]
    return _Probe(step, surface.function(move), surface.function(-move))


def _effect(surface: Surface, probe: _Probe) -> float:
    """The relative change of second order; the slope stands in where the values are linear."""
    centre, up, down = (np.atleast_2d(each)[0] for each in (surface.centre, probe.up, probe.down))
    level = max(float(np.abs(centre).mean()), surface.floor)
    rise = (up - down) / (2 * level)
    effect = float(np.abs(up + down - 2 * centre).mean() / level + rise @ rise / len(rise))
    return effect if math.isfinite(effect) else math.nan


def _next_step(step: float, effect: float, too_short: float, too_long: float) -> float:
    factor = 1 / 64 if math.isnan(effect) else 1 / math.sqrt(effect + 1e-9)
    guess = min(_power_of_two(step * max(factor, 1e-4)), too_long / 2)
    is_stuck = too_short and (guess <= too_short or guess == too_long / 2)
    return _power_of_two(math.sqrt(too_short * too_long)) if is_stuck else guess


def _power_of_two(step: float) -> float:
    """Such a step is added to a large coordinate without rounding."""
    return 2.0 ** round(math.log2(min(step, _LARGEST_SQUARABLE)))


def _expansion(surface: Surface, probes: dict[int, _Probe]) -> tuple[Floats, Floats]:
    count, centre = len(surface.sizes), surface.centre
    slopes, hessians = np.zeros((count, len(centre))), np.zeros((count, count, len(centre)))
    moves, excess = np.zeros((count, count)), {}
    for axis, probe in probes.items():
        moves[axis, axis], excess[axis] = probe.step, (probe.up - centre) + (probe.down - centre)
        slopes[axis], hessians[axis, axis] = probe.slope, excess[axis] / probe.step**2
    for i, j in combinations(probes, 2):
        # Two more values, along either diagonal: near a boundary only one may be feasible.
        for sign in (1, -1):
            move = moves[i] + sign * moves[j]
            joint = (surface.function(move) - centre) + (surface.function(-move) - centre)
            if np.isfinite(joint).all():
                break
        area = 2 * sign * probes[i].step * probes[j].step
        hessians[i, j] = hessians[j, i] = (joint - excess[i] - excess[j]) / area
    return slopes, hessians


def is_ill_conditioned(hessian: Floats, least: float = _ILL_CONDITIONED) -> bool:
    if len(hessian) < 2 or not np.isfinite(hessian).all():
        return False
    return bool(np.any(np.abs(_eigenaxes(hessian)[0]) < least))


def without_ridges(gradient: Floats, hessian: Floats) -> tuple[Floats, Floats]:
    """Where the curvature is no more than the error of differencing, it becomes slightly upward.

    Rounding could otherwise pass a ridge off as a maximum. The axes must be of like importance.
    """
    diagonal = np.abs(np.diag(hessian))
    if not (np.isfinite(hessian).all() and diagonal.all()):
        return gradient, hessian
    scale = np.sqrt(diagonal)
    eigenvalues, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    is_ridge = np.abs(eigenvalues) < _UNRESOLVED
    ridges = vectors[:, is_ridge] * scale[:, None]
    slopes = (gradient / scale) @ vectors[:, is_ridge]
    lift = (ridges * (_UNRESOLVED - eigenvalues[is_ridge])) @ ridges.T
    return gradient - ridges @ slopes, hessian + lift


def _eigenaxes(hessian: Floats) -> tuple[Floats, Floats]:
    """The scaled eigenvalues, and their axes as columns of unit length. Flat axes stay put."""
    curved = np.flatnonzero(np.diag(hessian))
    block, scale = np.ix_(curved, curved), np.sqrt(np.abs(np.diag(hessian)[curved]))
    eigenvalues, vectors = np.linalg.eigh(hessian[block] / np.outer(scale, scale))
    axes = np.eye(len(hessian))
    axes[block] = vectors / scale[:, None]
    return eigenvalues, axes / np.linalg.norm(axes, axis=0)


def _discontinuity(name: str, is_missing: bool) -> StataError:
    if is_missing:
        hint = f"The least change of {name} makes the likelihood missing: it is on a boundary."
        return _no_derivatives("discontinuous region with missing values encountered", hint)
    hint = f"The likelihood jumps at the least change of {name}. Are new draws made at each call?"
    return _no_derivatives("flat or discontinuous region encountered", hint)


def _no_derivatives(reason: str, hint: str) -> StataError:
    return StataError(430, f"could not calculate numerical derivatives\n{reason}", hint)
