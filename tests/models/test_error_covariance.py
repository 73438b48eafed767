import numpy as np
import pytest

from pystatml.inference.differences.central import jacobian
from pystatml.models import error_covariance as ec

FIXED = np.array([[1, 0, 0, 0], [0.9, 1, 0, 0], [0.9, np.nan, 1, 0], [0, np.nan, 0.1, 1]])
STRUCTURES = [
    ec.CholeskyCovariance(5, 3, 1),
    ec.CholeskyCovariance(4, 1, 3, structural=True),
    ec.FactorCovariance(5, 2, 4, 2),
    ec.FactorCovariance(4, 0, 2, 1, structural=True),
    ec.structural_covariance(5, 2, 0),
    ec.PatternCovariance(ec.homoskedastic(4), ec.exchangeable(4, 1)),
    ec.PatternCovariance(ec.Pattern.from_numbers(np.array([np.nan, 0, 1, 1])), ec.independent(4)),
    ec.PatternCovariance(
        ec.Pattern.from_fixed(np.array([0.5, np.nan, 2, np.nan])), ec.Pattern.from_fixed(FIXED)
    ),
]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_slopes_agree_with_differences(structure):
    point = structure.start + np.random.default_rng(0).normal(0, 0.01, len(structure.names))
    assert np.linalg.eigvalsh(structure.shown(point)).min() > 0
    expected = np.moveaxis(jacobian(structure.matrix, point), -1, 0)
    np.testing.assert_allclose(structure.slopes(point), expected, atol=1e-7)


def test_names():
    assert ec.CholeskyCovariance(4, 0, 1).names == ["lnl2_2", "lnl3_3", "l2_1", "l3_1", "l3_2"]
    assert ec.FactorCovariance(4, 0, 1, 1).names == ["c1_2", "c1_3"]
    assert " ".join(ec.structural_covariance(4, 1, 3).names) == (
        "lnsigma1 lnsigma3 atanhr3_1 atanhr4_1 atanhr4_3"
    )
    exchangeable = ec.PatternCovariance(ec.heteroskedastic(4, 0, 1), ec.exchangeable(4, 0))
    assert exchangeable.names == ["lnsigmaP1", "lnsigmaP2", "atanhrP1"]
    assert ec.CholeskyCovariance(2, 0, 1).names == []


def test_gives_the_published_covariances():
    estimates = np.array([-0.5490422, -0.6018061, 1.132598, 0.971829, 0.5201047])
    cholesky = ec.CholeskyCovariance(4, 0, 1).shown(estimates)
    np.testing.assert_allclose(cholesky[2], [1.374374, 1.401054, 1.515069], atol=2e-6)
    factored, loadings = ec.FactorCovariance(4, 0, 1, 1), np.array([1.182696, 1.228152])
    np.testing.assert_allclose(factored.shown(loadings)[2], [1.228152, 1.452531, 2.508358], 1e-6)
    assert factored.loadings(loadings).tolist() == [[1, *loadings]]


def test_the_structural_metric_keeps_the_matrix():
    metric = ec.StructuralMetric(5, 3, 1)
    working = np.random.default_rng(1).normal(0, 0.5, 2 + 9)
    reported = metric.reported(working)
    np.testing.assert_allclose(
        metric.reported_covariance.matrix(reported[2:]),
        metric.working_covariance.matrix(working[2:]),
    )
    np.testing.assert_allclose(metric.working(reported), working)


def test_impossible_correlations_give_nan():
    impossible = np.array([0, 0, 2, 2, -2.0])
    assert np.isnan(ec.structural_covariance(4, 0, 1).matrix(impossible)).all()
    assert np.isnan(ec.StructuralMetric(4, 0, 1).working(impossible)).all()
