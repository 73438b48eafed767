import numpy as np
import pytest
from numpy.testing import assert_allclose

from pystatml.errors import StataError
from pystatml.models.error_covariance import CholeskyCovariance
from pystatml.models.multinomial_probit import ChoiceSets
from pystatml.models.rank_ordered_probit import RankOrderedProbit, strict_orders
from pystatml.numerics.ghk import PointSet

# Each alternative's place; None where the case lacks it.
STRICT = [[2, 1, 4, 3], [None, 3, 1, 2], [2, None, None, 1]]
TIED = [
    *STRICT,
    [1, 1, 2, 3],
    [2, 2, 1, 2],
    [1, 2, 1, 2],
    [1, 1, 1, 2],
    [3, 2, 2, 1],
    [2, 2, None, 5],
]
B = np.array([0.6, -0.4, 0.2, -0.1, 0.5, 0.3, 0.4])


def model_of(rankings, points):
    table = np.array(rankings, dtype=float)
    is_offered = ~np.isnan(table)
    x = np.random.default_rng(1).normal(size=(*table.shape, 2))
    bounds = np.cumsum([0, *is_offered.sum(axis=1)])
    choices = ChoiceSets(x[is_offered], np.nonzero(is_offered)[1], bounds, 4)
    covariance = CholeskyCovariance(4, 0, 1, False)
    model = RankOrderedProbit(
        choices, table[is_offered], covariance, lambda _: PointSet("hammersley", points),
        np.linspace(1, 2, len(table)),
    )  # fmt: skip
    model.adapt(B)
    return model, table, x @ B[:2], covariance.matrix(B[2:])


def test_against_the_frequencies_of_simulated_rankings():
    model, table, means, matrix = model_of(TIED, 1000)
    errors = np.random.default_rng(2).multivariate_normal(np.zeros(4), matrix, 200_000)
    shares = []
    for places, mean in zip(table, means, strict=True):
        better, worse = np.nonzero(places[:, None] < places)
        utilities = mean + errors
        shares.append(np.all(utilities[:, better] > utilities[:, worse], axis=1).mean())
    assert_allclose(np.exp(model.contributions(B)), shares, rtol=0.02, atol=1e-3)


@pytest.mark.parametrize("rankings", [STRICT, TIED])
def test_derivatives(check_derivatives, rankings):
    check_derivatives(model_of(rankings, 30)[0], B)


def test_only_ties_above_the_last_rank_multiply_the_orders():
    choices = ChoiceSets(np.zeros((12, 1)), np.arange(12), np.array([0, 12]), 12)
    assert len(strict_orders(choices, np.repeat([1.0, 2], [2, 10]))[0]) == 2
    with pytest.raises(StataError, match="too many tied ranks"):
        strict_orders(choices, np.repeat([1.0, 2], [10, 2]))
