import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pystatml.inference.density import KERNELS, kernel_density

X = np.random.default_rng(3).gamma(2, size=80)


@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_has_an_area_of_one(kernel):
    points = np.linspace(-6, 6, 1200)
    heights = kernel_density(np.zeros(1), np.ones(1), points, 1.0, kernel)
    assert np.trapezoid(heights, points) == pytest.approx(1, abs=5e-3)


def test_default_bandwidth_and_points(stata):
    stata.load(x=X)
    stata.run("kdensity x, generate(at d) kernel(gau) nograph")
    iqr = np.ptp(np.percentile(X, [25, 75], method="averaged_inverted_cdf"))
    width = 0.9 * min(X.std(ddof=1), iqr / 1.349) / 80**0.2
    points = np.linspace(X.min() - width, X.max() + width, 50)
    assert stata.r["bwidth"] == pytest.approx(width)
    assert_allclose(stata.column("at")[:50], points)
    assert_allclose(stata.column("d")[:50], stats.gaussian_kde(X, width / X.std(ddof=1))(points))
    assert np.isnan(stata.column("d")[50:]).all()


def test_weights_at_the_points_of_a_range(stata):
    weights = 1 + np.arange(80) % 3
    stata.load(x=X, w=weights)
    stata.run("range grid 0 2*2 5\nkdensity x [fw=w], at(grid) gen(d) bw(.5) triangle nograph")
    heights = np.maximum(1 - np.abs(X - np.arange(5)[:, None]) / 0.5, 0) / 0.5
    assert_allclose(stata.column("d")[:5], heights @ weights / weights.sum())
    stata.fails("kdensity x, gen(one)", 198, "generate")


def test_range_adds_observations(stata):
    stata.run("range x -1 1 5")
    assert list(stata.column("x")) == [-1, -0.5, 0, 0.5, 1]
    stata.fails("range x 0 1 9", 110)
    assert stata.value("_N") == 5
