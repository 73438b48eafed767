import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import softmax


def stored(stata, command, kind="dydx"):
    stata.run(command)
    return stata.matrix(f"e(Xmfx_{kind}) \\ e(Xmfx_se_{kind})")


@pytest.mark.parametrize(
    ("options", "kind", "peer"),
    [
        ("", "dydx", {"at": "mean", "dummy": True}),
        ("nodiscrete at(median)", "dydx", {"at": "median"}),
        ("eyex", "eyex", {"at": "mean", "method": "eyex"}),
        ("nodiscrete at(v = 3, x = 1)", "dydx", {"at": "mean", "atexog": {0: 1, 2: 3}}),
    ],
)
def test_against_statsmodels(panel, options, kind, peer):
    design = sm.add_constant(np.column_stack([panel.column(n) for n in "xav"]), prepend=False)
    expected = sm.Probit(panel.column("d"), design).fit(disp=0).get_margeff(**peer)
    panel.run("probit d x a v, nrtolerance(1e-12)")
    found = stored(panel, f"mfx compute, {options}", kind)
    assert_allclose(found, [expected.margeff, expected.margeff_se], rtol=1e-5)


@pytest.mark.parametrize(
    ("fit", "statistic"),
    [
        ("ologit y x i.g", "outcome(2)"),
        ("mlogit y x i.g", "outcome(3)"),
        ("tobit z x i.g, ll(5)", "ystar(5,.)"),
        ("xtlogit d x i.g, i(id)", "pu0"),
    ],
)
def test_it_is_margins_at_the_means(panel, fit, statistic):
    panel.run(f"{fit}\nmargins, dydx(*) atmeans predict({statistic})")
    expected = panel.matrix("r(table)")[:2, [0, 2, 3]]
    assert_allclose(stored(panel, f"mfx, predict({statistic})"), expected, rtol=1e-6)


def test_an_exposure_is_held_at_the_mean_of_its_logarithm(panel):
    panel.run("poisson w x, exposure(v)")
    slope, constant = panel.matrix("e(b)")[0]
    mean = np.exp(constant + 2 * slope + np.log(panel.column("v")).mean())
    panel.run("matrix point = (2, 1)")
    for at in ("x = 2", "2", "point"):
        assert stored(panel, f"mfx, at({at})")[0, 0] == pytest.approx(slope * mean)
    assert panel.e["Xmfx_y"] == pytest.approx(mean)


def test_layout_replay_and_refusals(panel):
    shown = panel.run("quietly logit d x a\nmfx")
    assert "       a*|" in shown and "      y  = Pr(d) (predict)" in shown
    assert panel.run("mfx replay") == shown
    panel.fails("mfx, at(t = 1)", 322, "not found in list of covariates")
    panel.fails("mfx, at(1 2 3 4)", 198, "a value for each")
    panel.fails("mfx, predict(stdp)", 322, "not appropriate with mfx")
    panel.fails("estat mfx", 321, "choice model")


def test_estat_mfx_takes_one_case_with_every_alternative(stata):
    stata.run("""webuse travel
        drop if mode == 3 & id <= 100 & !choice
        generate slow = termtime > 35
        asclogit choice travelcost slow, case(id) alternatives(mode) casevars(income)""")
    mode, b = stata.column("mode"), stata.matrix("e(b)")[0]
    cost, slow = (
        np.array([stata.column(name)[mode == n].mean() for n in (1, 2, 3, 4)])
        for name in ("travelcost", "slow")
    )
    cost[1], slopes, constants = 90, np.append(0, b[2::2]), np.append(0, b[3::2])

    def shares(slow):
        return softmax(b[0] * cost + b[1] * slow + slopes * 30 + constants)

    p, own = shares(slow), np.eye(4, dtype=bool)
    changes = [shares(np.where(row, 1, slow))[2] - shares(np.where(row, 0, slow))[2] for row in own]
    assert "slow*" in stata.run("estat mfx, at(mean Train:travelcost = 90 income = 30)")
    expected = [*(b[0] * p[2] * (own[2] - p)), *changes, p[2] * (slopes[2] - p @ slopes)]
    assert_allclose(stata.matrix("r(Bus)")[:, 0], expected, rtol=1e-6)
    assert stata.r["pr_Bus"] == pytest.approx(p[2])
