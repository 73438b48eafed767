import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats import diagnostic
from statsmodels.stats.outliers_influence import variance_inflation_factor

RANDOM = np.random.default_rng(4)
X, Z = RANDOM.integers(0, 4, size=(2, 120)) * 1.0
Y = X + Z + RANDOM.normal(size=120) * (1 + X)
D = Y > 3
DESIGN = np.column_stack([X, Z, np.ones(120)])
OLS = sm.OLS(Y, DESIGN).fit()


@pytest.fixture
def data(stata):
    stata.load(x=X, z=Z, y=Y, d=D, w=1 + np.arange(120) % 3)
    stata.run("set type double\nregress y x z")
    return stata


@pytest.mark.parametrize(
    ("command", "result", "expected"),
    [
        (
            "estat hettest x z",
            "chi2",
            lambda: diagnostic.het_breuschpagan(OLS.resid, DESIGN, False)[0],
        ),
        ("hettest, rhs iid", "p", lambda: diagnostic.het_breuschpagan(OLS.resid, DESIGN)[1]),
        (
            "hettest, fstat",
            "F",
            lambda: sm.OLS(OLS.resid**2, sm.add_constant(OLS.predict())).fit().fvalue,
        ),
        ("estat imtest, white", "chi2_h", lambda: diagnostic.het_white(OLS.resid, DESIGN)[0]),
        ("ovtest", "p", lambda: diagnostic.linear_reset(OLS, 4, use_f=True).pvalue),
        ("vif", "vif_1", lambda: variance_inflation_factor(DESIGN, 0)),
    ],
)
def test_against_statsmodels(data, command, result, expected):
    data.run(command)
    assert data.r[result] == pytest.approx(float(expected()))


@pytest.mark.parametrize("command", ["hettest", "imtest", "ovtest, rhs", "vif"])
def test_frequency_weights_count_rows(data, command):
    data.run(f"regress y x c.z#c.y [fw=w]\n{command}")
    weighted = dict(data.r)
    data.run(f"expand w\nregress y x c.z#c.y\n{command}")
    assert dict(data.r) == pytest.approx(weighted)


def test_influence_after_regress(data):
    data.run("predict a, dfits\npredict b, covratio\npredict c, dfbeta(z)\npredict p, pr(0,.)")
    influence = OLS.get_influence()
    assert_allclose(data.column("a"), influence.dffits[0])
    assert_allclose(data.column("b"), influence.cov_ratio)
    assert_allclose(data.column("c"), influence.dfbetas[:, 1])
    assert_allclose(data.column("p"), stats.norm.cdf(OLS.predict() / OLS.scale**0.5))


def test_logit_by_pattern_is_a_binomial_fit(data):
    data.run(
        "logit d x z [fw=w]\npredict n, number\npredict h, hat\npredict r, res\npredict v, dev"
    )
    codes, weights = data.column("n").astype(int) - 1, data.column("w")
    counts = np.column_stack([np.bincount(codes, weights * y) for y in (D, ~D)])
    first = np.unique(codes, return_index=True)[1]
    fit = sm.GLM(counts, DESIGN[first], sm.families.Binomial()).fit(tol=1e-12)
    assert_allclose(data.column("h"), fit.get_hat_matrix_diag()[codes], rtol=1e-4)
    assert_allclose(data.column("r"), fit.resid_pearson[codes], atol=1e-5)
    assert_allclose(data.column("v"), fit.resid_deviance[codes], atol=1e-5)


def test_probit_deviances_sum_to_the_likelihood(data):
    data.run("probit d x\npredict v, deviance")
    assert np.sum(data.column("v") ** 2) == pytest.approx(-2 * data.value("e(ll)"))


def test_linktest_leaves_the_fit_and_the_data(data):
    data.run("logistic d x z in 1/100\nlinktest")
    index = sm.Logit(D[:100], DESIGN[:100]).fit(disp=0).fittedvalues
    expected = sm.Logit(D[:100], np.vander(index, 3)).fit(disp=0).tvalues[0]
    assert data.r["t"] == pytest.approx(expected, rel=1e-4)
    assert (data.value("e(cmd)"), data.value("c(k)")) == ("logistic", 5)
    data.fails("mlogit x z\nlinktest", 131)
