import numpy as np
import pytest

from pystatml.inference.delta import delta_method, propagated
from pystatml.inference.differences.by_standard_errors import slopes


@pytest.mark.parametrize(
    ("function", "derivative", "b", "error"),
    [
        (np.exp, np.exp, 1e-13, 1.0),
        (np.exp, np.exp, 0.3, 1e4),
        (np.reciprocal, lambda b: -(b**-2), 1e-6, 1.0),
        (np.log, np.reciprocal, 1e-9, 0.1),
        (np.sqrt, lambda b: 0.5 / np.sqrt(b), 1e12, 1e8),
        (lambda b: np.tanh(1e9 * b), lambda b: 1e9 / np.cosh(1e9 * b) ** 2, 1e-9, 3e-10),
    ],
)
def test_steps_suit_any_scale(function, derivative, b, error):
    with np.errstate(invalid="ignore"):
        found = delta_method(function, np.array([b]), np.array([[error**2]]))
    assert found.V.item() == pytest.approx((derivative(b) * error) ** 2, rel=2e-7, abs=0)


def test_a_smooth_function_takes_two_evaluations_for_each_free_coefficient():
    points = []

    def function(b):
        points.append(b)
        return np.array([b[0] * b[1], np.nan])

    jacobian = slopes(function, np.array([2.0, 3.0, 0.0]), np.diag([0.01, 0.04, 0]))
    assert jacobian[0] == pytest.approx([3, 2, 0])
    assert np.isnan(jacobian[1, :2]).all()
    assert len(points) == 5


def test_a_constrained_combination_has_no_variance():
    direction = np.array([0.7, -0.3]) / 3
    variance = propagated(np.array([[0.3, 0.7], [1, 0]]), np.outer(direction, direction))
    assert variance.tolist() == [[0, 0], [0, pytest.approx(direction[0] ** 2)]]
