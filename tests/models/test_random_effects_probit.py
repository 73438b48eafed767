import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_ndtr, logsumexp, ndtr
from scipy.stats import norm

from pystatml.data.groups import Groups
from pystatml.inference.maximize import maximize
from pystatml.models.binary import Probit
from pystatml.models.random_effects_probit import RandomEffectsProbit, marginal_probability

B = np.array([0.5, -0.2, 0.3])
GRID = np.linspace(-8, 8, 1601)
LOG_MASSES = norm.logpdf(GRID) + np.log(GRID[1] - GRID[0])


def panels_of(sizes, sigma=1.0):
    generator = np.random.default_rng(7)
    groups = Groups(np.append(0, np.cumsum(sizes)))
    x, offset, errors = generator.normal(size=(3, sum(sizes)))
    design = np.c_[x, np.ones(len(x))]
    effects = groups.spread(sigma * generator.normal(size=groups.count))
    success = design @ B[:2] + offset + effects + errors > 0
    return design, success, groups, generator.uniform(1, 2, groups.count), offset


@pytest.mark.parametrize(
    "sizes, points, adaptive",
    [([1, 2, 5, 9], 150, False), ([1, 2, 5, 9], 40, True), ([2000, 300], 12, True)],
)
def test_against_a_fine_grid(sizes, points, adaptive):
    design, success, groups, _, offset = data = panels_of(sizes)
    bounds = (design @ B[:2] + offset)[:, None] + np.exp(B[2] / 2) * GRID
    logs = groups.sum(log_ndtr(np.where(success[:, None], bounds, -bounds)))
    model = RandomEffectsProbit(*data, points, adaptive)
    assert model.adapt(B) == adaptive
    assert not model.adapt(B)
    assert_allclose(model.contributions(B), logsumexp(logs + LOG_MASSES, axis=1), rtol=1e-8)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("b", [B, np.array([0.5, 0.1, -5]), np.array([30, -20, 2])])
def test_derivatives(check_derivatives, adaptive, b):
    model = RandomEffectsProbit(*panels_of([1, 3, 8, 40] * 4), adaptive=adaptive)
    model.adapt(b)
    check_derivatives(model, b + 0.01)


def test_thread_counts(check_threads):
    check_threads(RandomEffectsProbit(*panels_of([10] * 1000)), B)


def test_without_an_effect_the_fit_ends_at_the_probit():
    design, success, groups, *_ = panels_of([4] * 100, sigma=0)
    success[1::4] = ~success[::4]  # a negative correlation, which no variance can give
    model = RandomEffectsProbit(design, success, groups, np.ones(100))
    probit = maximize(Probit(design, success, np.ones(400)), np.zeros(2))
    assert maximize(model, np.zeros(3)).last.value == pytest.approx(probit.last.value, abs=1e-3)


def test_the_marginal_probability():
    expected = np.exp(LOG_MASSES) @ ndtr(B + 2 * GRID[:, None])
    assert_allclose(marginal_probability(B, np.log(4)), expected)


def test_the_union_data(reference_data):
    frame = pd.read_stata(reference_data / "union.dta").astype(float).sort_values("idcode")
    frame = frame.assign(product=frame.south * frame.year, constant=1.0)
    design = frame[["age", "grade", "not_smsa", "south", "year", "product", "constant"]].to_numpy()
    groups = Groups.of_runs([frame.idcode.to_numpy()])
    model = RandomEffectsProbit(design, frame.union.to_numpy() == 1, groups, np.ones(groups.count))
    fit = maximize(model, np.zeros(8)).last
    assert fit.value == pytest.approx(-10552.225, abs=5e-4)
    assert fit.point[1] == pytest.approx(0.0482731, abs=1e-6)
    assert fit.point[-1] == pytest.approx(0.6103616, abs=5e-5)
