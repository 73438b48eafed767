from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pystatml.errors import StataError
from pystatml.inference.collinearity import independent_columns
from pystatml.inference.constraints import Constraints
from pystatml.inference.likelihood import Likelihood
from pystatml.inference.line_search import RoughLine, Step, search_line
from pystatml.inference.maximize import Controls, maximize
from pystatml.numerics.tails import chi2_tail


class Cauchy(Likelihood):
    """Location and scale: not concave away from the maximum, and undefined at a negative scale."""

    def __init__(self):
        self.y = 3 + 2 * np.random.default_rng(0).standard_cauchy(200)
        self.weights = np.ones(200)

    def contributions(self, b):
        return stats.cauchy.logpdf(self.y, *b)

    def scores(self, b):
        z = (self.y - b[0]) / b[1]
        return np.column_stack([2 * z, z**2 - 1]) / (b[1] * (1 + z**2))[:, None]


@pytest.mark.parametrize("technique", ["nr", "bhhh", "bfgs", "dfp"])
@pytest.mark.parametrize("difficult", [False, True])
def test_a_far_start_reaches_scipys_maximum(technique, difficult):
    model = Cauchy()
    controls = Controls(techniques=((technique, 5),), difficult=difficult)
    maximum = maximize(model, np.array([40.0, 0.5]), controls)
    assert maximum.converged and np.all(np.diff(maximum.values) > -1e-9)
    np.testing.assert_allclose(maximum.last.point, stats.cauchy.fit(model.y), rtol=1e-4)


def test_an_infeasible_start_is_an_error():
    with pytest.raises(StataError, match="initial values not feasible"):
        maximize(Cauchy(), np.array([0.0, -1.0]))


@pytest.mark.parametrize(("peak", "length"), [(1.0, 1.0), (1.2, 1.125), (2.0, 1.875), (0.2, 0.25)])
def test_step_lengths_follow_statas_rule(peak, length):
    def value(point):
        return -float((point[0] - peak) ** 2)

    start = Step(np.zeros(1), value(np.zeros(1)), 0.0)
    assert search_line(value, start, np.ones(1), 2 * peak, extend=True).length == length


class Parabola(Likelihood):
    weights = np.ones(1)

    def __init__(self, peak, steepness=1.0):
        self.peak, self.steepness, self.calls = peak, steepness, 0

    def contributions(self, b):
        self.calls += 1
        return -self.steepness * (b - self.peak) ** 2

    def scores(self, b):
        return -2 * self.steepness * (b - self.peak)[None]


@pytest.mark.parametrize(("error", "most_calls"), [(1.01, 1.25), (0.9, 3), (3, 6), (-1, 6), (0, 6)])
def test_a_rough_likelihood_saves_values_and_changes_no_step(error, most_calls):
    calls = []
    for peak in np.geomspace(0.01, 5, 101):
        true = Parabola(peak)
        value, gradient = true.gradient(np.zeros(1))
        start = Step(np.zeros(1), value, 0.0)
        search = partial(
            search_line, start=start, direction=np.ones(1), slope=gradient[0], extend=True
        )
        expected, true.calls = search(true.value), 0
        line = RoughLine(Parabola(peak + 0.3, error), start, gradient)
        assert line.step(search, true.value, true.value) == expected
        calls.append(true.calls)
    assert np.mean(calls) < most_calls


@given(st.integers(0, 1000), st.integers(1, 4))
def test_constraints_span_all_solutions(seed, count):
    random = np.random.default_rng(seed)
    matrix = random.integers(-2, 3, (count, 5)).astype(float)
    values = matrix @ random.normal(size=5)
    constraints = Constraints(matrix, values)
    assert len(constraints.free) == 5 - np.linalg.matrix_rank(matrix)
    solution = constraints.whole(random.normal(size=len(constraints.free)))
    np.testing.assert_allclose(matrix @ solution, values, atol=1e-9)


def test_the_later_of_collinear_columns_goes_even_when_rounded_to_float():
    a, b = np.random.default_rng(0).normal(size=(2, 500))
    years = np.arange(500.0) % 10 + 1990
    columns = np.column_stack([a, b, np.float32(a + 3 * b), np.full(500, 0.1), years, years**2])
    assert list(independent_columns(columns, constant=True)) == [
        True,
        True,
        False,
        False,
        True,
        True,
    ]


@given(st.integers(1, 300), st.floats(1e-3, 900))
def test_the_chi2_tail_is_scipys(df, x):
    assert chi2_tail(df, x) == pytest.approx(stats.chi2.sf(x, df), rel=1e-10, abs=1e-300)


@pytest.mark.parametrize(("peak", "length", "trials"), [(1.0, 1.0, 1), (1.4, 1.375, 4)])
def test_a_step_that_gains_what_was_expected_is_not_tried_longer(peak, length, trials):
    tried = []

    def value(point):
        tried.append(point)
        return -((point[0] - peak) ** 2)

    start = Step(np.zeros(1), -(peak**2), 0.0)
    step = search_line(value, start, np.ones(1), 2 * peak, extend=True, hurries=True)
    assert (step.length, len(tried)) == (length, trials)


def test_hurrying_takes_statas_step_on_a_logit():
    """For steps of up to 1.5 in the index. Across a longer one the curvature may rise and fall."""
    for origin, move in product(np.linspace(-4, 4, 41), np.linspace(-1.5, 1.5, 30)):
        p = 1 / (1 + np.exp(-origin))
        share = p + move * p * (1 - p)

        def value(point, share=share):
            return share * point[0] - np.logaddexp(0, point[0])

        start = Step(np.array([origin]), value([origin]), 0.0)
        search = partial(search_line, value, start, np.array([move]), (share - p) * move, True)
        assert search(hurries=True).length == search().length


def test_near_the_maximum_no_value_is_computed_apart_from_its_hessian():
    class Parabola(Likelihood):
        weights, contributions, scores = np.ones(1), None, None

        def value(self, b):
            pytest.fail("the Hessian's pass gives the value")

        def hessian(self, b):
            return -float(b @ b) / 2, -b, -np.eye(len(b))

    found = maximize(Parabola(), np.array([0.3, -0.4]))
    assert found.converged and found.last.point == pytest.approx([0, 0])
