import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_ndtr, ndtr, owens_t

from pystatml.numerics.bivariate_normal import cdf, log_cdf


def exact_log_cdf(x, y, rho):
    """By conditioning on one variable, which is not how the product does it."""
    with mp.workdps(25):
        x, y, rho = map(mp.mpf, (min(x, y), max(x, y), rho))
        root = mp.sqrt(1 - rho**2)

        def integrand(z):
            return mp.npdf(z) * mp.ncdf((y - rho * z) / root)

        scale = integrand(x)
        edges = [x - mp.mpf(4) ** power for power in range(2, -8, -1)]
        return float(mp.log(scale * mp.quad(lambda z: integrand(z) / scale, [*edges, x])))


def test_against_owens_t():
    generator = np.random.default_rng(1)
    x, y = 2 * generator.normal(size=(2, 30000))
    rho = np.sin(generator.uniform(-1.5, 1.5, 30000))
    root = np.sqrt((1 - rho) * (1 + rho))
    owen = owens_t(x, (y / x - rho) / root) + owens_t(y, (x / y - rho) / root)
    assert_allclose(cdf(x, y, rho), (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - owen, 0, 1e-15)


def test_the_orthant_probability():
    rho = np.tanh(np.linspace(-17, 17, 501))
    assert_allclose(cdf(0.0, 0.0, rho), np.arccos(-rho) / (2 * np.pi), rtol=1e-14)


@pytest.mark.parametrize(
    "x, y, rho",
    [
        (-3, -3, -0.9),
        (-8, -7, 0.3),
        (-6, 5, -0.6),
        (-5, 5.001, -0.99),
        (-30, -25, 0.8),
        (-9, -9, 0.9999),
        (-1, -1, -0.999),
        (-100, 3, -0.2),
        (-4, 12, 0.5),
    ],
)
def test_tails_have_relative_accuracy(x, y, rho):
    assert log_cdf(x, y, rho) == pytest.approx(exact_log_cdf(x, y, rho), rel=1e-14, abs=1e-13)


def test_independence_far_into_the_tails():
    x, y = np.meshgrid(*[np.r_[-np.logspace(-2, 12, 60), np.logspace(-2, 12, 60)]] * 2)
    assert_allclose(log_cdf(x, y, 0.0), log_ndtr(x) + log_ndtr(y), rtol=1e-13, atol=1e-15)


def test_two_quadrants_make_a_half_plane():
    generator = np.random.default_rng(2)
    x, rho = -np.exp(generator.uniform(-1, 4, 20000)), np.tanh(generator.normal(0, 3, 20000))
    y = rho * x + np.sqrt(1 - rho**2) * generator.normal(0, 2, 20000)
    total = np.logaddexp(log_cdf(x, y, rho), log_cdf(x, -y, -rho))
    assert_allclose(total, log_ndtr(x), rtol=1e-14, atol=1e-12)


def test_perfect_correlation():
    x, y = np.meshgrid(np.linspace(-4, 4, 17), np.linspace(-4, 4, 17))
    assert_allclose(cdf(x, y, 1.0), ndtr(np.minimum(x, y)), rtol=1e-14)
    assert_allclose(cdf(x, y, -1.0), np.maximum(ndtr(x) - ndtr(-y), 0), atol=1e-15)


@pytest.mark.parametrize("rho", [-1, -0.95, 0, 0.5, 1])
def test_endless_bounds(rho):
    x = np.array([np.inf, 1e300, -np.inf, -1e300])
    assert_allclose(cdf(x, 0.3, rho), [ndtr(0.3), ndtr(0.3), 0, 0], rtol=1e-15)
    assert cdf(np.inf, np.inf, rho) == 1


def test_missing_or_impossible_arguments():
    assert_array_equal(cdf(*np.where(np.eye(3), np.nan, 0.5)), np.full(3, np.nan))
    assert np.isnan(cdf(0.0, 0.0, 1.01))
    assert cdf(np.empty(0), 0.0, 0.5).shape == (0,)
