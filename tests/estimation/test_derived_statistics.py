"""What is computed from a fit (intervals, p-values, small-sample factors), worked out afresh."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

Z = stats.norm.ppf(0.975)


@pytest.fixture
def men(stata):
    stata.run("webuse wagepan\nkeep in 1/800")
    return stata


def printed_row(output, name):
    """The estimate, standard error and limits in a row of a coefficient table."""
    rows = (line.partition("|") for line in output.splitlines())
    cells = next(cells.split() for stub, _, cells in rows if stub.strip() == name)
    return [float(cell) for cell in cells[:2] + cells[-2:]]


def delta_method(stata, expression):
    stata.run(f"nlcom {expression}")
    return stata.r["b"].iloc[0, 0], np.sqrt(stata.r["V"].iloc[0, 0])


def expected_row(stata, expression, scale, back):
    """The row of an expression whose interval is symmetric on another scale."""
    centre, error = delta_method(stata, f"{scale}({expression})")
    row = [*delta_method(stata, expression), back(centre - Z * error), back(centre + Z * error)]
    return pytest.approx(row, rel=1e-4)


def test_estat_sd_forms_intervals_on_the_log_and_atanh_scales(men):
    men.run("generate job = 1 + (occupation > 4) + (occupation > 6)")
    men.run("xtmlogit job exper, baseoutcome(2) covariance(unstructured)")
    output = men.run("estat sd")
    assert printed_row(output, "sd(u1)") == expected_row(men, "sqrt(_b[/var(u1)])", "ln", np.exp)
    correlation = "_b[/cov(u1,u3)] / sqrt(_b[/var(u1)] * _b[/var(u3)])"
    assert printed_row(output, "corr(u1,u3)") == expected_row(men, correlation, "atanh", np.tanh)


def test_sigma_u_and_rho_of_xtlogit(men):
    output = men.run("xtlogit union exper")
    assert printed_row(output, "sigma_u") == expected_row(
        men, "sqrt(exp(_b[/lnsig2u]))", "ln", np.exp
    )
    rho = "exp(_b[/lnsig2u]) / (exp(_b[/lnsig2u]) + _pi^2 / 3)"
    assert printed_row(output, "rho") == expected_row(men, rho, "logit", stats.logistic.cdf)


def test_rho_of_xtreg_mle_has_its_interval_on_the_probit_scale(men):
    output = men.run("xtreg lwage exper, mle")
    rho = "_b[/sigma_u]^2 / (_b[/sigma_u]^2 + _b[/sigma_e]^2)"
    assert printed_row(output, "rho") == expected_row(men, rho, "invnormal", stats.norm.cdf)


def test_the_p_value_of_a_variance_is_halved_at_the_boundary(men):
    men.run("keep if year < 1982\nlogit union exper")
    pooled = men.e["ll"]
    men.run("xtlogit union exper")
    expected = stats.chi2.sf(2 * (men.e["ll"] - pooled), 1) / 2
    assert men.e["p_c"] == pytest.approx(expected, rel=1e-3, abs=0)


def test_biprobit_tests_rho_with_one_degree_of_freedom(men):
    separate = 0
    for outcome in ("union", "married"):
        men.run(f"probit {outcome} educ")
        separate += men.e["ll"]
    men.run("biprobit union married educ")
    expected = stats.chi2.sf(2 * (men.e["ll"] - separate), 1)
    assert men.e["p_c"] == pytest.approx(expected, rel=1e-3, abs=0)


def test_mvprobit_stores_the_standard_error_of_rho(men):
    men.run("generate rich = lwage > 1.6\nmvprobit (union = educ) (rich = educ)")
    expected = delta_method(men, "tanh(_b[atrho21:_cons])")
    assert (men.e["rho21"], men.e["serho21"]) == pytest.approx(expected, rel=1e-5)


def test_xtreg_fe_tests_the_effects_as_a_regression_on_dummies_does(men):
    data = men.to_pandas()
    dummies = sm.OLS.from_formula("lwage ~ exper + C(nr)", data).fit()
    statistic, _, _ = dummies.compare_f_test(sm.OLS.from_formula("lwage ~ exper", data).fit())
    men.run("xtreg lwage exper, fe")
    assert men.e["F_f"] == pytest.approx(statistic, rel=1e-8)


def test_xtreg_fe_clusters_as_a_regression_on_deviations_does(men):
    data = men.to_pandas()[["nr", "lwage", "exper"]].astype(float)
    within = data - data.groupby("nr").transform("mean")
    fit = sm.OLS.from_formula("lwage ~ exper", within).fit(
        cov_type="cluster", cov_kwds={"groups": data.nr.astype(int)}
    )
    men.run("xtreg lwage exper, fe vce(robust)")
    assert men.value("_se[exper]") == pytest.approx(fit.bse["exper"], rel=1e-8)


def test_predictnl_uses_the_t_distribution_after_regress(men):
    men.run("keep in 1/12\nregress lwage exper\npredictnl double fit = xb(), ci(lower upper)")
    limits = sm.OLS.from_formula("lwage ~ exper", men.to_pandas()).fit().get_prediction().conf_int()
    assert np.c_[men.column("lower"), men.column("upper")] == pytest.approx(limits, rel=1e-5)


@pytest.mark.parametrize("method", ["sidak", "bonferroni"])
def test_pwcorr_adjusts_for_the_number_of_pairs(men, method):
    men.run("keep in 1/80")
    data = men.to_pandas()
    pairs = [("union", "lwage"), ("hours", "lwage"), ("hours", "union")]
    raw = [stats.pearsonr(data[a].astype(float), data[b].astype(float)).pvalue for a, b in pairs]
    output = men.run(f"pwcorr lwage union hours, sig {method}")
    for p in sm.stats.multipletests(raw, method=method)[1]:
        assert f"{p:.4f}" in output
