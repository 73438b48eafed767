"""What margins averages over, integrates with, and tests by."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

NODES, WEIGHTS = hermegauss(120)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def set_coefficient(stata, name, value):
    e = stata._session.e
    b = e.b.copy()
    b[[n.name for n in e.names].index(name)] = value
    e.update(b=e.matrix("b").with_values(b[None]))


def test_large_variances_of_xtmlogit_take_more_points(panel):
    panel.run("keep in 1/300\nxtmlogit y x, i(id) baseoutcome(1)")
    assert "integration points" not in panel.run("predict small*")
    set_coefficient(panel, "var(u2)", 12)
    set_coefficient(panel, "var(u3)", 9)
    assert "points are used" in panel.run("predict p*\npredict xb*, xb")
    u2, u3 = np.meshgrid(np.sqrt(12) * NODES, 3 * NODES, indexing="ij")
    utilities = [0 * u2, panel.value("xb2") + u2, panel.value("xb3") + u3]
    expected = softmax(utilities, axis=0) @ WEIGHTS @ WEIGHTS
    assert_allclose([panel.value(f"p{n}") for n in (1, 2, 3)], expected, atol=3e-5)
    panel.run("predict coarse*, intpoints(7)")
    assert np.abs(panel.column("coarse1") - panel.column("p1")).max() > 1e-3
    assert panel.run("margins").count("points are used") == 1
    panel.fails("predict q, xb intpoints(9)", 198, "does not go with xb")


@pytest.mark.parametrize(
    ("fit", "parameter", "statistic"),
    [
        ("xtlogit d x, i(id)", np.log(30), "pr"),
        ("melogit d x || id:", 30, "marginal"),
        ("xtologit d x, i(id)", 30, "pr outcome(1)"),
    ],
)
def test_a_large_variance_of_one_intercept_takes_more_points(panel, fit, parameter, statistic):
    panel.run(f"keep in 1/300\nreplace d = z > 6\n{fit}")
    names = [name.name for name in panel._session.e.names]
    set_coefficient(panel, names[-1], parameter)
    if "cut1" in names:
        set_coefficient(panel, "cut1", 0)
    assert "points are used" in panel.run(f"predict p, {statistic}\npredict xb, xb")
    expected = expit(panel.column("xb")[:, None] + np.sqrt(30) * NODES) @ WEIGHTS
    assert_allclose(panel.column("p"), expected, atol=2e-4)


@pytest.mark.parametrize(
    ("commands", "statistic"),
    [
        ("regress z x\nmargins", "t"),
        ("regress z x\nmargins, expression(exp(xb()))", "z"),
        ("xtreg z x, fe i(id)\nmargins", "z"),
        ("svyset id\nsvy: logit d x\nmargins", "t"),
        ("logit d x\nmargins, df(9)", "t"),
    ],
)
def test_t_or_z(panel, commands, statistic):
    panel.run(commands)
    assert panel.r["table"].index[2] == statistic


def test_a_survey_s_subpopulation_is_what_is_averaged(panel):
    panel.run("replace w = 0 in 1/6\nreplace x = . if g == 3 & a | _n < 4\nsvyset id [pweight = w]")
    panel.run("svy, subpop(if g < 3): logit d x")
    assert (panel.e["N"], panel.e["N_sub"]) == (900, np.sum(panel.column("g")[6:] < 3))
    assert "left out" not in panel.run("margins")
    share = np.average(panel.column("d"), weights=panel.column("w") * (panel.column("g") < 3))
    assert panel.value("r(b)[1,1]") == pytest.approx(share)
    assert (panel.r["N"], panel.r["N_sub"]) == (panel.e["N"], panel.e["N_sub"])


@pytest.mark.parametrize("terms", ["c.travelcost##i.rich", "i.rich#i.slow travelcost"])
def test_a_factor_of_the_case_cancels_from_the_probabilities(stata, terms):
    stata.run("webuse travel\ncmset id mode\ngenerate rich = income > 35")
    stata.run(f"generate slow = termtime > 30\ncmclogit choice {terms}")
    assert "not estimable" not in stata.run("margins rich, outcome(2)")
    found = stata.value("r(b)[1,2]")
    assert "not estimable" in stata.run("margins rich, outcome(2) predict(xb)")
    stata.run("replace rich = 1\npredict double p")
    assert found == pytest.approx(stata.column("p")[1::4].mean())
