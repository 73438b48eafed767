import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.genmod import families as f
from statsmodels.genmod.families import links

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")
X = "educ exper one"
MODELS = {
    "lwage, family(gaussian) link(log)": f.Gaussian(links.Log()),
    "hours, family(gamma)": f.Gamma(),
    "hours, family(igaussian) link(log)": f.InverseGaussian(links.Log()),
    "hours, family(poisson) link(power .5)": f.Poisson(links.Sqrt()),
    "extra, family(nbinomial 2)": f.NegativeBinomial(alpha=2),
    "union, family(binomial) link(loglog)": f.Binomial(links.LogLog()),
    "union, family(binomial) link(logc)": f.Binomial(links.LogC()),
}


@pytest.mark.parametrize("model", MODELS)
def test_against_statsmodels(young_men, columns, assert_estimates, model):
    depvar, options = model.split(",")
    peer = sm.GLM(young_men.column(depvar), columns(X), MODELS[model])
    fit = peer.fit(tol=1e-13, tol_criterion="params")
    young_men.run(f"glm {depvar} educ exper, {options} irls")
    assert_estimates(fit.params, fit.bse)
    young_men.run(f"glm {depvar} educ exper, {options}")
    observed = np.linalg.inv(-peer.hessian(fit.params, fit.scale, observed=True))
    assert_estimates(fit.params, np.sqrt(np.diag(observed)))
    e, scale = young_men.e, None if depvar == "lwage" else 1
    assert e["ll"] == pytest.approx(
        fit.llf if scale is None else peer.loglike(fit.params, scale), 1e-5
    )
    expected = fit.deviance, fit.pearson_chi2, fit.scale
    assert (e["deviance"], e["deviance_p"], e["phi"]) == pytest.approx(expected, rel=1e-6)
    names = "response pearson deviance working anscombe hat"
    young_men.run("\n".join(f"predict {name}, {name}" for name in names.split()))
    residuals = fit.resid_response, fit.resid_pearson, fit.resid_deviance, fit.resid_working
    expected = *residuals, fit.resid_anscombe_unscaled, fit.get_hat_matrix_diag(observed=False)
    np.testing.assert_allclose(columns(names), np.transpose(expected), rtol=1e-3, atol=1e-6)


def test_trials_and_the_scale(young_men, columns, assert_estimates, assert_margins, assert_saved):
    young_men.run("generate n = w + 1\nglm pay educ exper, family(binomial n) scale(dev) eform")
    y, n = young_men.column("pay"), young_men.column("n")
    fit = sm.GLM(np.column_stack([y, n - y]), columns(X), f.Binomial()).fit()
    assert_estimates(fit.params, fit.bse * np.sqrt(fit.deviance / fit.df_resid), fit.llf)
    assert_margins("mu")
    assert_saved("glm")


@pytest.mark.parametrize("weight", ["", "[fw=w]", "[aw=w]"])
def test_the_gaussian_is_regress(young_men, assert_estimates, weight):
    young_men.run(f"regress lwage educ {weight}")
    b, errors = young_men.matrix("e(b)")[0], np.sqrt(np.diag(young_men.matrix("e(V)")))
    value = young_men.e["ll"]
    young_men.run(f"glm lwage educ {weight}")
    assert_estimates(b, errors, value, 1e-8)


def test_scores_and_an_estimated_alpha(young_men, assert_scores):
    young_men.run("glm hours educ, family(gamma) link(log) vce(robust)")
    assert_scores("educ one")
    young_men.run("nbreg extra educ")
    value = young_men.e["ll"]
    young_men.run("glm extra educ, family(nbinomial ml)")
    assert young_men.e["ll"] == pytest.approx(value)


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("pay educ, family(binomial)", 499, "pay > 1 in some cases"),
        ("pay educ, family(binomial married)", 499, "must be positive"),
        ("lwage educ, family(gamma)", 499, "lwage has negative values"),
        ("extra educ, family(igaussian)", 499, "extra has zero values"),
        ("extra educ, family(poisson) link(logit)", 198, "is for probabilities"),
        ("extra educ, link(power)", 198, "A number follows power"),
        ("extra educ, family(poisson 2)", 198, "Nothing follows poisson"),
        ("extra educ, scale(x2) robust", 198, "does not go with a robust variance"),
    ],
)
def test_bad_input(young_men, command, rc, saying):
    young_men.fails(f"glm {command}", rc, saying)


def test_scaled_residuals_are_those_of_a_regression(stata):
    stata.run("webuse wagepan\nkeep in 1/100\nregress lwage exper\npredict double own, rstandard")
    stata.run("glm lwage exper\npredict double found, pearson standardized studentized")
    np.testing.assert_allclose(stata.column("found"), stata.column("own"), atol=1e-8)
    stata.fails("predict other, mu standardized", 198, "standardized")
