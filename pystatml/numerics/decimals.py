"""The typed face of cython_ext/decimals.pyx."""

from __future__ import annotations

from collections.abc import Callable

from pystatml.numerics.arrays import Floats


def decimal_texts(values: Floats, is_float: bool, otherwise: Callable[[float], str]) -> list[str]:
    """Each value in 8 digits for a float and 16 for a double, or one more where those lose a bit.

    `otherwise` writes the missing values, those that need an exponent, and those near a tie.
    `values` (rows).
    """
    from pystatml.numerics.compiled import decimals

    return decimals.decimal_texts(values, is_float, otherwise)
