import math
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp

from pystatml.data.groups import Groups
from pystatml.errors import StataError
from pystatml.inference.maximize import maximize
from pystatml.models.fixed_effects_logit import (
    FixedEffectsLogit,
    all_permutations,
    sampled_permutations,
)
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics.random import RandomStream
from tests.models.panel_helpers import (
    assert_derivatives,
    assert_portable,
    from_file,
    panel_rows,
    simulated,
    standard_errors,
)

SIZES = [1, 2, 7, 3, 6, 5, 4, 7]


def listed(data, b):
    indexes = np.pad(data.indexes(b), ((0, 0), (0, 1)))
    for rows in panel_rows(data):
        own, times = data.chosen[rows], np.arange(rows.start, rows.stop)
        sums = [indexes[times, list(order)].sum() for order in set(permutations(own))]
        yield indexes[times, own].sum() - logsumexp(sums)


def with_counts(counts, panels=1, x=None):
    outcome = np.tile(np.repeat(np.arange(len(counts)), counts), panels)
    x = np.ones(len(outcome)) if x is None else x
    groups = Groups(np.arange(panels + 1) * sum(counts))
    return PanelOutcomes(x[:, None], outcome, groups, len(counts), 0)


def sampled(data, percent, force=False):
    return sampled_permutations(data, percent, RandomStream(seed=1).uniforms, force)


@pytest.mark.parametrize("outcomes", [2, 3, 5])
@pytest.mark.parametrize("scale", [1, 2000])
def test_the_recursion_and_a_full_sample_agree_with_a_listing(outcomes, scale):
    data = simulated(SIZES, outcomes, spread=0.3)
    b = scale * np.cos(np.arange(data.coefficients))
    for sequences in (None, sampled(data, 100)):
        values = FixedEffectsLogit(data, sequences).contributions(b)
        np.testing.assert_allclose(values, list(listed(data, b)), atol=1e-13 * scale * 50)


@pytest.mark.parametrize(
    ("sizes", "outcomes", "percent"),
    [(SIZES, 2, None), (SIZES, 4, None), (SIZES, 4, 30), ([85, 40], 3, None), ([400], 2, None)],
)
def test_derivatives(sizes, outcomes, percent):
    data = simulated(sizes, outcomes, spread=0.3)
    model = FixedEffectsLogit(data, percent and sampled(data, percent))
    assert_derivatives(model, np.cos(np.arange(data.coefficients)))


@pytest.mark.parametrize("b", [0.7, -900.0])
def test_a_long_panel_with_a_dummy_is_noncentral_hypergeometric(b):
    x = (np.arange(2500) % 5 < 2).astype(float)
    value, gradient, hessian = FixedEffectsLogit(with_counts([1700, 800], x=x)).hessian(np.r_[b])
    hits, observed = np.arange(801), x[1700:].sum()
    logs = b * hits + sum(
        gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        for n, k in [(1000, hits), (1500, 800 - hits)]
    )
    shares = np.exp(logs - logsumexp(logs))
    mean = shares @ hits
    assert value == pytest.approx(b * observed - logsumexp(logs), rel=1e-11)
    assert gradient[0] == pytest.approx(observed - mean, rel=1e-9)
    assert -hessian[0, 0] == pytest.approx(shares @ (hits - mean) ** 2, rel=1e-8, abs=1e-7)


def test_counts_and_null_value_of_the_manuals_panel():
    model = FixedEffectsLogit(with_counts([4, 2, 3, 3, 1, 2], panels=2))
    assert model.permutations.totals == [378_378_000] * 2
    assert model.null_value() == pytest.approx(-2 * math.log(378_378_000), rel=1e-14)


def test_conditional_probabilities_add_up_to_the_counts():
    data = simulated(SIZES)
    probabilities = FixedEffectsLogit(data).probabilities(np.ones(4))
    np.testing.assert_allclose(data.groups.sum(probabilities), data.counts[:, :-1], atol=1e-13)


def test_no_covariates_and_undefined_points():
    data = simulated(SIZES, width=0)
    value, _, hessian = FixedEffectsLogit(data).hessian(np.zeros(0))
    assert value == pytest.approx(data.weights @ list(listed(data, np.zeros(0))))
    assert hessian.shape == (0, 0)
    assert np.isnan(FixedEffectsLogit(simulated(SIZES)).value(np.full(4, np.nan)))


@pytest.mark.parametrize("percent", [None, 20])
def test_threads_and_instruction_sets(percent):
    data = simulated([9] * 2000, 4, spread=0.2)

    def compute():
        model = FixedEffectsLogit(data, percent and sampled(data, percent))
        assert len(model.permutations.blocks) > 2
        return model.hessian(np.linspace(-1, 1, 6))

    assert_portable(compute)


@pytest.mark.parametrize(("percent", "size"), [(7, 8), (7.01, 9), (0.001, 2), (100, 100)])
def test_sample_size(percent, size):
    assert sampled(with_counts([99, 1], panels=3), percent).size == 3 * size


def test_samples_are_uniform_and_without_replacement():
    # Row t adds 2^t to the sum if it is the positive one, so the sum tells which were drawn.
    data = with_counts([4, 1], panels=6000, x=np.tile(np.arange(5.0), 6000))
    values = FixedEffectsLogit(data, sampled(data, 40)).contributions(np.log([2.0]))
    tally = Counter(np.rint(16 / np.exp(values) - 16))
    assert set(tally) == {3, 5, 6, 9, 10, 12}
    assert all(abs(count - 1000) < 120 for count in tally.values())


def test_refusals_say_what_to_do():
    with pytest.raises(StataError, match=r"(?s)600 rows and 6 outcomes.*states.*Split"):
        all_permutations(with_counts([100] * 6))
    with pytest.raises(StataError, match=r"(?s)378,378,000 permutations.*force.*Leave out"):
        sampled(with_counts([4, 2, 3, 3, 1, 2]), 100)
    with pytest.raises(StataError, match=r"2.05e\+599 permutations"):
        sampled(with_counts([1000, 1000]), 10, force=True)
    with pytest.raises(StataError, match="too many to draw from"):
        sampled(with_counts([40, 40]), 1e-20)
    with pytest.raises(StataError, match="percentage"):
        sampled(with_counts([2, 2]), 0)


def test_statas_fit_of_union_membership(reference_data):
    terms = ["age", "grade", "not_smsa", "south", "year", "south * year"]
    data = from_file(reference_data / "union.dta", "idcode", "union", terms, 0)
    maximum = maximize(FixedEffectsLogit(data), np.zeros(6))
    assert maximum.last.value == pytest.approx(-4510.888, abs=5e-4)
    assert maximum.last.point[[0, 5]] == pytest.approx([0.0710973, 0.0264136], abs=1e-7)
    assert standard_errors(maximum)[[0, 5]] == pytest.approx([0.0960536, 0.0083216], abs=1e-7)
