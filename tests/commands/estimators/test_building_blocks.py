import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit


@pytest.fixture
def wages(stata):
    stata.run("webuse wagepan")
    return stata


def columns(stata, names):
    return np.column_stack([stata.column(name) for name in names.split()])


def design(stata, names):
    return sm.add_constant(columns(stata, names), prepend=False)


def assert_matches(stata, b, se, rtol=1e-6):
    estimated = np.diag(stata.matrix("e(V)")) > 0
    np.testing.assert_allclose(stata.matrix("e(b)")[0, estimated], b, rtol=rtol)
    np.testing.assert_allclose(np.sqrt(np.diag(stata.matrix("e(V)")))[estimated], se, rtol=rtol)


@pytest.mark.parametrize("vce", ["", "robust", "cluster(nr)"])
def test_regress(wages, vce):
    wages.run(f"regress lwage educ exper [aw=hours], {vce}")
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": wages.column("nr").astype(int)}}
    settings = {"": {}, "robust": {"cov_type": "HC1"}}.get(vce, clusters)
    peer = sm.WLS(wages.column("lwage"), design(wages, "educ exper"), wages.column("hours")).fit(
        **settings
    )
    assert_matches(wages, peer.params, peer.bse)
    assert (wages.e["r2"], wages.e["F"]) == pytest.approx((peer.rsquared, peer.fvalue))


def test_regress_with_frequency_weights_equals_expanded_data(wages):
    wages.run("generate w = 1 + mod(_n, 3)\nregress lwage educ [fw=w], robust")
    weighted = wages.matrix("e(V)"), wages.e["ll"], wages.e["df_r"]
    wages.run("expand w\nregress lwage educ, robust")
    np.testing.assert_allclose(wages.matrix("e(V)"), weighted[0])
    assert (wages.e["ll"], wages.e["df_r"]) == pytest.approx(weighted[1:])


def test_regress_keeps_its_digits_with_squared_years(wages):
    wages.run("generate double y = 3 - .002*(year - 1983)^2\nregress y c.year##c.year")
    assert wages.value("_b[c.year#c.year]") == pytest.approx(-0.002, rel=1e-7)


@pytest.mark.parametrize(("command", "peer_model"), [("probit", sm.Probit), ("logit", sm.Logit)])
def test_binary_models_with_an_offset(wages, command, peer_model):
    wages.run(f"{command} union educ exper, offset(married)")
    y, offset = wages.column("union"), wages.column("married")
    peer = peer_model(y, design(wages, "educ exper"), offset=offset).fit(disp=0)
    null = peer_model(y, np.ones(len(y)), offset=offset).fit(disp=0)
    assert_matches(wages, peer.params, peer.bse, 1e-5)
    assert wages.e["chi2"] == pytest.approx(2 * (peer.llf - null.llf), abs=1e-5)


def test_mlogit_without_a_constant(wages):
    wages.run("mlogit occupation educ exper, noconstant baseoutcome(1)")
    peer = sm.MNLogit(wages.column("occupation"), columns(wages, "educ exper")).fit(disp=0)
    assert_matches(wages, peer.params.T.ravel(), peer.bse.T.ravel(), 1e-4)
    assert wages.e["chi2type"] == "Wald"


def test_clogit_with_several_positives(wages):
    assert "multiple positive" in wages.run(
        "keep if nr < 4000\nclogit union lwage married, group(nr)"
    )
    with pytest.warns(UserWarning, match="no within-group variance"):
        model = ConditionalLogit(
            wages.column("union"), columns(wages, "lwage married"), groups=wages.column("nr")
        )
    peer = model.fit(disp=0, method="newton")
    assert_matches(wages, peer.params, peer.bse, 1e-4)


def test_xtreg_fe_equals_a_dummy_for_each_panel(wages):
    wages.run("keep if nr < 1000\nregress lwage exper union i.nr")
    expected = wages.value("_b[union]"), wages.value("_se[union]"), wages.e["df_r"]
    assert "educ omitted" in wages.run("xtreg lwage exper union educ, fe")
    assert (wages.value("_b[union]"), wages.value("_se[union]"), wages.e["df_r"]) == pytest.approx(
        expected
    )


def test_xtreg_mle_equals_a_mixed_model(wages):
    wages.run("drop if mod(_n, 7) == 0\nxtreg lwage educ exper, mle")
    peer = sm.MixedLM(wages.column("lwage"), design(wages, "educ exper"), wages.column("nr")).fit(
        reml=False
    )
    assert wages.e["ll"] == pytest.approx(peer.llf, abs=1e-4)
    assert wages.e["sigma_e"] == pytest.approx(peer.scale**0.5, rel=1e-4)


def test_xtreg_re_is_gls_with_its_own_variances(wages):
    wages.run("keep if nr < 1000\nxtreg lwage educ exper, re")
    same_panel = wages.column("nr")[:, None] == wages.column("nr")
    omega = wages.e["sigma_u"] ** 2 * same_panel + wages.e["sigma_e"] ** 2 * np.eye(len(same_panel))
    peer = sm.GLS(wages.column("lwage"), design(wages, "educ exper"), omega).fit()
    assert_matches(wages, peer.params, peer.bse)


def test_a_perfect_predictor_goes_with_its_rows(wages):
    wages.run("generate sure = union & educ > 12\nlogit union educ if !sure")
    expected = wages.value("_b[educ]"), wages.e["N"]
    assert "note: sure != 0 predicts success perfectly;" in wages.run("logit union educ sure")
    assert (wages.value("_b[educ]"), wages.e["N"]) == pytest.approx(expected)
    wages.fails("generate rich = lwage > 2\nprobit rich lwage", 2000, "predicts data perfectly")
    wages.fails("probit union educ if union", 2000, "outcome does not vary")


def test_a_flat_likelihood_names_its_parameters(wages):
    wages.run("generate double twice = 2*educ")
    wages.fails("probit union educ exper twice, collinear", 430, "union:educ, union:twice")


@pytest.mark.parametrize("options", ["fe iterate(3)", "re noconstant", "fe vce(oim)"])
def test_xtreg_refuses_the_options_of_its_other_estimators(wages, options):
    wages.fails(f"xtreg lwage exper, {options}", 198, "not allowed")


@pytest.mark.parametrize("kind", ["hc2", "hc3"])
def test_regress_with_leverage(wages, kind):
    wages.run(f"keep in 1/60\nregress lwage educ exper [aw=hours], vce({kind})")
    model = sm.WLS(wages.column("lwage"), design(wages, "educ exper"), wages.column("hours"))
    peer = model.fit(cov_type=kind.upper())
    assert_matches(wages, peer.params, peer.bse)


def test_beta_is_the_slope_of_standardized_variables(wages):
    printed, beta = wages.run("regress lwage educ exper, beta"), wages.matrix("e(beta)")[0, :2]
    wages.run("foreach v in lwage educ exper {\negen double z`v' = std(`v')\n}")
    wages.run("regress zlwage zeduc zexper")
    assert beta == pytest.approx(wages.matrix("e(b)")[0, :2])
    assert "Beta\n" in printed and f"{beta[0]:.7f}".strip("0") in printed


def test_xtreg_fe_has_the_fit_of_the_demeaned_regression(wages):
    wages.run("keep if nr < 1000\nxtreg lwage exper union, fe")
    e = wages.e
    wages.run("regress lwage i.nr")
    assert e["ll_0"] == pytest.approx(wages.e["ll"])
    assert e["r2"] == pytest.approx(1 - e["rss"] / wages.e["rss"]) == e["r2_w"]
    assert e["r2_a"] == pytest.approx(1 - (1 - e["r2"]) * (e["N"] - 1) / e["df_r"])


def test_xtreg_be_is_the_regression_of_the_means(wages):
    assert "omitted" in wages.run("xtreg lwage educ union year, be")
    wages.run("drop if mod(_n, 7) == 0\nxtreg lwage educ union, be")
    b, se, r2 = wages.matrix("e(b)")[0], np.sqrt(np.diag(wages.matrix("e(V)"))), wages.e["r2_b"]
    wages.run(
        "recast double educ union\ncollapse lwage educ union, by(nr)\nregress lwage educ union"
    )
    assert_matches(wages, b, se)
    assert r2 == pytest.approx(wages.e["r2"])


def test_theta(wages):
    assert "theta        = ." in wages.run("xtreg lwage exper, theta")
    assert "median" in wages.run("drop in 1/7\nxtreg lwage exper, theta")
    assert wages.e["thta_min"] == pytest.approx(1 - wages.e["sigma_e"] / wages.e["sigma"])


def test_classification(wages):
    wages.run("logit married educ exper\npredict double p\nestat classification, cutoff(.4)")
    positive, married = wages.column("p") >= 0.4, wages.column("married") == 1
    assert wages.r["P_corr"] == pytest.approx(100 * np.mean(positive == married))
    assert wages.r["P_p1"] == pytest.approx(100 * positive[married].mean())
    assert wages.r["P_0n"] == pytest.approx(100 * np.mean(~married[~positive]))


def test_pearsons_test_is_that_of_the_grouped_data(wages):
    wages.run("logit married educ union\nestat gof")
    found = wages.r["chi2"], wages.r["df"]
    wages.run("collapse (sum) married (count) n = married, by(educ union)")
    counts = np.column_stack([wages.column("married"), wages.column("n") - wages.column("married")])
    peer = sm.GLM(counts, design(wages, "educ union"), sm.families.Binomial()).fit()
    assert found == pytest.approx((peer.pearson_chi2, peer.df_resid))


def test_hosmer_and_lemeshows_test(wages):
    wages.run("probit married lwage\npredict double p\nxtile g = p, nquantiles(5)")
    assert "Exp_1" in wages.run("estat gof, group(5) table")
    found = wages.r["chi2"], wages.r["df"]
    wages.run("collapse (sum) married p (count) n = p, by(g)")
    seen, expected, n = columns(wages, "married p n").T
    squares = (seen - expected) ** 2
    assert found == pytest.approx((np.sum(squares / expected + squares / (n - expected)), 3))


def test_given_values_can_be_evaluated(wages):
    wages.run("probit union educ\nmatrix b = e(b)\nprobit union educ if married, from(b) iter(0)")
    assert wages.matrix("e(b)") == pytest.approx(wages.matrix("b"))
    wages.fails("probit union educ, iterate(1)", 430)


def test_a_base_level_can_predict_perfectly_too(wages):
    wages.run("replace union = 0 if occupation == 1\nlogit union educ ib2.occupation")
    expected = [wages.e[name] for name in ("N", "ll", "chi2", "df_m")]
    printed = wages.run("logit union educ i.occupation")
    assert "1.occupation != 0 predicts failure" in printed and "1  |          0  (empty)" in printed
    assert [wages.e[name] for name in ("N", "ll", "chi2", "df_m")] == pytest.approx(expected)


def test_a_perfect_base_level_in_replicates_and_predictions(wages):
    wages.run("replace union = 1 if year == 1980\nlogit union i.year, vce(bootstrap, reps(5))")
    assert wages.e["N_reps"] == 5
    wages.run("xtlogit union i.year\npredict p, pr")
    assert np.array_equal(np.isnan(wages.column("p")), wages.column("year") == 1980)
    assert "not estimable" in wages.run("margins year")


def test_xtreg_be_omits_deviations_and_predicts_effects(wages):
    wages.run("egen double mean = mean(hours), by(nr)\ngenerate double gap = hours - mean")
    assert "gap omitted" in wages.run("xtreg lwage gap educ, be\npredict double u, u")
    assert np.sum(wages.column("u") ** 2) / 8 == pytest.approx(wages.e["rss"])


def test_leverage_variances_allow_no_lr_test(wages):
    wages.run("eststo a: regress lwage educ exper, vce(hc2)\nregress lwage educ, vce(hc2)")
    wages.fails("lrtest a .", 498, "robust")
    assert "Beta" in wages.run("regress, beta") and "Beta" not in wages.run("regress")


@pytest.mark.parametrize("options", ["cluster(nr) dfadj", "cluster(year) nonest dfadj"])
def test_xtreg_with_dfadj_agrees_with_areg(wages, options):
    wages.run(f"areg lwage union married, absorb(nr) {options.split()[0]}")
    V, clusters = wages.matrix("e(V)"), wages.value("e(N_clust)")
    wages.run(f"xtreg lwage union married, fe i(nr) {options}")
    np.testing.assert_allclose(wages.matrix("e(V)"), V, rtol=1e-7)
    assert wages.value("e(N_clust)") == clusters
    wages.fails(f"xtreg lwage union, re {options}", 198)


def test_estadd_beta_takes_the_place_of_that_of_regress(wages):
    wages.run("regress lwage educ\nestadd beta")
    expected = np.corrcoef(wages.column("lwage"), wages.column("educ"))[0, 1]
    np.testing.assert_allclose(wages.matrix("e(beta)"), [[expected]])


def test_options_without_effect_leave_a_note(wages):
    wages.run("regress lwage educ")
    assert "iterate() skipped" in wages.run("nlcom 1/_b[educ], iterate(5)")
    assert "noheader skipped" in wages.run("matlist e(b), noheader")
