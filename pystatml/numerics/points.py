"""Halton sequences."""

from __future__ import annotations

from itertools import takewhile
from math import isqrt

import numpy as np

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats

LARGEST_BASE = 10**6


def first_primes(count: int) -> list[int]:
    primes: list[int] = []
    candidate = 2
    while len(primes) < count:
        if _has_no_factor(candidate, primes):
            primes.append(candidate)
        candidate += 1
    return primes


def is_prime(number: float) -> bool:
    """For the bases that users give, which must also lie below `LARGEST_BASE`."""
    if not 2 <= number < LARGEST_BASE or number % 1:
        return False
    return all(number % factor for factor in range(2, isqrt(int(number)) + 1))


def _has_no_factor(number: int, primes: list[int]) -> bool:
    return all(number % prime for prime in takewhile(lambda p: p * p <= number, primes))


def halton(prime: int, first_index: int, count: int) -> Floats:
    """The radical inverses of first_index, first_index + 1, ...; index 1 gives 1 / prime.

    Returns (count).
    """
    if prime < 2 or first_index < 0 or (first_index + count) * prime >= 2**63:
        raise ValueError("the base or the index of a Halton sequence is out of range")
    points = np.empty(count)
    kernels.load("points").halton(points, prime, first_index)
    return points
