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
