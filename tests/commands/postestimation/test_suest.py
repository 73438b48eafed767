import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

RANDOM = np.random.default_rng(8)
X, Z = RANDOM.normal(size=(2, 240))
Y = X + RANDOM.logistic(size=240)
GROUP = np.arange(240) // 4


@pytest.fixture
def data(stata):
    best = np.repeat(Y.reshape(-1, 4).max(axis=1), 4) == Y
    stata.load(
        x=X, z=Z, y=Y, d=Y > 0, k=np.digitize(Y, [-1, 1]), best=best, id=GROUP, cl=GROUP // 2,
        alt=np.arange(240) % 4, w=1 + np.arange(240) % 3,
    )  # fmt: skip
    return stata


def test_overlapping_samples_against_stacked_scores(data):
    data.run("logit d x in 1/200\nest store a\nprobit d x z in 41/240\nsuest a ., vce(cluster cl)")
    first = sm.Logit(Y[:200] > 0, np.column_stack([X, np.ones(240)])[:200]).fit(disp=0)
    second = sm.Probit(Y[40:] > 0, np.column_stack([X, Z, np.ones(240)])[40:]).fit(disp=0)
    scores = np.zeros((240, 5))
    scores[:200, :2] = first.model.score_obs(first.params)
    scores[40:, 2:] = second.model.score_obs(second.params)
    parts = scores.reshape(30, 8, 5).sum(axis=1) @ block_diag(
        first.cov_params(), second.cov_params()
    )
    variance = 30 / 29 * parts.T @ parts
    assert_allclose(data.matrix("e(V)"), variance, rtol=1e-4)
    data.run("test [a_d]x = [_LAST_d]x")
    spread = variance[0, 0] + variance[2, 2] - 2 * variance[0, 2]
    assert data.r["chi2"] == pytest.approx((first.params[0] - second.params[0]) ** 2 / spread, 1e-4)


@pytest.mark.parametrize(
    "model",
    [
        "mlogit k x [fw=w],",
        "oprobit k x [iw=w],",
        "poisson k x,",
        "clogit best x, group(id)",
        "clogit d x z, group(id)",
        "asclogit best x, case(id) alternatives(alt)",
        "mlexp (lnnormalden(y, {xb: x _cons}, {s=1})),",
    ],
)
def test_one_model_gives_its_own_clustered_variance(data, model):
    data.run(f"{model} vce(cluster cl)")
    expected = data.matrix("e(V)")
    data.run(f"{model}\nsuest ., cluster(cl)")
    assert_allclose(data.matrix("e(V)"), expected, rtol=1e-5, atol=1e-10)


def test_the_rows_of_a_case_stay_together(data):
    data.run("clogit best x, group(id) vce(robust)")
    expected = data.matrix("e(V)")
    data.run("clogit best x, group(id)\nest store a\nsuest a")
    assert_allclose(data.matrix("e(V)"), expected, rtol=1e-6)
    data.fails("suest a, cluster(alt)", 498, "not nested")


def test_regress_has_an_equation_for_its_variance(data):
    data.run("regress y x\nest store a\nsuest a")
    fit = sm.OLS(Y, np.column_stack([X, np.ones(240)])).fit(cov_type="HC0")
    parts = (fit.resid**2 / fit.scale - 1) / 240
    assert_allclose(data.matrix("e(b)")[0], [*fit.params, np.log(fit.scale)])
    assert_allclose(np.diag(data.matrix("e(V)")) * 239 / 240, [*fit.bse**2, parts @ parts])


def test_survey_fits_keep_their_variances(data):
    data.run("svyset cl [pw=w]\nsvy, subpop(if z > -1): regress y x\nest store a")
    expected = data.matrix("e(V)")
    data.run("svy: logit d x\nsuest a .")
    assert_allclose(data.matrix("e(V)")[:2, :2], expected)
    assert data.value("e(df_r)") == 29


def test_refusals_leave_the_last_fit(data):
    data.run(
        "logit d x, robust\nest store r\nlogit d x [fw=w]\nest store f\nlogit d z\nest store a"
    )
    data.fails("suest a r", 322, "nonstandard vce")
    data.fails("suest a f", 322, "weights")
    data.fails("replace z = 0 in 1\nsuest a", 459, "data have changed")
    assert data.value("e(cmd)") == "logit"
