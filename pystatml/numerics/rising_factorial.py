"""ln Gamma(m + y) - ln Gamma(m), and its derivatives by m, for m > 0 and y >= 0.

Subtracting two log-gammas would leave no digits where m is large, as in a negative binomial that
is nearly a Poisson. Here m is raised by the recurrence, and Stirling's series is differenced term
by term. Every function is elementwise, and broadcasts its arguments.
"""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats

_SHIFT = 12
# The coefficient of x^-power in Stirling's series; from x = 12 on, the rest is below 1e-14.
_SERIES = ((1, 1 / 12), (3, -1 / 360), (5, 1 / 1260), (7, -1 / 1680), (9, 1 / 1188))


def log_rising(m: Floats, y: Floats) -> Floats:
    low = m + _SHIFT
    total = (low - 0.5) * np.log1p(y / low) + y * (np.log(low + y) - 1)
    for power, coefficient in _SERIES:
        total += coefficient * ((low + y) ** -power - low**-power)
    for step in range(_SHIFT):
        total -= np.log1p(y / (m + step))
    return total


def log_rising_slopes(m: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives."""
    low = m + _SHIFT
    near, far = 1 / low, 1 / (low + y)
    gap = y * near * far
    first, second = np.log1p(y * near) + gap / 2, -gap * (1 + (near + far) / 2)
    for power, coefficient in _SERIES:
        first -= power * coefficient * (far ** (power + 1) - near ** (power + 1))
        second += power * (power + 1) * coefficient * (far ** (power + 2) - near ** (power + 2))
    for step in range(_SHIFT):
        near, far = 1 / (m + step), 1 / (m + step + y)
        gap = y * near * far
        first += gap
        second -= gap * (near + far)
    return first, second


def log_factorial(y: Floats) -> Floats:
    return log_rising(np.ones(1), y)
