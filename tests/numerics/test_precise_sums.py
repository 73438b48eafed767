import math

import numpy as np
import pytest

from pystatml.numerics import precise_sums


@pytest.fixture(params={False, precise_sums.HAS_WIDE_REGISTERS}, autouse=True)
def either_way(request, monkeypatch):
    monkeypatch.setattr(precise_sums, "HAS_WIDE_REGISTERS", request.param)


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_what_a_double_would_lose_is_kept(axis):
    x = np.array([[1e17, 1, -1e17], [1, 3, 1], [-1e17, 1, 1e17]])
    lines = {None: [x.ravel()], 0: x.T, 1: x}[axis]
    found = precise_sums.precise_sums(x, axis)
    assert found.shape == x.sum(axis, keepdims=True).shape
    assert found.ravel().tolist() == [math.fsum(line) for line in lines]


def test_running_sums_are_right_to_the_last_place():
    x = np.random.default_rng(1).uniform(size=500)
    exact = [math.fsum(x[: count + 1]) for count in range(len(x))]
    np.testing.assert_array_max_ulp(precise_sums.precise_running_sum(x), exact, 1)


def test_no_terms_and_missing_ones():
    assert precise_sums.precise_sums(np.empty((0, 2)), 0).tolist() == [[0, 0]]
    assert precise_sums.precise_running_sum(np.empty(0)).size == 0
    assert np.isnan(precise_sums.precise_running_sum(np.array([1, np.nan, 2]))).tolist() == [
        0,
        1,
        1,
    ]
