import numpy as np
import pytest
from statsmodels.miscmodels.ordinal_model import OrderedModel


@pytest.mark.parametrize("name", ["logit", "probit"])
def test_against_statsmodels(young_men, columns, name):
    young_men.run(f"o{name} pay educ exper, offset(married)\npredict p*")
    y, x, offset = young_men.column("pay"), columns("educ exper"), young_men.column("married")
    peer = OrderedModel(y, x, offset=offset, distr=name)
    fit = peer.fit(method="newton", disp=0)
    cuts = peer.transform_threshold_params(fit.params)[1:-1]
    assert young_men.matrix("e(b)")[0] == pytest.approx([*fit.params[:2], *cuts], rel=1e-5)
    assert np.sqrt(np.diag(young_men.matrix("e(V)")))[:3] == pytest.approx(fit.bse[:3], rel=1e-4)
    assert young_men.e["ll"] == pytest.approx(fit.llf)
    np.testing.assert_allclose(columns("p1 p2 p3"), fit.predict(), atol=1e-6)
    null = young_men.e["ll_0"]
    young_men.run(f"o{name} pay, offset(married)\npredict alone, outcome(#2)")
    assert young_men.e["ll"] == pytest.approx(null)


def test_scores_margins_and_saved_estimates(young_men, assert_scores, assert_margins, assert_saved):
    young_men.run("oprobit pay educ exper, vce(robust)")
    assert_scores("educ exper", "one", "one")
    assert_margins("outcome(1)")
    assert_saved("oprobit")


@pytest.mark.parametrize(
    "version, names",
    [
        (8, "educ _cut1 _cut2"),
        (14, "pay:educ cut1:_cons cut2:_cons"),
        (17, "pay:educ /:cut1 /:cut2"),
    ],
)
def test_each_version_has_its_names(young_men, version, names):
    young_men.run(f"version {version}: ologit pay educ, robust\npredict p, outcome(0)")
    found = young_men.run('display "`: colfullnames e(b)\'"').splitlines()[-1]
    assert found.replace("/:", "/") == names.replace("/:", "/")
    assert young_men.column("p").mean() == pytest.approx(
        np.mean(young_men.column("pay") == 0), 0.01
    )
    assert (young_men.e["k_cat"], young_men.e["df_m"]) == (3, 1)


def test_bad_input(young_men):
    young_men.fails("ologit one educ", 148, "only one outcome")
    young_men.fails("ologit lwage educ", 149, "is it continuous?")
    young_men.run("generate top = pay == 2 & married")
    assert "completely determined" in young_men.run("ologit pay top")
    young_men.fails("predict p, outcome(7)", 303, "The outcomes are: 0, 1, 2.")
    young_men.fails("predict p, xb outcome(1)", 198, "does not go with xb")
