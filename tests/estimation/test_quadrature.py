"""Fits by quadrature whose panel effects are too large for the default number of points."""

import numpy as np
import pytest
from scipy.special import log_expit, log_ndtr, logsumexp

PANELS, PERIODS = 200, 5
LOG_CDF = {"xtlogit": log_expit, "xtprobit": log_ndtr, "xtmlogit": log_expit}


def load(stata, sigma):
    random = np.random.default_rng(1)
    unit, x = np.repeat(np.arange(PANELS), PERIODS), random.normal(size=PANELS * PERIODS)
    y = x + sigma * random.normal(size=PANELS)[unit] + random.normal(size=len(x)) > 0.5
    stata.load(id=unit, x=x, y=y)
    stata.run("xtset id")


def exact_value(stata, command):
    """The log likelihood at the estimates, on a dense even grid."""
    *_, slope, constant, last = stata.e["b"].values[0]
    sigma = np.sqrt(last if command == "xtmlogit" else np.exp(last))
    v = np.linspace(-7, 7, 1401)
    indexes = (slope * stata.column("x") + constant)[:, None] + sigma * v
    rows = LOG_CDF[command]((2 * stata.column("y") - 1)[:, None] * indexes)
    logs = rows.reshape(PANELS, PERIODS, -1).sum(axis=1) - v**2 / 2
    return np.sum(logsumexp(logs, axis=1) + np.log((v[1] - v[0]) / np.sqrt(2 * np.pi)))


def fit(command, options=""):
    return f"{command} y x, {'baseoutcome(0)' * (command == 'xtmlogit')} {options}"


@pytest.mark.parametrize("command", LOG_CDF)
def test_the_default_rule_is_refined_until_it_is_accurate(stata, command):
    load(stata, 7)
    printed = stata.run(fit(command))
    assert "starting again with intpoints(" in printed and stata.e["n_quad"] > 20
    assert stata.e["ll"] == pytest.approx(exact_value(stata, command), abs=0.1)


@pytest.mark.parametrize("command", LOG_CDF)
def test_too_few_points_given_by_the_user_fail_quickly(stata, command):
    load(stata, 7)
    stata.fails(fit(command, "intpoints(7)"), 430, "Raise intpoints")
    assert stata.e["ic"] < 30 and stata.e["converged"] == 0


@pytest.mark.parametrize("command", ["xtlogit", "xtprobit"])
def test_a_slight_error_keeps_the_rule_and_earns_a_note(stata, command):
    load(stata, 3.5)
    assert "The quadrature is inaccurate" in stata.run(fit(command))
    assert stata.e["n_quad"] == 12
    assert "3 points did not converge" in stata.run("quadchk 3 30, nooutput")
    assert "Note" not in stata.run(fit(command, "intpoints(60)"))
    assert "Note" not in stata.run(f"{command} y x [pweight = 1e6], intpoints(60)")


@pytest.mark.parametrize(("command", "search"), [("xtlogit", "tau ="), ("xtmlogit", "Grid node")])
def test_a_whole_start_skips_the_search_for_one(stata, command, search):
    load(stata, 1)
    assert search in stata.run(fit(command))
    expected = stata.e["ll"]
    assert search not in stata.run(f"matrix start = e(b)\n{fit(command, 'from(start)')}")
    assert stata.e["ll"] == pytest.approx(expected, abs=1e-4)
    assert search in stata.run(f"matrix start = e(b)[1, 1..2]\n{fit(command, 'from(start)')}")


def test_a_survey_fit_is_refined_too(stata):
    load(stata, 7)
    stata.run("xtlogit y x")
    expected = stata.e["sigma_u"], stata.e["n_quad"]
    stata.run("svyset id\nsvy: xtlogit y x")
    assert (stata.e["sigma_u"], stata.e["n_quad"]) == pytest.approx(expected)


@pytest.mark.parametrize("change", ["drop exper", "drop _all"])
def test_quadchk_needs_the_variables_of_the_fit(stata, change):
    """Once exper is gone, the fit's command would find expersq under that name."""
    stata.run(f"webuse wagepan\nkeep in 1/800\nxtlogit union exper\n{change}")
    stata.fails("quadchk", 459, "data have changed")
