"""Sums of terms that are known by their logarithms."""

from __future__ import annotations

import numpy as np

from pystatml.numerics.arrays import Floats


def log_sum_and_shares(logs: Floats) -> tuple[Floats, Floats]:
    """The log of the sum over the first axis, and each term's share of that sum.

    (terms x ...) -> (...), (terms x ...).
    """
    largest = logs.max(axis=0)
    terms = np.exp(logs - largest)
    total = terms.sum(axis=0)
    return largest + np.log(total), terms / total
