from functools import cache

import numpy as np
import pytest

from pystatml import Session

YOUNG_MEN = """
    webuse wagepan
    keep in 1/960
    recast double _all
    set type double
    generate pay = (lwage > 1.4) + (lwage > 1.9)
    generate extra = floor(max(hours - 2000, 0) / 200)
    generate low = floor(2 * lwage) / 2 if lwage >= 1
    generate high = floor(2 * lwage) / 2 + .5 if lwage <= 2.5
    generate w = 1 + mod(nr, 3)
    generate v = 1 + mod(_n, 2)
    generate one = 1
"""


@cache
def _young_men():
    session = Session(quiet=True)
    session.run(YOUNG_MEN)
    return session._session.data


@pytest.fixture
def young_men(stata):
    """The data of scripts/references/classic.R, with weights by man (w) and by row (v)."""
    stata._session.data = _young_men().copy()
    stata.run("set type double")
    return stata


@pytest.fixture
def columns(young_men):
    """Variables as the columns of a matrix."""
    return lambda names: np.column_stack([young_men.column(name) for name in names.split()])


@pytest.fixture
def assert_estimates(stata):
    """e(b) lies within `tolerance` standard errors of `b`, and those within that share."""

    def check(b, errors, ll=None, tolerance=1e-4):
        found = np.sqrt(np.diag(stata.matrix("e(V)")))
        gaps = (stata.matrix("e(b)")[0][found > 0] - b) / errors
        np.testing.assert_allclose(gaps, 0, atol=tolerance)
        np.testing.assert_allclose(found[found > 0], errors, rtol=tolerance)
        if ll is not None:
            assert stata.e["ll"] == pytest.approx(ll, abs=tolerance)

    return check


@pytest.fixture
def assert_scores(stata, columns):
    """The scores of predict, times the covariates of their equations, give the robust variance."""

    def check(*equations):
        stata.run("predict score*, scores")
        scores = np.hstack([
            np.nan_to_num(columns(names)) * stata.column(f"score{number}")[:, None]
            for number, names in enumerate(equations, 1)
        ])  # fmt: skip
        influence = scores @ stata.matrix("e(V_modelbased)")
        expected = influence.T @ influence * len(scores) / (len(scores) - 1)
        np.testing.assert_allclose(stata.matrix("e(V)"), expected, rtol=1e-6, atol=1e-12)

    return check


@pytest.fixture
def assert_margins(stata, by_differences):
    """The margin of a statistic and its standard error are those of the mean of predict's."""

    def check(options):
        def mean():
            stata.run(f"capture drop fitted\npredict fitted if e(sample), {options}")
            return np.nanmean(stata.column("fitted"))

        value, error = by_differences(stata, mean)
        stata.run(f"margins, predict({options})")
        assert stata.matrix("r(b)")[0] == pytest.approx(value, rel=1e-9)
        assert np.sqrt(stata.matrix("r(V)")[0]) == pytest.approx(error, rel=1e-5)

    return check


@pytest.fixture
def assert_saved(stata):
    """After a trip through a file, a fit replays and predicts as it did."""

    def check(command):
        printed = stata.run(f"{command}\npredict before\nestimates save fit")
        stata.run("estimates use fit")
        assert stata.run(f"{command}\npredict after\nestimates save again")[:-20] in printed
        np.testing.assert_array_equal(stata.column("before"), stata.column("after"))

    return check
