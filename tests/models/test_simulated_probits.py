from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_ndtr

from pystatml.inference.differences.central import jacobian
from pystatml.inference.maximize import Controls, maximize
from pystatml.models import error_covariance as ec
from pystatml.models import orthants
from pystatml.models.multinomial_probit import (
    ChoiceSets,
    MultinomialProbit,
    choice_probabilities,
    choice_slopes,
)
from pystatml.models.multivariate_probit import (
    MultivariateProbit,
    free_correlations,
    pattern_probabilities,
)
from pystatml.numerics.ghk import PointSet

FEW, MANY = PointSet("halton", 20), PointSet("hammersley", 4000)
FULL = ec.CholeskyCovariance(5, 2, 0)


def unbalanced(count=5, cases=25):
    generator = np.random.default_rng(3)
    sizes = np.resize(np.arange(count, 0, -1), cases)
    sets = [np.sort(generator.permutation(count)[:size]) for size in sizes]
    bounds = np.append(0, np.cumsum(sizes))
    choices = ChoiceSets(
        generator.normal(size=(bounds[-1], 2)), np.concatenate(sets), bounds, count
    )
    return choices, bounds[:-1] + generator.integers(sizes)


def near_start(covariance, coefficients=2):
    start = np.append(np.full(coefficients, 0.4), covariance.start)
    return start + np.random.default_rng(5).normal(0, 0.15, len(start))


def equations(rows=30):
    generator = np.random.default_rng(4)
    designs = [generator.normal(size=(rows, width)) for width in (1, 3, 2)]
    return designs, generator.choice([0, 1, 2, np.nan], (rows, 3))


def multinomial(covariance, count=5):
    model = MultinomialProbit(*unbalanced(count), covariance, FEW, np.arange(25.0) % 4)
    return model, near_start(covariance)


def multivariate():
    designs, outcomes = equations()
    designs[1][np.isnan(outcomes[:, 1])] = np.nan
    model = MultivariateProbit(designs, outcomes, FEW, np.arange(30.0) % 4)
    return model, near_start(free_correlations(3), 6)


MODELS = {
    "cholesky": lambda: multinomial(FULL),
    "factors": lambda: multinomial(ec.FactorCovariance(5, 0, 3, 2, structural=True)),
    "structural": lambda: multinomial(ec.structural_covariance(4, 1, 0), 4),
    "binary": lambda: multinomial(ec.CholeskyCovariance(2, 0, 1), 2),
    "multivariate": multivariate,
}


@pytest.mark.parametrize("name", MODELS)
def test_derivatives_agree_with_differences(name):
    model, b = MODELS[name]()
    model.adapt(b)
    value, gradient, hessian = model.hessian(b)
    assert value == model.value(b) == model.gradient(b)[0]
    np.testing.assert_allclose(model.scores(b), jacobian(model.contributions, b), atol=1e-6)
    np.testing.assert_allclose(gradient, model.weights @ model.scores(b))
    np.testing.assert_allclose(hessian, jacobian(lambda x: model.gradient(x)[1], b), atol=1e-5)


@pytest.mark.parametrize("name", ["cholesky", "multivariate"])
def test_batches_do_not_matter(name, monkeypatch):
    whole, b = MODELS[name]()
    monkeypatch.setattr(orthants, "_BATCH_NUMBERS", 2000)
    for part, expected in zip(MODELS[name]()[0].hessian(b), whole.hessian(b), strict=True):
        np.testing.assert_allclose(part, expected, atol=1e-11)


def test_inadmissible_points_give_nan():
    model, b = multivariate()
    b[-3:] = 2, 2, -2
    assert np.isnan(model.value(b))
    assert np.isnan(model.hessian(b)[0])


def test_choice_probabilities_agree_with_simulated_choices():
    (choices, chosen), b = unbalanced(cases=10), near_start(FULL)
    errors = np.random.default_rng(6).multivariate_normal(np.zeros(5), FULL.matrix(b[2:]), 200_000)
    shares = []
    for rows in np.split(np.arange(len(choices.design)), choices.bounds[1:-1]):
        utilities = choices.design[rows] @ b[:2] + errors[:, choices.alternatives[rows]]
        shares.extend(np.bincount(utilities.argmax(axis=1), minlength=len(rows)) / len(errors))
    probabilities = choice_probabilities(choices, FULL, MANY, b)
    np.testing.assert_allclose(probabilities, shares, atol=0.004)
    model = MultinomialProbit(choices, chosen, FULL, MANY)
    model.adapt(b)
    np.testing.assert_allclose(np.log(probabilities[chosen]), model.contributions(b))


def test_choice_slopes_agree_with_differences():
    (choices, _), b = unbalanced(), near_start(FULL)
    found = choice_slopes(choices, FULL, FEW, b)
    expected = jacobian(lambda x: choice_probabilities(choices, FULL, FEW, x), b)
    rows = np.repeat(choices.rows, np.diff(choices.bounds), axis=0)
    by_coefficient = np.einsum("rj,rjk->rk", found.by_utility, choices.design[rows])
    np.testing.assert_allclose(
        np.hstack([by_coefficient, found.by_covariance]), expected, atol=1e-7
    )
    np.testing.assert_allclose(found.probabilities, choice_probabilities(choices, FULL, FEW, b))


def test_row_scores_add_up_to_the_scores():
    (choices, _), (model, b) = unbalanced(), multinomial(FULL)
    by_row, by_covariance = model.row_scores(b)
    by_coefficient = np.add.reduceat(by_row[:, None] * choices.design, choices.bounds[:-1])
    np.testing.assert_allclose(np.hstack([by_coefficient, by_covariance]), model.scores(b))


def test_the_pivot_order_cannot_flip_for_ever():
    model, b = multinomial(FULL)
    assert [model.adapt(b), model.adapt(b)] == [True, False]
    changes = [model.adapt(sign * b) for sign in [-1, 1] * 5]
    assert changes[0]
    assert not any(changes[5:])
    assert not MultinomialProbit(*unbalanced(), FULL, FEW, pivot=False).adapt(b)


def test_a_gradient_after_a_change_of_order_is_that_of_a_fresh_model():
    (model, b), fresh = multinomial(FULL), multinomial(FULL)[0]
    before = model.gradient(b)
    assert model.adapt(b) and fresh.adapt(b)
    assert model.gradient(b)[0] != before[0]
    np.testing.assert_array_equal(np.hstack(model.gradient(b)), np.hstack(fresh.gradient(b)))


@pytest.mark.parametrize("technique", ["bfgs", "bhhh", "nr"])
def test_the_rough_likelihood_leaves_the_path_as_it_was(technique, monkeypatch):
    def path():
        covariance, points = ec.CholeskyCovariance(4, 0, 1), PointSet("halton", 200)
        model = MultinomialProbit(*unbalanced(4, 120), covariance, points)
        controls = Controls(techniques=((technique, 5),), iterations=8)
        return model.rough(), maximize(model, near_start(covariance), controls).values

    rough, guided = path()
    monkeypatch.setattr(orthants, "_WORTH_ROUGHING", 1000)
    assert rough is not None
    assert path() == (None, guided)


def test_patterns_add_up_to_their_margins():
    designs, b = equations(5)[0], near_start(free_correlations(3), 6)
    patterns = [np.array([first, 1.0, last]) for first, last in product([0, 1], repeat=2)]
    joint = sum(pattern_probabilities(designs, pattern, MANY, b) for pattern in patterns)
    margin = pattern_probabilities(designs, np.array([np.nan, 1, np.nan]), MANY, b)
    np.testing.assert_allclose(np.log(margin), log_ndtr(designs[1] @ b[1:4]))
    np.testing.assert_allclose(joint, margin, atol=1e-4)


def test_correlations_come_in_the_order_of_their_names():
    covariance = free_correlations(4)
    correlations = [int(name[-2:]) / 100 for name in covariance.names]
    assert correlations == [0.21, 0.31, 0.41, 0.32, 0.42, 0.43]
    assert covariance.matrix(np.arctanh(correlations))[3] == pytest.approx([0.41, 0.42, 0.43, 1])


DEVIATIONS = ec.heteroskedastic(4, 0, 1)
TWO_GROUPS = ec.Pattern.from_numbers(np.array([[0] * 4, [0] * 4, [0, 1, 0, 0], [0, 2, 1, 0]]))
# Stata's examples: the log likelihood, and the last parameter with its standard error.
PUBLISHED = [
    (ec.CholeskyCovariance(4, 0, 1), -190.09322, 0.5201047, 0.2851798),
    (ec.FactorCovariance(4, 0, 1, 1), -196.85472, 1.228152, 0.3404839),
    (ec.structural_covariance(4, 0, 1), -190.09321, 0.8904187, 0.5589308),
    (ec.PatternCovariance(DEVIATIONS, ec.exchangeable(4, 0)), -190.46413, 1.116886, 0.3764578),
    (ec.PatternCovariance(DEVIATIONS, TWO_GROUPS), -190.11427, 0.5716999, 0.3792762),
]


@pytest.mark.parametrize(("covariance", "value", "estimate", "error"), PUBLISHED)
def test_reproduces_the_travel_examples(reference_data, covariance, value, estimate, error):
    data = pd.read_stata(reference_data / "travel.dta", convert_categoricals=False).astype(float)
    mode = data["mode"].to_numpy(int) - 1
    by_case = [(mode == j) * column for j in (1, 2, 3) for column in (data.income, 1)]
    design = np.column_stack([data.travelcost, data.termtime, *by_case])
    choices = ChoiceSets(design, mode, np.arange(0, 841, 4), 4)
    points = PointSet("hammersley", 600)
    model = MultinomialProbit(choices, np.flatnonzero(data.choice), covariance, points)
    start = np.append([-0.008, -0.06, -0.04, 0, -0.02, -1.1, 0, -3.7], covariance.start)
    last = maximize(model, start).last
    assert last.value == pytest.approx(value, abs=1e-5)
    assert last.point[-1] == pytest.approx(estimate, abs=0.002 * error)
    assert np.linalg.inv(-last.hessian)[-1, -1] ** 0.5 == pytest.approx(error, rel=5e-4)
