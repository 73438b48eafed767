"""How far to go in a given direction, by Stata's rule."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pystatml.inference.likelihood import Likelihood
from pystatml.numerics.arrays import Floats

_MOST_HALVINGS = 50
_MOST_EXTENSIONS = 40
FIRST_EXTENSION = 0.125
#: A longer Newton step must gain this share of the likelihood. Otherwise the coefficient of an
#: empty cell would run on until its curvature is lost in rounding.
WORTH_EXTENDING = 1e-9
# A longer step is in vain if it is expected to lose this share of what the tangent adds on the way.
_CLEAR_LOSS = 0.03
_NEARLY_PARABOLIC = 0.04
# A gain this small, relative to the likelihood, is lost in the rounding of its sum.
ROUNDING = 1e-13
# The share by which a corrected rough bend may still be off: a least one, and a multiple of the
# error that was corrected. Beyond the most, the rough likelihood is no guide.
_LEAST_DOUBT, _DOUBT_BY_ERROR, _MOST_DOUBT = 0.03, 2.0, 0.5

Values = Callable[[Floats], float]


class Step(NamedTuple):
    point: Floats
    value: float
    #: The multiple of the direction that was taken; zero if none helped.
    length: float


def search_line(
    value_at: Values,
    start: Step,
    direction: Floats,
    slope: float,
    extend: bool,
    rounding: float = ROUNDING,
    least_gain: float = 0.0,
    first_extension: float = FIRST_EXTENSION,
    worth_extending: float = WORTH_EXTENDING,
    hurries: bool = False,
) -> Step:
    """Halve a step that fails; lengthen one that helps to 1.125, 1.375, 1.875, ... if `extend`.

    With a first extension of 1, the lengths are 2, 4, 8, ... instead.
    Halving ends where a step could gain no more than `least_gain`, or than rounding hides.
    With `hurries`, a longer step that is clearly in vain is not tried.
    """

    def attempt(length: float) -> Step:
        point = start.point + length * direction
        value = value_at(point)
        return Step(point, value if np.isfinite(value) else -np.inf, length)

    noise = rounding * (1 + abs(start.value))
    best = attempt(1.0)
    if slope < noise:  # the derivatives know better than the values can show
        return best if best.value > start.value - 100 * noise else start._replace(length=0.0)
    if best.value > start.value:
        for turn in range(_MOST_EXTENSIONS if extend else 0):
            length = best.length + first_extension * 2**turn
            if hurries and _is_in_vain(length, best.length, (best.value - start.value) / slope):
                break
            longer = attempt(length)
            if longer.value <= best.value + worth_extending * abs(best.value):
                break
            best = longer
        return best
    for _ in range(_MOST_HALVINGS):
        best = attempt(best.length / 2)
        if best.value > start.value:
            return best
        if best.length * slope < max(noise, least_gain):
            break
    return start._replace(length=0.0)


def _is_in_vain(length: float, reached: float, gain: float) -> bool:
    """By Newton's parabola, and a quartic term that explains the `gain` at the length `reached`.

    Gains are in multiples of the slope at the start. A cubic term would promise too little: a
    logit has none at zero.
    """
    quartic = (gain - reached + reached**2 / 2) / reached**4
    expected = length - length**2 / 2 + quartic * length**4
    return abs(quartic) < _NEARLY_PARABOLIC and expected < gain - _CLEAR_LOSS * (length - reached)


class RoughLine:
    """Finds the step of Stata's rule with one true value, where a rough likelihood is at hand.

    The true value and slope at the start are known, so only the bend away from the tangent is in
    doubt. The rough bend proposes a step, and the true value there corrects it. The rule merely
    compares values, so a step is certain if it is taken both with more bend and with less.
    """

    def __init__(self, rough: Likelihood, start: Step, gradient: Floats) -> None:
        """`gradient` (parameters) is the true one at the start."""
        self._rough, self._start, self._gradient = rough, start, gradient
        self._rough_value, self._rough_gradient = rough.gradient(start.point)
        self._bends: dict[bytes, float] = {}
        self._is_far = True  # while every trial has been below the start even at its ceiling

    def step(self, search: Callable[[Values], Step], value_at: Values, first_value: Values) -> Step:
        """`search` applies the rule. The true values come from `value_at`, except at the proposed
        step: `first_value` may work out more there, since the step is nearly always taken."""
        guess = search(lambda point: self._tangent(point) + self._bend(point))
        if not (guess.length and (anchor := self._bend(guess.point))):
            return search(value_at)
        value = first_value(guess.point)
        true_bend = value - self._tangent(guess.point)
        ratio = true_bend / anchor
        doubt = _LEAST_DOUBT + _DOUBT_BY_ERROR * abs(ratio - 1)
        if not doubt < _MOST_DOUBT:
            return search(value_at)

        def estimate(side: int, point: Floats) -> float:
            more = ratio * (self._bend(point) - anchor)
            return self._tangent(point) + true_bend + more * (1 + side * np.sign(more) * doubt)

        def trial(point: Floats) -> float:
            if np.array_equal(point, guess.point):
                return value
            return value_at(point) if estimate(1, point) >= self._start.value else -np.inf

        if all(search(partial(estimate, side)).length == guess.length for side in (-1, 1)):
            return guess._replace(value=value)
        return search(trial)

    def _tangent(self, point: Floats) -> float:
        return self._start.value + float(self._gradient @ (point - self._start.point))

    def _bend(self, point: Floats) -> float:
        if (key := point.tobytes()) not in self._bends:
            self._is_far = self._is_far and self._rough.ceiling(point) < self._start.value
            value = -np.inf if self._is_far else self._rough.value(point)
            rise = float(self._rough_gradient @ (point - self._start.point))
            self._bends[key] = value - self._rough_value - rise
        return self._bends[key]
