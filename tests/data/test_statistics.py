import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pystatml.data.statistics import GroupStatistics

RANDOM = np.random.default_rng(1)
VALUES = np.where(RANDOM.random(200) < 0.1, np.nan, RANDOM.normal(size=200))
CODES = RANDOM.integers(0, 12, 200)
WEIGHTS = RANDOM.integers(1, 5, 200)


@pytest.mark.parametrize("name", ["count", "sum", "mean", "min", "max", "median", "sd"])
def test_frequency_weights_are_repeated_rows(name):
    groups = pd.Series(VALUES.repeat(WEIGHTS)).groupby(CODES.repeat(WEIGHTS))
    expected = groups.agg("std" if name == "sd" else name)
    weighted = GroupStatistics(VALUES, CODES, 12, WEIGHTS.astype(float), "fweight")
    repeated = GroupStatistics(VALUES.repeat(WEIGHTS), CODES.repeat(WEIGHTS), 12)
    assert_allclose(getattr(weighted, name), expected)
    assert_allclose(getattr(repeated, name), expected)


@pytest.mark.parametrize("percent", [1, 10, 25, 50, 99])
def test_both_definitions_of_a_percentile(percent):
    found = GroupStatistics(VALUES, CODES, 12)
    for ours, method in [
        (found.percentile, "averaged_inverted_cdf"),
        (found.interpolated_percentile, "weibull"),
    ]:
        expected = [np.nanpercentile(VALUES[g == CODES], percent, method=method) for g in range(12)]
        assert_allclose(ours(percent), expected)


def test_analytic_weights_have_no_scale():
    found = GroupStatistics(
        np.array([1.0, 3]), np.array([0, 0]), 1, np.array([10.0, 30]), "aweight"
    )
    assert (found.count, found.mean, found.variance) == (2, 2.5, 1.5)


def test_constant_single_and_empty_groups():
    found = GroupStatistics(np.array([0.1, 0.1, 0.1, 5]), np.array([0, 0, 0, 1]), 3)
    assert_allclose(found.sd, [0, np.nan, np.nan])
    assert_allclose(found.median, [0.1, 5, np.nan])
    assert np.isnan(found.standardized_moment(3)).all()
    assert found.sum[2] == 0
