import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

MODEL = "lwage exper (educ = black hisp married)"


def estimates(stata):
    """Without base levels and omitted terms."""
    errors = np.sqrt(np.diag(stata.matrix("e(V)")))
    return stata.matrix("e(b)")[0][errors > 0], errors[errors > 0]


def test_two_stages_against_statsmodels(young_men, columns, assert_estimates, assert_saved):
    x, z = columns("educ exper one"), columns("exper black hisp married one")
    fit = IV2SLS(young_men.column("lwage"), x, z).fit()
    young_men.run(f"ivreg {MODEL}")
    assert_estimates(fit.params, fit.bse, tolerance=1e-8)
    young_men.run(f"ivregress 2sls {MODEL}")
    assert_estimates(fit.params, fit.bse * np.sqrt(957 / 960), tolerance=1e-8)
    assert_saved("ivregress")


@pytest.mark.parametrize(
    "vce, kind", [("robust", "HC0"), ("robust small", "HC1"), ("cluster(nr) small", "cluster")]
)
def test_the_sandwich(young_men, columns, assert_estimates, vce, kind):
    """A regression on the fitted regressors has the same scores, if given the same residuals."""
    young_men.run(f"ivregress 2sls {MODEL}, {vce}\npredict u, residuals\npredict s*, scores")
    first = sm.OLS(young_men.column("educ"), columns("exper black hisp married one")).fit()
    x = np.column_stack([first.fittedvalues, columns("exper one")])
    y = x @ estimates(young_men)[0] + young_men.column("u")
    groups = {"groups": young_men.column("nr").astype(int)} if kind == "cluster" else {}
    fit = sm.OLS(y, x).fit(cov_type=kind, cov_kwds=groups)
    assert_estimates(fit.params, fit.bse, tolerance=1e-8)
    np.testing.assert_allclose(columns("s1 s2"), x[:, [0, 2]] * fit.resid[:, None], atol=1e-8)


@pytest.mark.parametrize("vce, kind", [("", "nonrobust"), ("robust", "HC1")])
def test_the_tests_against_auxiliary_regressions(young_men, columns, vce, kind):
    young_men.run(f"ivregress 2sls {MODEL}, {vce}\npredict u, residuals")
    y, u, x = young_men.column("lwage"), young_men.column("u"), columns("educ exper one")
    z = columns("black hisp married exper one")
    first = sm.OLS(x[:, 0], z).fit(cov_type=kind)
    young_men.run("estat firststage")
    strength = first.wald_test(np.eye(5)[:3], use_f=True, scalar=True).statistic
    expected = first.rsquared, first.rsquared_adj, strength
    assert young_men.matrix("r(singleresults)")[0, [0, 1, 3]] == pytest.approx(expected)
    assert young_men.r.get("mineig", strength) == pytest.approx(strength)
    ols, control = (
        sm.OLS(y, x).fit(),
        sm.OLS(y, np.column_stack([first.resid, x])).fit(cov_type=kind),
    )
    young_men.run("estat endogenous")
    endogeneity = dict(young_men.r)
    young_men.run("estat overid")

    def score_test(residuals, added, design):
        products = residuals[:, None] * (added - design @ np.linalg.lstsq(design, added, None)[0])
        return 960 - sm.OLS(np.ones(960), products).fit().ssr

    assert endogeneity["regF" if vce else "wu"] == pytest.approx(control.tvalues[0] ** 2)
    if vce:
        assert endogeneity["r_score"] == pytest.approx(
            score_test(ols.resid, first.resid[:, None], x)
        )
        fitted = np.column_stack([first.fittedvalues, x[:, 1:]])
        assert young_men.r["score"] == pytest.approx(score_test(u, z[:, :2], fitted))
    else:
        assert endogeneity["durbin"] == pytest.approx(960 * (1 - control.ssr / ols.ssr))
        assert young_men.r["sargan"] == pytest.approx(960 * sm.OLS(u, z).fit().rsquared)


@pytest.mark.parametrize(
    "command",
    ["ivregress 2sls lwage (i.union = black hisp) exper {},", "areg lwage exper {}, a(nr)"],
)
def test_weights_and_resampling(young_men, assert_estimates, command):
    young_men.run(f"{command.format('[aw=v]')} robust")
    analytic = estimates(young_men)
    young_men.run(command.format("[pw=v/7]"))
    assert_estimates(*analytic, tolerance=1e-8)
    young_men.run(f"{command.format('[fw=v]')} robust")
    weighted = estimates(young_men)
    young_men.run(f"expand v\n{command.format('')} robust")
    assert_estimates(*weighted, tolerance=1e-8)
    left_out = []
    for part in (1, 2, 3):
        young_men.run(command.format(f"if w != {part}"))
        left_out.append(young_men.value("_b[exper]"))
    young_men.run(f"{command.format('')} vce(jackknife, cluster(w))")
    assert young_men.value("_se[exper]") == pytest.approx(np.sqrt(2 * np.var(left_out)))


def test_svy_is_weighted_clustering(young_men, assert_estimates):
    young_men.run(f"ivregress 2sls {MODEL} [pw=w], cluster(nr)")
    b, errors = estimates(young_men)
    young_men.run(f"svyset nr [pw=w]\nsvy: ivregress 2sls {MODEL}")
    assert_estimates(b, errors * np.sqrt(120 / 119), tolerance=1e-8)


@pytest.mark.parametrize("kind", ["nonrobust", "cluster"])
def test_areg_is_a_regression_on_indicators(young_men, columns, assert_saved, kind):
    young_men.run("keep in 1/240\ntostring nr, generate(man)")
    nr, weights = young_men.column("nr"), young_men.column("v")
    x = np.column_stack([columns("exper married"), nr[:, None] == np.unique(nr)])
    groups = {"groups": nr.astype(int)} if kind == "cluster" else {}
    fit = sm.WLS(young_men.column("lwage"), x, weights).fit(cov_type=kind, cov_kwds=groups)
    command = f"areg lwage exper married educ [aw=v], absorb(man) {'cluster(nr)' if groups else ''}"
    assert "educ omitted because of collinearity" in young_men.run(f"{command}\npredict xbd, xbd")
    b, errors = estimates(young_men)
    assert [*b[:2], *errors[:2]] == pytest.approx([*fit.params[:2], *fit.bse[:2]])
    assert young_men.e["r2_a"] == pytest.approx(fit.rsquared_adj)
    np.testing.assert_allclose(young_men.column("xbd"), fit.fittedvalues)
    if not groups:
        pooled = sm.WLS(young_men.column("lwage"), columns("exper married one"), weights).fit()
        assert young_men.e["F_absorb"] == pytest.approx(fit.compare_f_test(pooled)[0])
    assert_saved("areg")


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        (f"ivregress {MODEL}", 198, "The estimator comes first"),
        (f"ivregress liml {MODEL}", 198, "ivregress liml is not supported"),
        ("ivreg lwage educ (educ = black)", 498, "in both endogenous and exogenous"),
        ("ivreg lwage (educ exper = black)", 481, "as many excluded instruments"),
        ("ivreg lwage (one = black)\nestat overid", 498, "no endogenous regressors"),
        ("generate twice = 2 * educ\nivreg lwage (educ = twice)", 481, "The option perfect"),
        ("ivreg lwage (educ = black)\nestat overid", 498, "no overidentifying restrictions"),
        (f"ivreg {MODEL} [aw=w]\nestat endogenous", 498, "forceweights"),
        ("areg lwage exper, absorb(nr year)", 198, "several variables"),
        ("areg lwage exper if year == 1980, absorb(nr)", 2001, "no degrees of freedom"),
    ],
)
def test_bad_input(young_men, command, rc, saying):
    young_men.fails(command, rc, saying)


def test_the_unconditional_mean_after_ivregress_is_the_outcomes(stata):
    stata.run("webuse wagepan\nmean lwage, vce(cluster nr)")
    error = stata.value("_se[lwage]")
    stata.run("ivregress 2sls lwage exper i.union (educ = black), vce(cluster nr) small")
    stata.run("margins, vce(unconditional)")
    assert stata.value("r(table)[2, 1]") == pytest.approx(error, rel=1e-3)
