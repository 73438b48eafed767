from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pystatml.data.groups import Groups
from pystatml.models.rank_ordered_logit import RankOrderedLogit

UNRANKED = 9
RANKINGS = [
    [1, 2, 3, 4], [1, 1, 2], [1, 2, 2], [1, 1, 1, 1, 1, 2, 2, 3], [1, 9, 9], [1, 1, 9, 9], [1, 1],
    [1], [9, 9],
]  # fmt: skip


def model_and_odds(method, scale):
    generator = np.random.default_rng(1)
    places, cases = np.concatenate(RANKINGS), Groups(np.cumsum([0, *map(len, RANKINGS)]))
    x, offset = scale * generator.normal(size=(len(places), 2)), generator.normal(size=len(places))
    runs, weights = Groups.of_runs([cases.index, places]), np.linspace(1, 2, cases.count)
    model = RankOrderedLogit(x, runs, places != UNRANKED, cases, method, weights, offset)
    b = np.array([0.7, -0.4])
    return model, b, np.split(np.exp(x @ b + offset), cases.starts[1:])


def probability(method, places, odds):
    product = 1.0
    for place in set(places) - {UNRANKED}:
        tied, rest = odds[places == place], odds[places > place].sum()
        if method == "exactm":
            orders = map(np.array, permutations(tied))
            product *= sum(np.prod(order / (rest + np.cumsum(order))) for order in orders)
        else:
            left = 1 - np.arange(len(tied)) / len(tied) if method == "efron" else 1
            product *= np.prod(tied / (rest + left * tied.sum()))
    return product


@pytest.mark.parametrize("scale", [1, 15])
@pytest.mark.parametrize("method", ["exactm", "breslow", "efron"])
def test_against_the_definitions_and_differences(check_derivatives, method, scale):
    model, b, odds = model_and_odds(method, scale)
    expected = [probability(method, np.array(r), o) for r, o in zip(RANKINGS, odds, strict=True)]
    assert_allclose(model.contributions(b), np.log(expected), atol=1e-11)
    check_derivatives(model, b)


def test_a_large_tie_of_equals_has_the_binomial_probability():
    cases, places = Groups.whole(100), np.repeat([1, 2], [60, 40])
    model = RankOrderedLogit(
        np.zeros((100, 1)), Groups.of_runs([places]), places > 0, cases, "exactm", np.ones(1)
    )
    assert model.value(np.zeros(1)) == pytest.approx(-np.log(1.3746234145802811e28), abs=1e-10)
