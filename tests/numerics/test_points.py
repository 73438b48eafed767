from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pystatml.numerics.points import first_primes, halton


def radical_inverse(index, prime):
    return (index % prime + radical_inverse(index // prime, prime)) / prime if index else Fraction()


def test_first_primes():
    assert first_primes(0) == []
    assert first_primes(10) == [2, 3, 5, 7, 11, 13, 17, 19, 23, 29]
    assert first_primes(1000)[-1] == 7919


@given(st.sampled_from([2, 3, 5, 17, 251, 257]), st.integers(0, 10**10), st.integers(0, 300))
def test_halton_points_are_correctly_rounded(prime, first, count):
    exact = [float(radical_inverse(first + k, prime)) for k in range(count)]
    assert halton(prime, first, count).tolist() == exact


def test_halton_refuses_a_base_of_one():
    with pytest.raises(ValueError, match="out of range"):
        halton(1, 1, 5)
