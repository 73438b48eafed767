"""Every density's derivatives against differences, and its values against other formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from pystatml.data.groups import Groups
from pystatml.models import glm_families as families
from pystatml.models import glm_links as links
from pystatml.models.binary_densities import Binary, EndogenousProbit, HeteroskedasticProbit
from pystatml.models.censored import Bounded, Selected
from pystatml.models.counts import Counts, NegativeBinomial, Poisson
from pystatml.models.glm import GlmDensity
from pystatml.models.index_models import Free, IndexModel, Linear
from pystatml.models.latent_errors import LOGISTIC, NORMAL
from pystatml.models.ordered import OrderedModel
from pystatml.models.random_intercept import RandomInterceptModel

ROWS = 60
RANDOM = np.random.default_rng(3)
X = np.column_stack([RANDOM.uniform(-1, 1, ROWS), np.ones(ROWS)])
Z = np.column_stack([RANDOM.normal(size=(ROWS, 2)), np.ones(ROWS)])
WEIGHTS, Y = RANDOM.uniform(0.5, 2, ROWS), RANDOM.normal(size=ROWS)
EVENTS, CODES = RANDOM.poisson(2, ROWS) * 1.0, np.arange(ROWS) % 4
SUCCESS = RANDOM.uniform(size=ROWS) < 0.6
LOWER = np.where(CODES == 0, np.nan, Y)
UPPER = np.where(CODES == 1, np.nan, Y + (CODES == 2))
INDEX, OTHER = Linear(X, 0.05 * np.sin(np.arange(ROWS))), Linear(Z)


def model(density, *indexes):
    return IndexModel(density, [INDEX, *indexes], WEIGHTS)


def glm(family, link, y=EVENTS + 0.5, trials=1.0):
    return model(GlmDensity(family, link, y, np.full(ROWS, trials)))


def binomial(link):
    return glm(families.Binomial(), link, CODES * 1.0, 3.0)


def endogenous(count):
    free = [Free() for _ in range(count * (count + 3) // 2)]
    outcomes = np.array([Y, 40 * EVENTS][:count])
    return model(EndogenousProbit(SUCCESS, outcomes), *[OTHER] * count, *free)


B, G = [0.2, 0.5], [0.3, -0.2, 0.1]
MODELS = {
    "ologit": (OrderedModel(LOGISTIC, Linear(Z[:, :2]), CODES, WEIGHTS), [*B, -1, 0, 1.5]),
    "oprobit": (OrderedModel(NORMAL, Linear(Z[:, :2]), CODES, WEIGHTS), [*B, -1, 0, 1.5]),
    "logit": (model(Binary(LOGISTIC, SUCCESS)), B),
    "poisson": (model(Poisson(Counts(EVENTS))), B),
    "nbreg": (model(NegativeBinomial(Counts(EVENTS)), Free()), [*B, -0.5]),
    "nbreg, constant": (model(NegativeBinomial(Counts(EVENTS), True), Free()), [*B, -0.5]),
    "intreg": (model(Bounded(LOWER, UPPER), Free()), [*B, 0.3]),
    "intreg, het": (model(Bounded(LOWER, UPPER), OTHER), [*B, *G]),
    "heckman": (model(Selected(Y, SUCCESS), OTHER, Free(), Free()), [*B, *G, -0.6, 0.2]),
    "hetprobit": (model(HeteroskedasticProbit(SUCCESS), OTHER), [*B, *G]),
    "ivprobit": (endogenous(1), [*B, *G, 0.4, 0.2]),
    "ivprobit, two": (endogenous(2), [*B, *G, 1, 2, 70, 0.4, -0.3, 0.2, 0.1, 4]),
    "gaussian": (glm(families.Gaussian(), links.Log()), B),
    "gamma": (glm(families.Gamma(), links.Power(-1)), B),
    "igaussian": (glm(families.InverseGaussian(), links.Power(-2)), B),
    "glm, poisson": (glm(families.PoissonFamily(), links.Identity()), B),
    "nbinomial": (
        glm(families.NegativeBinomialFamily(2), links.NegativeBinomialLink(2)),
        [0.2, -1],
    ),
    "glm, probit": (binomial(links.PROBIT), B),
    "cloglog": (binomial(links.ComplementaryLogLog()), B),
    "loglog": (binomial(links.LogLog()), B),
    "logc": (binomial(links.LogComplement()), [0.2, -1]),
    "opower": (binomial(links.OddsPower(0.5)), B),
}
GROUPS = Groups(np.array([0, 1, 5, 12, 30, ROWS]))


@pytest.fixture(autouse=True)
def trial_points_may_overflow():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", MODELS)
def test_derivatives(check_derivatives, name):
    likelihood, b = MODELS[name]
    check_derivatives(likelihood, np.array(b, dtype=float))


@pytest.mark.parametrize("name", ["ologit", "oprobit", "logit", "poisson"])
def test_a_random_intercept(check_derivatives, name):
    pooled, b = MODELS[name]
    likelihood = RandomInterceptModel(pooled, GROUPS, WEIGHTS[:5], points=25)
    likelihood.adapt(point := np.append(b, 0.8))
    check_derivatives(likelihood, point)
    grid, rows = np.linspace(-7, 7, 701), slice(0, ROWS)
    first, *others = pooled.index_values(np.array(b), rows)
    logs = WEIGHTS * pooled.density.values([first + 0.8 * grid[:, None], *others], rows)
    integrands = np.exp(GROUPS.sum(logs.T)) * stats.norm.pdf(grid)
    assert_allclose(likelihood.contributions(point), np.log(integrate.trapezoid(integrands, grid)))


def test_threads_change_no_bit(check_threads):
    copies = 300
    pooled = OrderedModel(
        LOGISTIC,
        Linear(np.tile(Z[:, :2], (copies, 1))),
        np.tile(CODES, copies),
        np.ones(copies * ROWS),
    )
    check_threads(pooled, b := np.array(MODELS["ologit"][1]))
    groups = Groups(np.arange(0, copies * ROWS + 1, ROWS))
    check_threads(RandomInterceptModel(pooled, groups, np.ones(copies), 2), np.append(b, 0.5))


@pytest.mark.parametrize("error, peer", [(NORMAL, stats.norm), (LOGISTIC, stats.logistic)])
def test_a_range_keeps_its_digits_in_both_tails(error, peer):
    lower, upper = np.array([-40.0, 39.0]), np.array([-39.0, 40.0])
    expected = peer.logcdf(-39) + np.log1p(-np.exp(peer.logcdf(-40) - peer.logcdf(-39)))
    assert_allclose(error.log_between(lower, upper), expected, rtol=1e-13)
    assert np.isnan(error.log_between(upper, lower)).all()


def test_the_negative_binomial_becomes_the_poisson():
    """Differences of log-gammas would have lost every digit by now."""
    near = MODELS["nbreg"][0].contributions(np.array([*B, -36.0]))
    assert_allclose(near, stats.poisson.logpmf(EVENTS, np.exp(INDEX.values(np.array(B)))), 1e-12)


def test_two_endogenous_regressors_have_the_joint_normal_density():
    likelihood, b = MODELS["ivprobit, two"]
    (r21, r31, r32), sigmas = np.tanh(b[-5:-2]), np.exp([0, *b[-2:]])
    covariance = np.array([[1, r21, r31], [r21, 1, r32], [r31, r32, 1]]) * np.outer(sigmas, sigmas)
    errors = np.column_stack([Y - Z @ b[2:5], 40 * EVENTS - Z @ b[5:8]])
    slopes = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    index = (INDEX.values(np.array(B)) + errors @ slopes) / np.sqrt(1 - slopes @ covariance[0, 1:])
    expected = stats.norm.logcdf(np.where(SUCCESS, index, -index))
    expected += stats.multivariate_normal(cov=covariance[1:, 1:]).logpdf(errors)
    assert_allclose(likelihood.contributions(np.array(b, dtype=float)), expected)
