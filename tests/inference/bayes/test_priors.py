import numpy as np
import pytest
from scipy import stats

from pystatml.inference.bayes.priors import Independent, MultivariateNormal, Triangle, Wishart
from pystatml.inference.bayes.space import Space
from pystatml.inference.differences.central import jacobian

SCALE = np.array([[2.0, 0.5, 0.1], [0.5, 1.0, -0.3], [0.1, -0.3, 3.0]])


@pytest.mark.parametrize(
    ("prior", "peer"),
    [
        (Independent("normal", 1, 4), stats.norm(1, 2)),
        (Independent("t", 1, 4, 3), stats.t(3, 1, 2)),
        (Independent("cauchy", 1, 2), stats.cauchy(1, 2)),
        (Independent("laplace", 1, 2), stats.laplace(1, 2)),
        (Independent("uniform", -1, 2), stats.uniform(-1, 3)),
        (Independent("lognormal", 1, 4), stats.lognorm(2, scale=np.e)),
        (Independent("gamma", 3, 2), stats.gamma(3, scale=2)),
        (Independent("igamma", 3, 2), stats.invgamma(3, scale=2)),
        (Independent("exponential", 2), stats.expon(scale=2)),
        (Independent("chi2", 3), stats.chi2(3)),
        (Independent("beta", 3, 2), stats.beta(3, 2)),
        (Independent("pareto", 3, 0.1), stats.pareto(3, scale=0.1)),
    ],
)
def test_densities_and_supports(prior, peer):
    x = np.array([0.2, 0.7])
    assert prior.log_density(x) == pytest.approx(peer.logpdf(x).sum())
    assert prior.support == peer.support()


def test_joint_densities():
    matrix, x = SCALE @ SCALE, np.array([0.2, 0.7, -1])
    for inverse, peer in ((True, stats.invwishart), (False, stats.wishart)):
        found = Wishart(3, 4.5, SCALE, inverse).log_density(Triangle(3).elements(matrix))
        assert found == pytest.approx(peer.logpdf(matrix, 4.5, SCALE))
    expected = stats.multivariate_normal.logpdf(x, -x, SCALE)
    assert MultivariateNormal(-x, SCALE).log_density(x) == pytest.approx(expected)


def test_the_working_parameters_and_their_jacobian():
    lower, upper = np.full(9, -np.inf), np.full(9, np.inf)
    lower[1:3], upper[2] = (2, -0.5), 1
    space, working = Space(lower, upper, 3), np.cos(np.arange(9))
    natural, log_jacobian = space.natural(working)
    slopes = jacobian(lambda point: space.natural(point)[0], working)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)
    np.testing.assert_allclose(space.working(natural), working)
