"""How far to go in a given direction, by Stata's rule."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.numerics.arrays import Floats

_MOST_HALVINGS = 50
_MOST_EXTENSIONS = 40
FIRST_EXTENSION = 0.125
#: A longer Newton step must gain this share of the likelihood. Otherwise the coefficient of an
#: empty cell would run on until its curvature is lost in rounding.
WORTH_EXTENDING = 1e-9
# A gain this small, relative to the likelihood, is lost in the rounding of its sum.
ROUNDING = 1e-13


class Step(NamedTuple):
    point: Floats
    value: float
    #: The multiple of the direction that was taken; zero if none helped.
    length: float


def search_line(
    value_at: Callable[[Floats], float],
    start: Step,
    direction: Floats,
    slope: float,
    extend: bool,
    rounding: float = ROUNDING,
    least_gain: float = 0.0,
    first_extension: float = FIRST_EXTENSION,
    worth_extending: float = WORTH_EXTENDING,
) -> Step:
    """Halve a step that fails; lengthen one that helps to 1.125, 1.375, 1.875, ... if `extend`.

    With a first extension of 1, the lengths are 2, 4, 8, ... instead.
    Halving ends where a step could gain no more than `least_gain`, or than rounding hides.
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
            longer = attempt(best.length + first_extension * 2**turn)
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
