"""The tests of a first course, against SciPy's."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

RANDOM = np.random.default_rng(3)
GROUP = np.arange(36) % 3
X, Y = RANDOM.gamma(2, size=(2, 36)) + GROUP / 2
TIED = np.round(2 * X)


@pytest.fixture
def results(stata):
    stata.load(g=GROUP, x=X, y=Y, tied=TIED, high=X > 2)

    def run(command, *names):
        stata.run(command)
        return [stata.value(f"r({name})") for name in names]

    return run


def test_ranksum(results):
    first, second = TIED[GROUP == 0], TIED[GROUP == 1]
    peer = stats.mannwhitneyu(first, second, use_continuity=False, method="asymptotic")
    found = results("ranksum tied if g < 2, by(g) porder", "p", "porder")
    assert found == approx([peer.pvalue, peer.statistic / 144])
    exact = stats.mannwhitneyu(X[GROUP > 0], X[GROUP == 0], method="exact").pvalue
    assert results("generate zero = !g\nranksum x, by(zero)", "p_exact") == approx([exact])


def test_signrank(results):
    peer = stats.wilcoxon(TIED - 4, zero_method="pratt", method="approx")
    assert results("signrank tied = 4", "p") == approx([peer.pvalue])
    exact = stats.wilcoxon(X, Y, method="exact").pvalue
    assert results("signrank x = y", "p_exact") == approx([exact])


def test_several_groups(results):
    parts = [TIED[group == GROUP] for group in range(3)]
    assert results("kwallis tied, by(g)", "chi2_adj") == approx([stats.kruskal(*parts)[0]])
    expected = [stats.f_oneway(*parts)[0], stats.bartlett(*parts)[0]]
    assert results("oneway tied g, tabulate scheffe", "F", "chi2bart") == approx(expected)


def test_spearman(results):
    assert results("spearman tied y", "rho", "p") == approx(list(stats.spearmanr(TIED, Y)))


def test_normality(results):
    expected = [stats.skewtest(X)[1], stats.kurtosistest(X)[1], stats.normaltest(X)[0]]
    assert results("sktest x, noadjust", "p_skew", "p_kurt", "chi2") == approx(expected)
    for size in (5, 9, 36):
        expected = list(stats.shapiro(X[:size]))
        assert results(f"swilk x in 1/{size}", "W", "p") == approx(expected, rel=1e-4)


def test_two_proportions_give_pearsons_chi2(results):
    (chi2,) = results("tabulate high g if g < 2, chi2", "chi2")
    assert results("prtest high if g < 2, by(g)", "z")[0] ** 2 == approx(chi2)


def test_sdtest(results):
    ratio = X.var() / Y.var()
    assert results("sdtest x == y", "F", "p_l") == approx([ratio, stats.f.cdf(ratio, 35, 35)])
    assert results("sdtest x == 2", "p_u") == approx([stats.chi2.sf(36 * X.var() / 4, 35)])


def test_ttesti(results):
    peer = stats.ttest_ind_from_stats(20, 5, 21, 15, 4, 32, equal_var=False)
    assert results("ttesti 21 20 5 32 15 4, unequal", "t", "p") == approx(list(peer))


def test_inspect(results):
    found = results("generate z = tied / 2 - 2\ninspect z", "N_neg", "N_0", "N_posint")
    assert found == [sum(TIED < 4), sum(TIED == 4), sum((TIED > 4) & (TIED % 2 == 0))]


def test_wrong_samples_are_refused(stata, results):
    stata.fails("ranksum x, by(g)", 499, "must have 2 groups")
    stata.fails("prtest x == .5", 450, "not a 0/1 variable")
    stata.fails("kwallis x if g > 5, by(g)", 2000)


def test_totals_and_ratios_by_their_formulas(stata, results):
    def variance_of_sum(parts):
        return len(parts) * np.var(parts, ddof=1)

    ratio = X.sum() / Y.sum()
    expected = {
        "total x": (X.sum(), variance_of_sum(X)),
        "total x [pw=y]": (X @ Y, variance_of_sum(X * Y)),
        "total x, vce(cluster g)": (X.sum(), variance_of_sum(np.bincount(GROUP, X))),
        "svyset g [pw=y]\nsvy: total x": (X @ Y, variance_of_sum(np.bincount(GROUP, X * Y))),
        "ratio x/y": (ratio, variance_of_sum(X - ratio * Y) / Y.sum() ** 2),
    }
    for command, figures in expected.items():
        stata.run(command)
        assert (stata.matrix("e(b)").item(), stata.matrix("e(V)").item()) == approx(figures)


def test_whole_iweights_count_as_frequencies_in_mean(stata, results):
    stata.run("mean x [fw=tied]\nmatrix V = e(V)\nmean x [iw=tied]")
    assert stata.matrix("e(V)") == approx(stata.matrix("V"))
    assert stata.value("e(N)") == TIED.sum()
