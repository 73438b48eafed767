import numpy as np
import pytest

from pystatml.models.effect_covariance import EffectCovariance


@pytest.mark.parametrize(
    ("structure", "names", "theta", "expected"),
    [
        ("independent", "var(u0) var(u2) var(u7)", [1, 2, 3], np.diag([1, 2, 3])),
        ("shared", "var(u)", [2], np.full((3, 3), 2)),
        ("identity", "var(u0)", [2], 2 * np.eye(3)),
        ("exchangeable", "var(u0) cov(u0,u2)", [3, -1], 4 * np.eye(3) - 1),
        (
            "unstructured",
            "var(u0) var(u2) var(u7) cov(u0,u2) cov(u0,u7) cov(u2,u7)",
            [7, 8, 9, 1, 2, 3],
            [[7, 1, 2], [1, 8, 3], [2, 3, 9]],
        ),
    ],
)
def test_names_and_the_covariance_of_the_effects(structure, names, theta, expected):
    covariance = EffectCovariance(structure, [0.0, 2.0, 7.0])
    factor = covariance.loadings.matrix(np.array(theta, dtype=float))
    assert covariance.names == names.split()
    np.testing.assert_allclose(factor @ factor.T, expected, atol=1e-13)


def test_equal_elements_can_be_listed_one_by_one():
    covariance = EffectCovariance("exchangeable", [1, 2])
    assert covariance.element_names == ["var(u1)", "var(u2)", "cov(u1,u2)"]
    assert list(covariance.expansion @ [3, 1]) == [3, 3, 1]


def test_the_edge_is_a_small_variance_or_a_correlation_near_one():
    covariance = EffectCovariance("unstructured", [1, 2])
    assert list(covariance.start(0.2)) == [0.2, 0.2, 0]
    edge = covariance.edge(3, absent=np.zeros(2, dtype=bool))
    assert not edge.is_near(covariance.start(0.2))
    assert edge.is_near(np.array([1, 0.0005, 0]))
    assert edge.is_near(np.array([1, 1, -0.9995]))
