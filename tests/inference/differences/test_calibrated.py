import numpy as np
import pytest

from pystatml.errors import StataError
from pystatml.inference.differences.calibrated import FLOAT_PRECISION, Differences, Surface


def surface(function, point):
    point = np.array(point, dtype=float)

    def moved(move):
        with np.errstate(all="ignore"):
            return np.atleast_1d(function(*(point + move))).astype(float)

    return Surface(moved, moved(0), np.abs(point), 0.01)


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1, 1e6])
def test_the_step_follows_the_scale(scale):
    def gamma_kernel(a, b):
        return np.log(a / scale) * b - a / scale - b**2

    slopes, bends = Differences("ab").expansion(surface(gamma_kernel, [2 * scale, 3]), np.ones(1))
    units = np.array([scale, 1])
    np.testing.assert_allclose(slopes[:, 0] * units, [0.5, np.log(2) - 6], rtol=1e-5)
    scaled = bends[..., 0] * np.outer(units, units)
    np.testing.assert_allclose(scaled, [[-0.75, 0.5], [0.5, -2]], rtol=1e-4)


def test_a_second_visit_needs_two_values_for_each_axis_and_pair():
    calls = []

    def counted(*point):
        calls.append(point)
        return -np.exp(point).sum() - np.prod(point)

    differences, around = Differences("abcd"), surface(counted, [0.1, 0.2, 0.3, 0.4])
    differences.slopes(around)
    calls.clear()
    differences.expansion(around, np.ones(1))
    assert len(calls) == 2 * 4 + 2 * 6


def test_a_narrow_ridge_is_inverted_accurately():
    years = np.arange(1990.0, 2000)
    around = surface(lambda a, b: -np.cosh(a + b * years).sum(), [-199.5, 0.1])
    design = np.column_stack([np.ones(10), years])
    exact = -(design.T * np.cosh(design @ [-199.5, 0.1])) @ design
    found = Differences("ab").expansion(around, np.ones(1))[1][..., 0]
    np.testing.assert_allclose(np.linalg.inv(found), np.linalg.inv(exact), rtol=1e-4)


def test_values_in_single_precision():
    around = surface(lambda a: np.float32(-np.exp(a)), [0.7])
    bend = Differences("a", FLOAT_PRECISION).expansion(around, np.ones(1))[1].item()
    assert bend == pytest.approx(-np.exp(0.7), rel=2e-3)


def test_an_axis_may_be_flat_once():
    differences, around = Differences("ab"), surface(lambda a, b: -(a**2), [1, 1])
    assert differences.slopes(around)[:, 0] == pytest.approx([-2, 0])
    with pytest.raises(StataError, match="does not change with b"):
        differences.slopes(around)


@pytest.mark.parametrize(
    ("function", "saying"), [(np.sqrt, "on a boundary"), (lambda a: a > 0, "jumps")]
)
def test_points_without_a_derivative(function, saying):
    with pytest.raises(StataError, match=saying):
        Differences("a").slopes(surface(function, [0]))
