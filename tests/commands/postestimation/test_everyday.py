"""dfbeta, lroc, lsens, xttest0, and the shapes of what regress and margins leave."""

import numpy as np
import pytest
from pytest import approx

RANDOM = np.random.default_rng(2)
ID = np.arange(60) // 4
X, Z, NOISE = RANDOM.normal(size=(3, 60))
Y = X + 2 * RANDOM.normal(size=15)[ID] + NOISE


@pytest.fixture(autouse=True)
def _data(stata):
    stata.load(id=ID, x=X, z=Z, y=Y, d=Y > 0, step=np.round(X))


def test_dfbeta_is_the_change_without_the_row(stata):
    stata.run("regress y x z\ndfbeta\nscalar b = _b[z]\nscalar se = _se[z] / e(rmse)")
    stata.run("regress y x z in 2/l")
    assert stata.column("_dfbeta_2")[0] == approx(stata.value("(b - _b[z]) / (se * e(rmse))"))


def test_e_beta_has_no_constant(stata):
    stata.run("regress y x, beta")
    assert stata.matrix("e(beta)").tolist() == [[approx(np.corrcoef(X, Y)[0, 1])]]


def test_the_area_is_the_share_of_pairs_in_the_right_order(stata):
    stata.run("logit d step\nlroc, nograph")
    gaps = np.round(X)[Y > 0, None] - np.round(X)[Y <= 0]
    assert stata.value("r(area)") == approx(np.mean(np.sign(gaps) + 1) / 2)
    stata.run("lsens, gensens(s) nograph")
    assert stata.column("s")[0] == approx(np.mean(np.round(X)[Y > 0] >= np.round(X[0])))


def test_xttest0_in_a_balanced_panel(stata):
    stata.run("xtreg y x, i(id)\nxttest0")
    residuals = (Y - np.polyval(np.polyfit(X, Y, 1), X)).reshape(15, 4)
    excess = np.sum(residuals.sum(axis=1) ** 2) / np.sum(residuals**2) - 1
    assert stata.value("r(lm)") == approx(60 / 6 * excess**2)


def test_margins_without_errors_have_one_column(stata):
    assert "|      dy/dx\n" in stata.run("regress y x\nmargins, dydx(x) nose")


def test_corr2data_has_exactly_the_moments(stata):
    stata.run("corr2data a b, n(9) means(1 2) cov(4, 1 \\ 1, 9) double clear")
    columns = np.array([stata.column("a"), stata.column("b")])
    assert columns.mean(axis=1) == approx([1, 2])
    assert np.cov(columns) == approx(np.array([[4, 1], [1, 9]]))


def test_a_fit_is_judged_in_rows_that_it_has_not_seen(stata):
    stata.run("logit d x in 1/30\npredict p\nestat classification in 31/l")
    hits = (stata.column("p") >= 0.5) == (Y > 0)
    assert stata.value("r(P_corr)") == approx(100 * hits[30:].mean())
    stata.run("estat gof if _n > 30, group(4) outsample")
    assert (stata.value("r(N)"), stata.value("r(df)")) == (30, 4)
    stata.run("lroc, all nograph")
    assert stata.value("r(N)") == 60


def test_svydescribe_counts_units_within_strata(stata):
    stata.run("generate layer = id == 0\nsvyset id, strata(layer)\nsvydescribe, generate(alone)")
    assert [stata.value(f"r(N_{name})") for name in ("units", "strata", "single")] == [15, 2, 1]
    assert stata.column("alone").tolist() == (ID == 0).tolist()
