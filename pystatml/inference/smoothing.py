"""Cleveland's running line, and the basis of a restricted cubic spline."""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats


def running_line(x: Floats, y: Floats, share: float, is_mean: bool, is_flat: bool) -> Floats:
    """At each x, a fit to the `share` of the rows around it; the window shrinks at the ends.

    `x` (rows) is sorted, and `y` (rows). The weights are tricubes, unless `is_flat`.
    """
    reach, heights = max(int((len(x) * share - 0.5) / 2), 0), np.empty(len(x))
    for row in range(len(x)):
        window = slice(max(row - reach, 0), row + reach + 1)
        gaps, values = x[window] - x[row], y[window]
        widest = 1.0001 * max(-gaps[0], gaps[-1])
        weights = np.ones(len(gaps))
        if widest and not is_flat:
            scaled = np.abs(gaps) / widest
            weights -= scaled * scaled * scaled
            weights *= weights * weights
        weights /= weights.sum()
        heights[row], centre = weights @ values, weights @ gaps
        if widest and not is_mean:
            leverages = weights * (gaps - centre)
            heights[row] -= centre * (leverages @ values) / (leverages @ gaps)
    return heights


def restricted_cubic(x: Floats, knots: Floats) -> list[Floats]:
    """x itself, and a column (rows) for each knot but the last two. It is linear beyond them."""
    cubes = [np.maximum(x - knot, 0) ** 3 for knot in knots]
    before, last = knots[-2:]
    return [x] + [
        (cube - (cubes[-2] * (last - knot) - cubes[-1] * (before - knot)) / (last - before))
        / (last - knots[0]) ** 2
        for knot, cube in zip(knots[:-2], cubes, strict=False)
    ]
