"""vce(unconditional). With a constant, these fits' average prediction is the outcome's mean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

EVALUATOR = """program own
    args ll xb
    quietly replace `ll' = $ML_y1 * `xb' - exp(`xb')
end
"""


def error(stata, command):
    stata.run(command)
    return stata.value("r(table)[2, 1]")


@pytest.mark.parametrize(
    ("fit", "options", "mean"),
    [
        ("logit d x i.g, robust", "", "mean d"),
        ("logit d x [fweight = w], robust", "", "mean d [fweight = w]"),
        ("poisson d x [pw = w], vce(cluster id)", "", "mean d [pw = w], vce(cluster id)"),
        ("mlogit y x v, vce(cluster id)", "predict(outcome(2))", "mean two, vce(cluster id)"),
        ("svy, subpop(a): regress z x", "", "svy, subpop(a): mean z"),
        (f"{EVALUATOR}ml model lf own (d = x), maximize robust", "expression(exp(xb()))", "mean d"),
    ],
)
def test_the_error_of_a_mean(panel, fit, options, mean):
    panel.run("generate two = y == 2\ngenerate part = mod(id, 4)\nsvyset id [pw = w], strata(part)")
    found = error(panel, f"{fit}\nmargins, {options} vce(unconditional)")
    assert found == pytest.approx(error(panel, mean), rel=1e-4)


def test_a_slope_of_regress_keeps_its_error(panel):
    expected = error(panel, "regress z x v [aweight = w], vce(cluster id)")
    assert error(panel, "margins, dydx(x) vce(unconditional)") == pytest.approx(expected)


def test_a_slope_of_heckman_keeps_its_error(panel):
    expected = error(panel, "heckman z x, select(d = x v) robust")
    assert error(panel, "margins, dydx(x) vce(unconditional)") == pytest.approx(expected)


def test_the_shares_of_a_choice_model(stata):
    stata.run("webuse travel\ncmset id mode\ncmclogit choice travelcost, casevars(income) robust")
    found = error(stata, "margins, vce(unconditional)")
    assert found == pytest.approx(error(stata, "mean choice if mode == 1"), rel=1e-4)


def test_effects_against_the_jackknife(panel):
    panel.run("keep in 1/360\ngenerate part = floor(id / 2)\nregress z c.x##c.v t, cluster(part)")
    panel.run("margins, dydx(x) over(a) vce(unconditional)")
    found = panel.matrix("r(table)")[1]
    x, v, t, z, a, part = map(panel.column, ["x", "v", "t", "z", "a", "part"])
    design = np.column_stack([x, x * v, v, t, np.ones(360)])

    def effects(weights):
        b = np.linalg.solve(design.T * weights @ design, design.T * weights @ z)
        return np.array([b[0] + b[1] * np.average(v, weights=weights * (a == n)) for n in (0, 1)])

    # The infinitesimal jackknife, with the small-sample factors of regress.
    slopes = [(effects(1 + 1e-6 * (part == n)) - effects(np.ones(360))) / 1e-6 for n in range(30)]
    assert_allclose(found**2, np.sum(np.square(slopes), axis=0) * 30 / 29 * 359 / 355, rtol=1e-4)


def test_a_fit_without_scores_is_refused(panel):
    panel.run("xtpoisson d x, i(id) vce(robust)")
    panel.fails("margins, vce(unconditional)", 322, "scores")
