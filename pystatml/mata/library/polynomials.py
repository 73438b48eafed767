"""Polynomials. Each is a row of coefficients, with the constant first."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from pystatml.mata.library.registry import builtin
from pystatml.numerics.arrays import Floats


@builtin("polytrim", "v")
def trimmed(coefficients: Floats) -> Floats:
    kept = np.trim_zeros(coefficients, "b")
    return kept[None] if len(kept) else np.zeros((1, 1))


@builtin("polyadd", "v v")
def total(first: Floats, second: Floats) -> Floats:
    return trimmed(np.asarray(polynomial.polyadd(first, second), float))


builtin("polyeval", "v R")(lambda coefficients, x: polynomial.polyval(x, coefficients))
builtin("polymult", "v v")(lambda first, second: trimmed(np.convolve(first, second)))
builtin("polyderiv", "v i")(lambda c, order: trimmed(polynomial.polyder(c, order)))
builtin("polyinteg", "v i")(lambda c, order: trimmed(polynomial.polyint(c, order)))
