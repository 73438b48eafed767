import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_ndtr

from pystatml.models.independent_probit import IndependentProbit, outcome_probabilities
from pystatml.numerics import bivariate_normal


def model_of(outcomes, rows=600, **options):
    generator = np.random.default_rng(5)
    design, outcome = generator.normal(size=(rows, 2)), generator.integers(outcomes, size=rows)
    weights = generator.uniform(1, 2, rows)
    model = IndependentProbit(design, outcome, outcomes, 1, weights, **options)
    return model, generator.normal(0, 0.5, 2 * (outcomes - 1))


@pytest.mark.parametrize("probit_scale, deviation", [(False, np.sqrt(2)), (True, 1)])
def test_two_outcomes_are_a_probit(probit_scale, deviation):
    model, b = model_of(2, probit_scale=probit_scale)
    bounds = np.where(model.outcome == 0, 1, -1) * (model.design @ b) / deviation
    assert_allclose(model.contributions(b), log_ndtr(bounds), atol=1e-11)


def test_three_outcomes_are_a_bivariate_normal():
    model, b = model_of(3)
    indexes = np.insert(b.reshape(2, 2) @ model.design.T, 1, 0, axis=0)
    leads = [(indexes - np.roll(indexes, shift, axis=0)) / np.sqrt(2) for shift in (1, 2)]
    expected = bivariate_normal.cdf(*leads, 0.5)
    assert_allclose(outcome_probabilities(indexes), expected, atol=1e-9)
    assert_allclose(np.exp(model.contributions(b)), np.choose(model.outcome, expected), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"probit_scale": True, "points": 3}])
@pytest.mark.parametrize("scale", [1, 40])
def test_derivatives(check_derivatives, options, scale):
    model, b = model_of(4, **options)
    check_derivatives(model, scale * b)


def test_thread_counts(check_threads):
    check_threads(*model_of(3, rows=17000))
