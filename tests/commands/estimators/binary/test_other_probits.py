"""hetprobit, ivprobit and dprobit. The figures are from scripts/references/classic.R."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

HETPROBIT = [
    (0.1102845, 0.07231444), (0.3525355, 0.06792931), (-4.384004, 1.147658), (0.4905022, 0.1273249),
]  # fmt: skip
IVPROBIT = [
    (0.8981342, 0.2700476), (0.123792, 0.02609935), (-2.665034, 0.3430066),
    (0.06664555, 0.006288253), (0.108068, 0.01224226), (0.1304558, 0.04132499),
    (-0.1818325, 0.07089394), (-0.05201458, 0.1606645), (-0.2100711, 0.1583134),
    (-0.688243, 0.02282663),
]  # fmt: skip


def test_hetprobit(young_men, assert_estimates, assert_scores, assert_margins, assert_saved):
    young_men.run("hetprob married educ exper, het(lwage)")
    assert_estimates(*np.transpose(HETPROBIT), -569.23559, 1e-3)
    young_men.run("hetprobit married educ exper, het(lwage) vce(robust)")
    ratio = young_men.value("_b[lnsigma:lwage] / _se[lnsigma:lwage]")
    assert young_men.e["chi2_c"] == pytest.approx(ratio**2)
    assert_scores("educ exper one", "lwage")
    assert_margins("pr")
    assert_saved("hetprobit")


def test_ivprobit(young_men, assert_estimates, assert_scores, assert_margins, assert_saved):
    young_men.run("ivprobit married exper (lwage = educ union black)")
    assert_estimates(*np.transpose(IVPROBIT), -1260.16437)
    young_men.run("ivprobit married exper (lwage = educ), vce(robust)")
    assert_scores("lwage exper one", "exper educ one", "one", "one")
    assert_margins("pr")
    assert_saved("ivprobit")


def test_ivprobit_with_as_many_instruments_as_needed_is_a_control_function(young_men, columns):
    """Margins then hold the residuals as they are, as the average structural function does."""
    z, endogenous = columns("exper educ union one"), columns("lwage hours")
    residuals = endogenous - z @ np.linalg.lstsq(z, endogenous, rcond=None)[0]
    x = np.column_stack([endogenous, columns("exper one"), residuals])
    probit = sm.Probit(young_men.column("married"), x).fit(disp=0)
    command = "ivprobit married exper (lwage hours = educ union)"
    young_men.run(f"{command}, twostep")
    assert young_men.matrix("e(b)")[0] == pytest.approx(probit.params[:4], rel=1e-6)
    test = probit.wald_test(np.eye(6)[4:], scalar=True).statistic
    assert young_men.e["chi2_exog"] == pytest.approx(test, rel=1e-6)
    young_men.run(f"{command}\npredict p, pr\nmargins, dydx(lwage hours exper) predict(pr)")
    np.testing.assert_allclose(young_men.column("p"), probit.predict(), rtol=1e-6)
    effects = stats.norm.pdf(x @ probit.params).mean() * probit.params[:3]
    assert young_men.matrix("r(b)")[0] == pytest.approx(effects, rel=1e-5)


def test_neweys_estimator_from_statsmodels_fits(young_men, columns, assert_estimates):
    y, x = young_men.column("married"), columns("lwage exper one")
    first = sm.OLS(x[:, 0], z := columns("exper educ union black one")).fit()
    reduced, control = (sm.Probit(y, np.c_[each, first.resid]).fit(disp=0) for each in (z, x))
    gap = reduced.params[-1] - control.params[0]
    omega = reduced.cov_params()[:-1, :-1] + gap**2 * first.cov_params()
    projection = np.c_[first.params, np.eye(5)[:, [0, 4]]]
    distance = sm.GLS(reduced.params[:-1], projection, omega).fit()
    young_men.run("ivprobit married exper (lwage = educ union black), twostep")
    assert_estimates(distance.params, np.sqrt(np.diag(distance.normalized_cov_params)))


@pytest.mark.parametrize("options", ["", "classic"])
def test_dprobit_against_statsmodels(young_men, columns, options):
    probit = sm.Probit(young_men.column("union"), columns("educ married one")).fit(disp=0)
    effects = probit.get_margeff(at="mean", dummy=not options)
    printed = young_men.run(f"dprobit union educ married\ndprobit, {options}")
    assert young_men.matrix("e(b)")[0] == pytest.approx(probit.params, rel=1e-5)
    assert young_men.matrix("e(dfdx)")[0] == pytest.approx(effects.margeff, rel=1e-5)
    assert young_men.matrix("e(se_dfdx)")[0] == pytest.approx(effects.margeff_se, rel=1e-5)
    assert printed.count("married*|") == (1 if options else 2)


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("hetprobit union educ, het(one)", 102, "Nothing in het() varies"),
        ("ivprobit union educ", 198, "no endogenous variable"),
        ("ivprobit union (lwage hours = exper)", 481, "not identified"),
        ("ivprobit union (i.married = exper)", 198, "must be continuous"),
        ("ivprobit union (lwage = educ), twostep\npredict p, pr", 198, "on another scale"),
        ("dprobit union i.married", 101, "margins, dydx(*) atmeans"),
    ],
)
def test_bad_input(young_men, command, rc, saying):
    young_men.fails(command, rc, saying)


def test_the_errors_of_ivprobit(young_men):
    young_men.run("ivprobit married exper (lwage = educ)")
    athrho, lnsigma = young_men.matrix("e(b)")[0, -2:]
    assert "e.lwage" in young_men.run("estat covariance")
    shared, variance = np.tanh(athrho) * np.exp(lnsigma), np.exp(2 * lnsigma)
    np.testing.assert_allclose(young_men.matrix("r(cov)"), [[1, shared], [shared, variance]])
    young_men.run("estat correlation")
    assert young_men.matrix("r(corr)")[1, 0] == pytest.approx(np.tanh(athrho))
