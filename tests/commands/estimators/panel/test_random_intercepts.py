"""xtologit, xtoprobit, melogit, meprobit and gllamm's other links.

The figures are from scripts/references/classic.R: lme4 1.1.31 with 40 nodes, and for ordered
outcomes an integral on a grid. Each list ends with the standard deviation of the intercept.
"""

import numpy as np
import pytest
from scipy import special, stats

OLOGIT = [
    (0.4217467, 0.03761024),
    (0.5515747, 0.3436777),
    (4.10022, 0.3860607),
    (2.794001, 0.2477358),
]
REFERENCES = {
    "melogit married exper || nr:, intpoints(40)": (
        -351.25002, [(0.801899, 0.07928861), (-6.9399, 0.7646882), (4.436996, 0.5469109)],
    ),
    "meprobit married exper || nr:, intpoints(40)": (
        -352.31580, [(0.4312385, 0.03914801), (-3.758446, 0.3920245), (2.436159, 0.2892632)],
    ),
    # lme4 leaves the saturated model's likelihood out of these two.
    "melogit pay exper || nr:, binomial(2) intpoints(25)": (
        None, [(0.2649004, 0.02617005), (-1.44557, 0.2373034), (1.772291, 0.1572446)],
    ),
    "gllamm extra exper, i(nr) family(poisson) adapt nip(25)": (
        -794.72436 - 563.6025,
        [(0.155908, 0.01262236), (-1.548052, 0.1770262), (1.492344, 0.1332224)],
    ),
    "gllamm pay exper, i(nr) link(ologit) adapt nip(25)": (-747.94717, OLOGIT),
    "xtologit pay exper, i(nr) intpoints(25)": (-747.94717, OLOGIT),
    "xtoprobit pay exper, i(nr) intpoints(25)": (
        -756.21323,
        [(0.2266854, 0.01986761), (0.2611266, 0.18794), (2.205305, 0.2032834),
         (1.522413, 0.1302209)],
    ),
}  # fmt: skip


@pytest.mark.parametrize("command", REFERENCES)
def test_against_r(young_men, assert_estimates, command):
    value, (*figures, (sd, error)) = REFERENCES[command]
    young_men.run(command)
    last = (sd, error) if command.startswith("gllamm") else (sd**2, 2 * sd * error)
    assert_estimates(*np.transpose([*figures, last]), value, 3e-3)


@pytest.mark.parametrize("name, cdf", [("ologit", special.expit), ("oprobit", stats.norm.cdf)])
def test_ordered_predictions(young_men, columns, assert_saved, name, cdf):
    young_men.run(f"xt{name} pay exper in 1/320, i(nr) intpoints(30)")
    young_men.run("predict xb\npredict p*, pr\npredict at_zero, pu0 outcome(0)")
    cut, sd = young_men.value("_b[/cut1]"), young_men.e["sigma_u"]
    xb, lowest, at_zero = columns("xb p1 at_zero")[0]
    assert lowest == pytest.approx(stats.norm.expect(lambda v: cdf(cut - xb - sd * v)), rel=1e-4)
    assert at_zero == pytest.approx(cdf(cut - xb))
    assert_saved(f"xt{name}")


def test_multilevel_predictions(young_men, columns, assert_margins):
    young_men.run("melogit pay exper if nr < 1000 || nr:, binomial(2) intpoints(20)")
    young_men.run("predict mu\npredict xb, xb\npredict u, reffects reses(se)\nestat icc")
    variance, (mu, xb, u, se) = young_men.value("_b[/var(_cons[nr])]"), columns("mu xb u se")[:8].T
    assert young_men.r["icc2"] == pytest.approx(variance / (variance + np.pi**2 / 3))
    grid = np.linspace(-10, 10, 401)
    chances = stats.binom.pmf(young_men.column("pay")[:8], 2, special.expit(xb + grid[:, None]))
    posterior = chances.prod(axis=1) * stats.norm.pdf(grid, 0, np.sqrt(variance))
    mean = np.average(grid, weights=posterior)
    spread = np.sqrt(np.average((grid - mean) ** 2, weights=posterior))
    assert (u[0], se[0]) == pytest.approx((mean, spread), rel=1e-5)
    np.testing.assert_allclose(mu, 2 * special.expit(xb + u))
    assert_margins("mu marginal")
    marginal = young_men.matrix("r(b)")
    young_men.run("margins")
    assert young_men.matrix("r(b)") == marginal
    young_men.fails("margins, predict(conditional(ebmeans))", 322, "cannot condition")


def test_a_weight_in_brackets_weighs_rows_within_groups(young_men, assert_estimates):
    young_men.run("keep in 1/320\nmeprobit union exper [fw=v] || nr:, intpoints(15)")
    b, variance, e = young_men.matrix("e(b)")[0], young_men.matrix("e(V)"), dict(young_men.e)
    young_men.run("expand v\nmeprobit union exper || nr:, intpoints(15)")
    assert_estimates(b, np.sqrt(np.diag(variance)), e["ll"])
    assert [young_men.e[n] for n in ("N", "g_max")] == [e["N"], e["g_max"]]


def test_a_variance_of_zero_is_a_result(young_men):
    """Outcomes that alternate are less alike within groups than between them."""
    printed = young_men.run("generate odd = v == 2\nmelogit odd lwage || nr:")
    assert "var(_cons[nr]) went to zero" in printed
    assert young_men.e["chi2_c"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "command, saying",
    [
        ("melogit union exper", "Name the groups"),
        ("melogit union exper || nr", "and a colon"),
        ("melogit union exper || nr: exper", "a random coefficient of exper"),
        ("melogit union exper || nr: || year:", "nested or crossed"),
        ("melogit union exper || nr:, noconstant", "put it before ||"),
        ("gllamm union exper, i(nr) link(probit)", "family(gaussian) is not supported"),
        ("eq slope: exper\ngllamm pay exper, i(nr) link(oprobit) eqs(slope)", "random slopes"),
    ],
)
def test_other_models_are_refused_by_name(young_men, command, saying):
    young_men.fails(command, 198, saying)


def test_residuals_and_tables_after_melogit(young_men):
    young_men.run("melogit pay exper || nr:, binomial(2)\nestat sd")
    assert young_men.value("el(r(b), 1, 1)^2") == pytest.approx(young_men.matrix("e(b)")[0, -1])
    assert f"{young_men.e['N_g']:.0f}          8        8.0" in young_men.run("estat group")
    for name in ("pr", "pearson", "deviance"):
        young_men.run(f"predict double {name}, {name}")
    y, p, pearson, deviance = map(young_men.column, ("pay", "pr", "pearson", "deviance"))
    np.testing.assert_allclose(pearson, (y - 2 * p) / np.sqrt(2 * p * (1 - p)))
    fall = stats.binom.logpmf(y, 2, y / 2) - stats.binom.logpmf(y, 2, p)
    np.testing.assert_allclose(deviance, np.sign(pearson) * np.sqrt(2 * fall))


@pytest.mark.parametrize(
    "model, options, statistic, mean",
    [
        ("extra", "family(poisson)", "n", np.exp),
        ("married", "family(binomial) link(probit)", "pr", special.ndtr),
    ],
)
def test_gllamm_predicts_with_the_intercept_integrated_out(
    young_men, model, options, statistic, mean
):
    young_men.run(f"gllamm {model} exper, i(nr) {options}")
    young_men.run(f"predict double index\npredict double found, {statistic}")
    nodes, weights = special.roots_hermitenorm(80)
    indexes = young_men.column("index")[:, None] + young_men.matrix("e(b)")[0, -1] * nodes
    expected = mean(indexes) @ weights / weights.sum()
    np.testing.assert_allclose(young_men.column("found"), expected, rtol=1e-5)


def test_scores_follow_saved_estimates_once_their_sample_is_set(young_men):
    young_men.run("xtoprobit pay exper, i(nr) intpoints(5)\npredict double own*, scores")
    young_men.run("estimates save fit\nestimates use fit\nestimates esample:")
    young_men.run("predict double again*, scores")
    np.testing.assert_array_equal(young_men.column("again4"), young_men.column("own4"))
