import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss

from pystatml.errors import StataError
from pystatml.numerics.quadrature import gauss_hermite, product_grid


@pytest.mark.parametrize("points", [1, 2, 7, 12, 50, 300])
def test_rule_agrees_with_numpy(points):
    nodes, weights = gauss_hermite(points)
    expected_nodes, expected_weights = hermegauss(points)
    np.testing.assert_allclose(nodes, expected_nodes, atol=1e-13)
    np.testing.assert_allclose(weights, expected_weights / np.sqrt(2 * np.pi), rtol=1e-10)


def test_product_grid_integrates_mixed_moments():
    (x, y, z), weights = product_grid(4, 3)
    assert len(weights) == 64
    assert weights @ (x**2 * y**4 * z**6) == pytest.approx(1 * 3 * 15)
    assert weights @ (x * y**2) == pytest.approx(0, abs=1e-15)


def test_a_huge_grid_is_refused_with_its_size_and_the_way_out():
    with pytest.raises(StataError, match=r"13,841,287,201 nodes.*\n.*Simulate"):
        product_grid(7, 12, "Simulate.")


@pytest.mark.parametrize("points", [0, 301])
def test_points_out_of_range_are_refused(points):
    with pytest.raises(StataError, match="from 1 to 300"):
        gauss_hermite(points)
