import numpy as np
import pytest
from scipy.special import log_softmax, logsumexp, ndtri, softmax

from pystatml.errors import StataError
from pystatml.inference.differences.central import jacobian
from pystatml.inference.maximize import maximize
from pystatml.models import random_effects_logit
from pystatml.models.effect_covariance import STRUCTURES, EffectCovariance
from pystatml.models.effect_loadings import cholesky_loadings
from pystatml.models.effect_predictions import IntegratedOutcomes
from pystatml.models.random_effects_logit import RandomEffectsLogit
from pystatml.models.random_intercept_logit import RandomInterceptLogit
from pystatml.numerics import effect_rules
from pystatml.numerics.effect_rules import GaussHermite, HaltonDraws
from pystatml.numerics.points import halton
from pystatml.numerics.quadrature import product_grid
from tests.models.panel_helpers import (
    assert_derivatives,
    assert_portable,
    from_file,
    panel_rows,
    simulated,
    standard_errors,
)

SIZES = [1, 2, 7, 3, 12, 5]
RULES = {
    "adaptive": lambda dimensions: GaussHermite(6, dimensions),
    "plain": lambda dimensions: GaussHermite(3, dimensions, adaptive=False),
    "halton": lambda dimensions: HaltonDraws(131, dimensions, burn=10),
}
FULL = EffectCovariance("unstructured", [1, 2])
POINT = np.array([0.5, -0.3, 0.2, 0.8, 1.5, 0.7, 0.4])
FACTOR = np.linalg.cholesky(FULL.matrix(POINT[4:]))


def log_likelihoods(data, b, rows, effects):
    """Of one panel, at each column of effects."""
    utilities = np.pad(data.indexes(b)[rows, :, None] + effects, ((0, 0), (0, 1), (0, 0)))
    return log_softmax(utilities, axis=1)[np.arange(len(utilities)), data.chosen[rows]].sum(axis=0)


def adapted_by_numpy(data, b, rows, points):
    """The log integral and the posterior moments of the effects."""
    grid, weights = product_grid(points, 2)
    mean, root = np.zeros(2), np.eye(2)
    for _ in range(60):
        v = mean[:, None] + root @ grid
        logs = np.log(weights * np.linalg.det(root)) + np.sum(grid**2 - v**2, axis=0) / 2
        logs += log_likelihoods(data, b, rows, FACTOR @ v)
        mean = v @ softmax(logs)
        root = np.linalg.cholesky(np.cov(v, aweights=softmax(logs), ddof=0))
    return logsumexp(logs), *FACTOR @ mean, *np.linalg.norm(FACTOR @ root, axis=1)


def pooled_start(data):
    """The multinomial logit's estimates: a rule with one node at zero leaves out the effects."""
    nothing = cholesky_loadings(np.zeros((data.equations, 1)))
    model = RandomEffectsLogit(data, nothing, GaussHermite(1, 1, adaptive=False))
    b = np.zeros(data.coefficients + 1)
    for _ in range(10):
        _, gradient, hessian = model.hessian(b)
        b[:-1] -= np.linalg.solve(hessian[:-1, :-1], gradient[:-1])
    return b[:-1]


def fitted(data, structure, rule):
    covariance = EffectCovariance(structure, [1, 2])
    model = RandomEffectsLogit(data, covariance.loadings, rule)
    return maximize(model, np.append(pooled_start(data), covariance.start(1)))


@pytest.mark.parametrize("points", [5, 13])
def test_adaptive_quadrature_and_posterior_effects_agree_with_numpy(points):
    data = simulated(SIZES)
    model = RandomEffectsLogit(data, FULL.loadings, GaussHermite(points, 2))
    found = np.column_stack([model.contributions(POINT), *model.posterior_effects(POINT)])
    expected = [adapted_by_numpy(data, POINT, rows, points) for rows in panel_rows(data)]
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert not model.adapt(POINT)
    assert model.adapt(POINT * 1.1)


@pytest.mark.parametrize("stored", [0, 2**20])
@pytest.mark.parametrize(("slopes", "spread"), [(1, 1), (60, 1), (1, 1000)])
def test_halton_draws_agree_with_numpy(monkeypatch, stored, slopes, spread):
    monkeypatch.setattr(effect_rules, "_STORED_BYTES", stored)
    data, b = simulated([*SIZES, 900, 4]), POINT * np.repeat([slopes, spread**2], [4, 3])
    model = RandomEffectsLogit(data, FULL.loadings, HaltonDraws(203, 2, [7, 11], 15))
    expected = []
    for i, rows in enumerate(panel_rows(data)):
        v = ndtri([halton(prime, 16 + 203 * i, 203) for prime in (7, 11)])
        expected.append(logsumexp(log_likelihoods(data, b, rows, spread * FACTOR @ v), b=1 / 203))
    for _ in range(2):
        np.testing.assert_allclose(model.contributions(b), expected, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_derivatives(structure, rule):
    covariance = EffectCovariance(structure, [1, 2, 3])
    loadings = covariance.loadings
    model = RandomEffectsLogit(simulated(SIZES, 4), loadings, RULES[rule](covariance.dimensions))
    theta = covariance.start(1) + np.linspace(0.3, -0.2, len(covariance.names))
    assert_derivatives(model, np.append(np.cos(np.arange(6)), theta))


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize(("points", "dimensions"), [(7, 2), (9, 3), (5, 4), (3, 6)])
def test_the_factored_grid_agrees_with_the_integrand_in_logs(points, dimensions, adaptive):
    """The longest panel is out of the grid's range."""
    data = simulated([*SIZES, 150], dimensions + 1, width=1)
    covariance = EffectCovariance("exchangeable", list(range(dimensions)))
    b = np.append(np.cos(np.arange(dimensions)), [1.3, 0.4])
    rules = [GaussHermite(points, dimensions, adaptive) for _ in range(2)]
    rules[1].axis = None
    factored, in_logs = (RandomEffectsLogit(data, covariance.loadings, r).hessian(b) for r in rules)
    for found, expected in zip(factored, in_logs, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


def test_derivatives_with_fewer_effects_than_equations_and_no_covariates():
    loadings = cholesky_loadings(np.array([[1.0, 0], [1, 1], [0, 1]]))
    model = RandomEffectsLogit(simulated(SIZES, 4, width=0), loadings, GaussHermite(5, 2))
    assert_derivatives(model, np.array([0.8, -1.1, 0.3]))


@pytest.mark.parametrize("rule", RULES)
def test_derivatives_of_the_random_intercept(rule):
    model = RandomInterceptLogit(simulated(SIZES, 2), RULES[rule](1))
    model.adapt(np.array([0.4, -0.2, 0.9]))
    assert_derivatives(model, np.array([0.5, -0.3, 1.0]))


@pytest.mark.parametrize("rule", RULES)
def test_threads_and_instruction_sets(rule):
    data = simulated([6] * 1500, 4)
    covariance = EffectCovariance("exchangeable", [1, 2, 3])
    b = np.append(np.linspace(-1, 1, 6), [1.2, 0.4])

    def compute():
        nodes = RULES[rule](3)
        outcomes = IntegratedOutcomes(1, covariance.loadings, b[6:], nodes)
        model = RandomEffectsLogit(data, covariance.loadings, nodes)
        return *model.hessian(b), *outcomes.derivatives(data.indexes(b))

    assert_portable(compute)


@pytest.mark.parametrize("rounds", [0, 150])
def test_long_panels_are_found_from_their_modes(monkeypatch, rounds):
    data = simulated([3000, 2000])
    exact = RandomEffectsLogit(data, FULL.loadings, GaussHermite(15, 2)).contributions(POINT)
    monkeypatch.setattr(random_effects_logit, "_ROUNDS", rounds)
    model = RandomEffectsLogit(data, FULL.loadings, GaussHermite(7, 2))
    np.testing.assert_allclose(model.contributions(POINT), exact, atol=1e-5)
    assert list(model.at_mode) == [not rounds] * 2


@pytest.mark.parametrize("scale", [1e-30, 1e4, 1e12, 1e18])
def test_extreme_variances_stay_finite(scale):
    data = simulated([*SIZES, 500, 500], spread=5)
    model = RandomEffectsLogit(data, FULL.loadings, GaussHermite(7, 2))
    parts = model.hessian(np.append(POINT[:4], scale * POINT[4:]))
    assert all(np.isfinite(part).all() for part in parts)


@pytest.mark.parametrize("theta", [[-1, 1, 0], [1, 1, 2], [np.nan, 1, 0]])
def test_an_inadmissible_point_is_not_an_error(theta):
    model = RandomEffectsLogit(simulated(SIZES), FULL.loadings, GaussHermite(7, 2))
    b = np.append(POINT[:4], theta)
    assert np.isnan([model.value(b), model.gradient(b)[0], model.hessian(b)[0]]).all()


@pytest.mark.parametrize("base", [0, 1, 2])
def test_integrated_probabilities_and_their_derivatives(base):
    indexes, theta = np.random.default_rng(0).normal(size=(9, 2)), POINT[4:]

    def outcomes(theta):
        return IntegratedOutcomes(base, FULL.loadings, theta, GaussHermite(12, 2))

    grid, weights = product_grid(12, 2)
    utilities = np.insert(indexes[:, :, None] + FACTOR @ grid, base, 0, axis=1)
    found = outcomes(theta).derivatives(indexes)
    by_index = jacobian(lambda move: outcomes(theta).probabilities(indexes + move), np.zeros(2))
    by_parameter = jacobian(lambda point: outcomes(point).probabilities(indexes), theta)
    np.testing.assert_allclose(found.values, softmax(utilities, axis=1) @ weights, rtol=1e-13)
    np.testing.assert_allclose(found.by_index, by_index, atol=1e-8)
    np.testing.assert_allclose(found.by_parameter, by_parameter, atol=1e-8)


def test_a_missing_index_spoils_its_own_row_only():
    outcomes = IntegratedOutcomes(0, FULL.loadings, POINT[4:], GaussHermite(7, 2))
    values = outcomes.probabilities(np.array([[np.nan, 1], [0, 1]]))
    assert np.isnan(values[0]).all()
    assert values[1].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GaussHermite(2, 1), "at least 3"),
        (lambda: HaltonDraws(0, 1), "number of draws"),
        (lambda: HaltonDraws(5, 1, burn=-1), "burn"),
        (lambda: HaltonDraws(5, 2, [7]), "one prime for each"),
        (lambda: HaltonDraws(5, 2, [7, 7]), "all different"),
        (lambda: HaltonDraws(5, 2, [7, 9]), "9 is not a prime"),
    ],
)
def test_bad_rules_are_refused(make, message):
    with pytest.raises(StataError, match=message):
        make()


def test_statas_iteration_log_and_estimates(reference_data):
    terms = ["sec8", "time", "sec8 * time", "1"]
    data = from_file(reference_data / "sdhouse.dta", "id", "status", terms, 0)
    maximum = fitted(data, "unstructured", GaussHermite(7, 2))
    log = [-1178.1888, -1163.1103, -1157.7496, -1157.6259, -1157.6253, -1157.6253]
    assert maximum.values == pytest.approx(log, abs=5e-5)
    assert maximum.last.point[8:] == pytest.approx([1.744592, 3.818815, 1.701683], abs=1e-6)
    errors = [0.3034708, 0.4753894, 0.7779019, 0.5029326]
    assert standard_errors(maximum)[7:] == pytest.approx(errors, abs=2e-7)


@pytest.mark.parametrize(
    ("structure", "rule", "value"),
    [
        ("shared", HaltonDraws(25, 1, [7], 10), -1303.791),
        ("unstructured", HaltonDraws(100, 2, [7, 11], 15), -1299.700),
        ("unstructured", GaussHermite(4, 2, adaptive=False), -1300.950),
    ],
)
def test_haan_and_uhlendorffs_tables(reference_data, structure, rule, value):
    data = from_file(reference_data / "jspmix.dta", "scy3", "tby", ["sex", "1"], 1)
    assert fitted(data, structure, rule).last.value == pytest.approx(value, abs=5e-4)


def test_nodes_settle_with_a_variance_near_100(reference_data):
    terms = ["educ", "black", "1"]
    data = from_file(reference_data / "keane.dta", "id", "status", terms, 3, "id % 4 == 0")
    maximum = fitted(data, "independent", GaussHermite(7, 2))
    assert maximum.converged
    assert maximum.last.number < 50


def test_statas_random_intercept_fit(reference_data):
    terms = ["age", "grade", "not_smsa", "south", "year", "south * year", "1"]
    data = from_file(reference_data / "union.dta", "idcode", "union", terms, 0)
    model = RandomInterceptLogit(data, GaussHermite(12, 1))
    maximum = maximize(model, np.append(pooled_start(data), 0))
    assert maximum.last.value == pytest.approx(-10540.274, abs=5e-4)
    assert maximum.last.point[[1, 7]] == pytest.approx([0.0870851, 1.749366], abs=1e-5)
    assert standard_errors(maximum)[[1, 7]] == pytest.approx([0.0176476, 0.0470017], abs=1e-6)
