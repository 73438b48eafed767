import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats.proportion import proportion_confint

RANDOM = np.random.default_rng(6)
A, B = RANDOM.integers(0, 3, 120), RANDOM.integers(0, 2, 120)
X, W = RANDOM.normal(size=120), RANDOM.uniform(1, 4, 120)


@pytest.fixture
def data(stata):
    stata.load(a=A, b=B, x=X, w=W, psu=np.arange(120) // 4)
    return stata


def limits(stata):
    return stata.r["lb"], stata.r["ub"]


def test_proportions_by_group_have_logit_limits(data):
    data.run("proportion b, over(a)")
    share, size = B[A == 2].mean(), np.sum(A == 2)
    se = np.sqrt(share * (1 - share) / size)
    margin = stats.t.ppf(0.975, 119) * se / (share * (1 - share))
    ends = special.expit(special.logit(share) + np.array([-margin, margin]))
    assert_allclose(data.matrix("r(table)")[[0, 1, 4, 5], -1], [share, se, *ends])
    assert data.value("_b[1.b@2.a]") == pytest.approx(share)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("", "beta"), ("wald", "normal"), ("wilson", "wilson"), ("agresti", "agresti_coull"),
     ("jeffreys", "jeffreys")],
)  # fmt: skip
def test_binomial_intervals(data, ours, theirs):
    expected = proportion_confint(B.sum(), 120, 0.1, theirs)
    for command in ("ci proportions b,", "ci b, binomial", f"cii 120 {B.sum()},"):
        data.run(f"{command} {ours} level(90)")
        assert_allclose(limits(data), expected)


def test_means_rates_and_variances(data):
    data.run("ci x")
    assert_allclose(limits(data), stats.ttest_1samp(X, 0).confidence_interval())
    data.run("ci means a, poisson exposure(w)")
    events = np.array([A.sum(), A.sum() + 1])
    assert_allclose(limits(data), stats.chi2.ppf([0.025, 0.975], 2 * events) / 2 / W.sum())
    data.run("cii variances 15 2, sd")
    assert_allclose(limits(data), np.sqrt(14 * 4 / stats.chi2.ppf([0.975, 0.025], 14)))
    data.fails("ci means x, wilson", 198, "for proportions")


def test_survey_row_shares_are_subpopulation_means(data):
    data.run("svyset psu [pw=w]\nsvy, subpop(if a == 1): mean b")
    expected = data.value("_b[b]"), data.value("_se[b]")
    data.run("svy: tab a b, row se")
    assert_allclose((data.value("_b[p22]"), data.value("_se[p22]")), expected)


def test_rao_and_scott_by_the_residuals_of_the_main_effects(data):
    data.run("svyset psu [pw=w]\nsvy: tabulate a b")
    p, variance = data.matrix("e(b)")[0], data.matrix("e(V)")
    rows, columns = np.kron(np.eye(3), np.ones((2, 1))), np.kron(np.ones((3, 1)), np.eye(2))
    contrasts = np.linalg.svd(np.hstack([rows, columns]))[0][:, 4:] / p[:, None]
    simple = contrasts.T @ (np.diag(p) - np.outer(p, p)) @ contrasts / 120
    effects = np.linalg.eigvals(np.linalg.solve(simple, contrasts.T @ variance @ contrasts))
    chi2 = stats.chi2_contingency(120 * p.reshape(3, 2)).statistic
    assert data.value("e(F_Pear)") == pytest.approx(chi2 / effects.sum())
    assert data.value("e(df2_Pear)") == pytest.approx(29 * effects.sum() ** 2 / (effects @ effects))
