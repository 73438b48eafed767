"""The figures are from scripts/references/classic.R: survival 3.5.3, and heckman written out."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

TOBIT = [
    (0.1072654, 0.01124461), (0.06464815, 0.005884898), (0.01097811, 0.1463115),
    (-0.815156, 0.03071206),
]  # fmt: skip
INTREG = [
    (0.108584, 0.01295264), (0.06424067, 0.006808187), (-0.03314986, 0.1688281),
    (-0.6548048, 0.02592312),
]  # fmt: skip
HECKMAN = [
    (0.1480497, 0.03178199), (0.05015295, 0.01298257), (0.7212439, 0.3887047),
    (-0.1381855, 0.03401728), (0.1068831, 0.07188448), (-0.3130393, 0.1640724),
    (0.7303287, 0.4022922), (-1.69155, 0.2144124), (-0.2467536, 0.1013477),
]  # fmt: skip
SELECTED = "heckman lwage educ exper, select(union = educ married black)"


@pytest.mark.parametrize(
    "version, power, name", [(17, 2, "var(e.lwage)"), (14, 1, "sigma:_cons"), (8, 1, "_se")]
)
def test_tobit_against_survival(young_men, assert_estimates, version, power, name):
    young_men.run(f"version {version}: tobit lwage educ exper, ll(1) ul(2)")
    spread = np.exp(power * TOBIT[-1][0])
    assert_estimates(
        *np.transpose([*TOBIT[:-1], (spread, power * spread * TOBIT[-1][1])]), -688.78205
    )
    y, e = young_men.column("lwage"), young_men.e
    assert (e["N_lc"], e["N_rc"], e["df_r"]) == (np.sum(y <= 1), np.sum(y >= 2), 958)
    assert e["b"].columns[-1].endswith(name)
    young_men.run("predict xb\npredict p, pr(.,1)")
    below = stats.norm.cdf(1, young_men.column("xb"), np.exp(TOBIT[-1][0]))
    np.testing.assert_allclose(young_men.column("p"), below, rtol=1e-5)


def test_tobit_predictions(young_men, columns, assert_scores, assert_margins, assert_saved):
    young_men.run("generate floor = 1 if married\ntobit lwage educ, ll(floor) ul vce(robust)")
    assert young_men.e["ulopt"] == young_men.column("lwage").max() and "F" in young_men.e
    young_men.run("predict xb\npredict inner, e(1,2)\npredict star, ystar(1,2)")
    xb, inner, star = columns("xb inner star")[0]
    peer = stats.norm(xb, young_men.value("sqrt(_b[/var(e.lwage)])"))
    assert inner == pytest.approx(peer.expect(lb=1, ub=2, conditional=True))
    assert star == pytest.approx(peer.expect(lb=1, ub=2) + peer.cdf(1) + 2 * peer.sf(2))
    assert_scores("educ one", "one")
    for statistic in ("pr(1,2)", "e(floor,2)", "ystar(1,.)"):
        assert_margins(statistic)
    assert_saved("tobit")


def test_intreg_against_survival(young_men, assert_estimates, assert_scores, assert_margins):
    young_men.run("intreg low high educ exper")
    assert_estimates(*np.transpose(INTREG), -1384.07291)
    young_men.run("intreg low high educ, het(married) vce(robust)")
    assert_scores("educ one", "married one")
    assert_margins("e(1,.)")


def test_an_aweight_of_intreg_divides_the_variance(young_men):
    young_men.run("regress lwage educ [aw=w]")
    expected = young_men.value("_b[educ]"), np.sqrt(young_men.e["rss"] / 960)
    young_men.run("intreg lwage lwage educ [aw=w]")
    assert (young_men.value("_b[educ]"), young_men.e["sigma"]) == pytest.approx(expected)


def test_heckman_against_r(
    young_men, assert_estimates, assert_scores, assert_margins, assert_saved
):
    assert "Probit regression" in young_men.run(f"{SELECTED} first")
    assert_estimates(*np.transpose(HECKMAN), -562.98327)
    apart = young_men.e["ll_c"]
    young_men.run(f"constraint 1 _b[/athrho] = 0\n{SELECTED} constraints(1)")
    assert young_men.e["ll"] == pytest.approx(apart)
    young_men.run("generate seen = lwage if union")
    young_men.run("heckman seen educ exper, select(educ married black) vce(robust)")
    assert_scores("educ exper one", "educ married black one", "one", "one")
    assert_margins("ycond")
    assert_margins("yexpected")
    assert_saved("heckman")


def test_the_two_steps_are_a_probit_and_a_regression(young_men, columns, assert_margins):
    """The variance is Greene's formula, from statsmodels' fits."""
    seen, z = young_men.column("union") == 1, columns("educ married exper one")
    probit = sm.Probit(seen, z).fit(disp=0)
    index = z[seen] @ probit.params
    mills = stats.norm.pdf(index) / stats.norm.cdf(index)
    w, delta = np.column_stack([columns("exper one")[seen], mills]), mills * (mills + index)
    ols = sm.OLS(young_men.column("lwage")[seen], w).fit()
    variance = (ols.ssr + ols.params[-1] ** 2 * delta.sum()) / seen.sum()
    rho2, f = ols.params[-1] ** 2 / variance, (w.T * delta) @ z[seen]
    meat = (w.T * (1 - rho2 * delta)) @ w + rho2 * f @ probit.cov_params() @ f.T
    expected = variance * ols.normalized_cov_params @ meat @ ols.normalized_cov_params
    young_men.run("heckman lwage exper, select(union = educ married exper) twostep mills(m)")
    own = [0, 1, -1]
    np.testing.assert_allclose(young_men.matrix("e(b)")[0, own], ols.params, rtol=1e-6)
    np.testing.assert_allclose(young_men.matrix("e(V)")[np.ix_(own, own)], expected, rtol=1e-6)
    np.testing.assert_allclose(young_men.column("m")[seen], mills, rtol=1e-6)
    assert_margins("ycond")


def test_a_two_step_rho_beyond_one(young_men):
    command = "heckman lwage educ, select(union = educ) twostep"
    assert "is being truncated to -1" in young_men.run(command)
    assert young_men.e["sigma"] == pytest.approx(-young_men.e["lambda"])
    young_men.run(f"{command} rhoforce")
    assert young_men.e["rho"] < -1


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("tobit lwage educ, ll(9)", 2000, "all are censored"),
        ("tobit lwage educ, ll(2) ul(1)", 198, "must lie below"),
        ("intreg high low educ", 498, "The bounds are reversed"),
        ("intreg married w educ", 2000, "within the bounds of every row"),
        ("heckman lwage educ, select(educ married)", 498, "Every row is selected"),
        (f"{SELECTED} twostep robust", 198, "not allowed with twostep"),
        (f"{SELECTED} twostep iterate(2)", 198, "belongs to maximum likelihood"),
        (f"{SELECTED} rhoforce", 198, "goes with twostep"),
        (f"{SELECTED} mills(educ)", 110, "already defined"),
    ],
)
def test_bad_input(young_men, command, rc, saying):
    young_men.fails(command, rc, saying)


def test_a_limit_that_a_float_just_misses_is_noted(stata):
    stata.run("set obs 30\ngenerate float y = max(sin(_n), .1)")
    assert "give ll(0.10000000149011612)" in stata.run("tobit y, ll(.1)")
    assert "note" not in stata.run("tobit y, ll(0.10000000149011612)")
    assert stata.e["N_lc"] == np.sum(stata.column("y") < 0.1001)
