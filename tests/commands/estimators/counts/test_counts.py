import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

X = "educ exper one"


def test_poisson_against_statsmodels(young_men, columns, assert_estimates):
    y, hours = young_men.column("extra"), young_men.column("hours")
    fit = sm.GLM(y, columns(X), sm.families.Poisson(), exposure=hours).fit()
    assert "ln(hours) |          1  (exposure)" in young_men.run(
        "poisson extra educ exper, e(hours)"
    )
    assert_estimates(fit.params, fit.bse, fit.llf)
    assert young_men.e["ll_0"] == pytest.approx(fit.llnull)
    young_men.run("estat gof")
    tests = [young_men.r[name] for name in ("chi2_d", "chi2_p", "df")]
    assert tests == pytest.approx([fit.deviance, fit.pearson_chi2, fit.df_resid])
    young_men.run("predict n\npredict rate, ir\npredict p2, pr(2)\npredict tail, pr(extra,.)")
    peer = stats.poisson(fit.mu)
    expected = np.column_stack([fit.mu, fit.mu / hours, peer.pmf(2), peer.sf(y - 1)])
    np.testing.assert_allclose(columns("n rate p2 tail"), expected, rtol=1e-6)


@pytest.mark.parametrize("dispersion, method", [("mean", "nb2"), ("constant", "nb1")])
def test_nbreg_against_statsmodels(young_men, columns, assert_estimates, dispersion, method):
    peer = sm.NegativeBinomial(young_men.column("extra"), columns(X), method)
    fit = peer.fit(peer.fit(disp=0).params, method="newton", disp=0)
    *b, alpha = fit.params
    young_men.run(f"nbreg extra educ exper, dispersion({dispersion})\npredict p, pr(1,3)")
    assert_estimates([*b, np.log(alpha)], fit.bse / [1, 1, 1, alpha], fit.llf)
    counts = fit.get_distribution()
    np.testing.assert_allclose(young_men.column("p"), counts.cdf(3) - counts.cdf(0), rtol=1e-6)


def test_scores_margins_and_saved_estimates(young_men, assert_scores, assert_margins, assert_saved):
    young_men.run("nbreg extra educ, vce(robust)")
    assert_scores("educ one", "one")
    assert_margins("n")
    assert_margins("pr(0)")
    assert_saved("nbreg")
    young_men.run("version 14: nbreg extra educ")
    assert young_men.e["b"].columns[-1] == "lnalpha:_cons"


def test_too_little_dispersion_ends_at_the_poisson(young_men):
    assert "alpha went to zero" in young_men.run("nbreg pay educ")
    assert young_men.e["chi2_c"] == pytest.approx(0, abs=1e-4)


def test_the_scale_of_the_outcome_leaves_the_slopes(young_men):
    slopes = []
    for scale in (1, 1e-9, 1e9):
        young_men.run(f"capture drop y\ngenerate y = extra * {scale}\npoisson y educ, robust")
        slopes.append([young_men.value("_b[educ]"), young_men.value("_se[educ]")])
    np.testing.assert_allclose(slopes[1:], [slopes[0]] * 2, rtol=1e-7)


def test_bad_input(young_men):
    young_men.fails("poisson lwage educ", 459, "A count cannot be negative")
    young_men.fails("nbreg extra educ if !extra", 498, "zero for all observations")
    young_men.fails("poisson extra educ, exposure(married)", 459, "must be greater than zero")
    young_men.fails("poisson extra educ, exposure(hours) offset(w)", 184)
    young_men.fails("poisson extra educ\npredict p, pr(1.5)", 198, "It takes counts")
