"""The searches beyond Stata's path, on problems whose maxima are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pystatml.errors import StataError
from pystatml.inference.constraints import Constraints
from pystatml.inference.edges import Edge
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.maximize import Controls
from pystatml.inference.rescue import Search

PATTERNS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]], dtype=float)
EDGE = Edge(lambda theta: np.tensordot(theta, PATTERNS, 1), lambda theta: PATTERNS, [0, 1, 2])


class Nearest(Likelihood):
    """Its maximum is the positive semidefinite matrix nearest to a target."""

    weights = np.ones(1)

    def __init__(self, target):
        self.target = np.array(target, dtype=float)

    def contributions(self, b):
        gap = EDGE.matrix(b) - self.target
        return np.array([-10 * np.sum(gap**2) - 50 if EDGE.room(b) > 0 else np.nan])

    def scores(self, b):
        return -20 * np.tensordot(PATTERNS, EDGE.matrix(b) - self.target)[None]


@pytest.mark.parametrize(
    ("target", "vanished"),
    [
        ([[2, 0], [0, -1]], 1),
        ([[1, 2], [2, 1.5]], 1),
        ([[-1, 0.3], [0.3, -2]], 2),
        ([[2, 1], [1, 0.502]], 0),
    ],
)
def test_the_maximum_is_found_on_an_edge_or_near_it(target, vanished):
    values, vectors = np.linalg.eigh(target)
    found = Search(Nearest(target), Controls(), edge=EDGE).run(np.array([1.0, 1, 0])).maximum
    assert found.converged and found.boundary == vanished and found.last.number < 40
    expected = (vectors * np.maximum(values, 0)) @ vectors.T
    assert_allclose(EDGE.matrix(found.last.point), expected, atol=2e-4)


def test_the_variance_holds_a_vanished_parameter_fixed():
    found = Search(Nearest([[2, 0], [0, -1]]), Controls(), edge=EDGE).run(np.array([1.0, 1, 0]))
    variance = np.diag(found.maximum.last.curvature.inverse())
    assert variance[1] == 0 and variance[0] == pytest.approx(1 / 20, rel=1e-3)


def test_without_rescue_the_search_sticks_at_the_edge():
    search = Search(Nearest([[1, 2], [2, 1.5]]), Controls(rescues=False), edge=EDGE)
    found = search.run(np.array([3.0, 0.2, 0]))
    assert not found.maximum.converged and found.first_value is None


def test_a_start_is_moved_inside_what_the_constraints_allow():
    edge = EDGE.under(Constraints(np.array([[0.0, 0, 1]]), np.array([3.0])))
    variances = edge.inside(np.ones(2))
    assert variances.min() > 0 and variances.prod() > 9
    hopeless = EDGE.under(Constraints(np.array([[1.0, 0, 0]]), np.array([-1.0])))
    with pytest.raises(StataError, match="No positive definite"):
        hopeless.inside(np.ones(2))
