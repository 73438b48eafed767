import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from pystatml.inference.maximize import maximize
from pystatml.models.bivariate_probit import (
    BivariateProbit,
    Equation,
    PartialProbit,
    SelectionProbit,
    conditional_probability,
    joint_probability,
)

B = np.array([0.5, -0.3, 0.2, 0.4, -0.6, 0.7])


def models(rows=40):
    generator = np.random.default_rng(6)
    first = Equation(generator.normal(size=(rows, 2)), generator.normal(0, 0.3, rows))
    second = Equation(generator.normal(size=(rows, 3)), generator.normal(0, 0.3, rows))
    y1, y2 = generator.random((2, rows)) < 0.6
    weights, unseen = generator.uniform(1, 2, rows), np.where(y2, 0, np.nan)
    censored = Equation(first.design + unseen[:, None], first.offset + unseen)
    indexes = first.design @ B[:2] + first.offset, second.design @ B[2:5] + second.offset
    built = {
        "full": BivariateProbit(first, second, y1, y2, weights),
        "partial": PartialProbit(first, second, y1 & y2, weights),
        "selection": SelectionProbit(censored, second, y1, y2, weights),
    }
    return built, indexes, y1, y2


def test_likelihoods_and_predictions_against_scipy():
    built, (x, y), y1, y2 = models()
    rho = np.tanh(B[-1])
    both = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(np.c_[x, y])
    cells = np.array([[1 - ndtr(x) - ndtr(y) + both, ndtr(y) - both], [ndtr(x) - both, both]])
    seen = cells[1 * y1, 1 * y2, np.arange(len(x))]
    expected = [seen, np.where(y1 & y2, both, 1 - both), np.where(y2, seen, ndtr(-y))]
    assert_allclose([np.exp(model.contributions(B)) for model in built.values()], expected)
    for outcomes in np.ndindex(2, 2):
        assert_allclose(joint_probability(x, y, B[-1], outcomes), cells[outcomes], atol=1e-14)
    assert_allclose(conditional_probability(x, y, B[-1]), both / ndtr(y))


@pytest.mark.parametrize("kind", ["full", "partial", "selection"])
@pytest.mark.parametrize("scale, athrho", [(1, 0), (1, -0.7), (1, 2.5), (25, 0.4)])
def test_derivatives(check_derivatives, kind, scale, athrho):
    check_derivatives(models()[0][kind], np.append(scale * B[:-1], athrho))


def test_thread_counts(check_threads):
    check_threads(models(20000)[0]["full"], B)


def test_the_school_example(reference_data):
    frame = pd.read_stata(reference_data / "school.dta").astype(float).assign(constant=1.0)
    equation = Equation(frame[["logptax", "loginc", "years", "constant"]].to_numpy())
    outcomes = frame[["private", "vote"]].to_numpy().T == 1
    model = BivariateProbit(equation, equation, *outcomes, np.ones(len(frame)))
    fit = maximize(model, np.zeros(9)).last
    assert fit.value == pytest.approx(-89.254028, abs=5e-7)
    assert np.tanh(fit.point[-1]) == pytest.approx(-0.26962, abs=5e-6)
