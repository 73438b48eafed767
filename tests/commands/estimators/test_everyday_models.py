"""Each fit is the maximum of its likelihood as SciPy's distributions give it."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import expit, gammaln

RANDOM = np.random.default_rng(5)
ID = np.arange(240) // 4
X, Z, NOISE = RANDOM.normal(size=(3, 240))
Y, SECOND = 1 + X + NOISE, Z + NOISE / 2 + RANDOM.normal(size=240)
COUNT = RANDOM.poisson(np.exp(1 + X / 2) * RANDOM.gamma(2, 0.5, 60)[ID])
COUNT = COUNT * (RANDOM.uniform(size=240) > expit(Z - 1))


def mean(b):
    return np.exp(b[0] * X + b[1])


def nbinom(b):
    return stats.nbinom(np.exp(-b[-1]), 1 / (1 + np.exp(b[-1]) * mean(b)))


def inflated(law, share):
    return np.log(share * (COUNT == 0) + (1 - share) * law.pmf(COUNT))


def positive(law):
    return (law.logpmf(COUNT) - law.logsf(0))[COUNT > 0]


def truncated(b):
    law = stats.norm(b[0] * X + b[1], b[2])
    return (law.logpdf(Y) - np.log(law.cdf(3) - law.cdf(0)))[(Y > 0) & (Y < 3)]


def conditional(b):
    counts, means = COUNT.reshape(60, 4), np.exp(b[0] * X).reshape(60, 4)
    return stats.multinomial.logpmf(counts, counts.sum(1), means / means.sum(1)[:, None])


def gamma_mixture(b):
    shape, total, means = np.exp(-b[2]), np.bincount(ID, COUNT), np.bincount(ID, mean(b))
    rows = np.bincount(ID, COUNT * np.log(mean(b)) - gammaln(COUNT + 1))
    scale = shape * np.log(shape) - (shape + total) * np.log(shape + means)
    return rows + scale + gammaln(shape + total) - gammaln(shape)


LIKELIHOODS = {
    "cloglog high x": lambda b: stats.bernoulli(-np.expm1(-mean(b))).logpmf(Y > 1),
    "truncreg y x, ll(0) ul(3)": truncated,
    "zip n x, inflate(z)": lambda b: inflated(stats.poisson(mean(b)), expit(b[2] * Z + b[3])),
    "zinb n x, inflate(z) probit": lambda b: inflated(nbinom(b), stats.norm.cdf(b[2] * Z + b[3])),
    "tpoisson n x if n": lambda b: positive(stats.poisson(mean(b))),
    "tnbreg n x if n": lambda b: positive(nbinom(b)),
    "xtpoisson n x, fe i(id)": conditional,
    "xtpoisson n x, i(id)": gamma_mixture,
}


@pytest.fixture(autouse=True)
def _data(stata):
    stata.load(id=ID, x=X, z=Z, y=Y, second=SECOND, n=COUNT, high=Y > 1, share=expit(Y))


@pytest.mark.parametrize("command", LIKELIHOODS)
def test_value_slope_and_curvature(stata, command):
    stata.run(command)
    b, likelihood = stata.matrix("e(b)")[0], LIKELIHOODS[command]
    assert likelihood(b).sum() == approx(stata.e["ll"])
    # Along the axes of e(V), a step of h costs h^2 / 2 to either side.
    for axis in 0.01 * np.linalg.cholesky(stata.matrix("e(V)")).T:
        up, down = (likelihood(b + sign * axis).sum() - stata.e["ll"] for sign in (1, -1))
        assert (up, down) == approx((-5e-5, -5e-5), rel=0.02)


@pytest.mark.parametrize(
    "command",
    [
        *list(LIKELIHOODS)[:6],
        "xtpoisson n x, i(id)",
        "xtlogit high x, i(id)",
        "xtoprobit high x, i(id)",
    ],
)
def test_suest_of_one_fit_gives_its_robust_variance(stata, command):
    stata.run(f"{command}{' ' if ',' in command else ', '}vce(robust)")
    robust = np.diag(stata.matrix("e(V)"))
    stata.run(f"{command}\nsuest .")
    assert np.diag(stata.matrix("e(V)")) == approx(robust, rel=2e-3)


def test_predictions_of_zinb(stata):
    stata.run("zinb n x, inflate(z)\npredict m\npredict certain, pr\npredict few, pr(0,2)")
    b = stata.matrix("e(b)")[0]
    share = expit(b[2] * Z + b[3])
    assert stata.column("certain") == approx(share)
    assert stata.column("m") == approx((1 - share) * mean(b))
    assert stata.column("few") == approx(share + (1 - share) * nbinom(b).cdf(2))


def test_fracreg_is_a_robust_binomial_glm(stata):
    stata.run("glm share x, family(binomial) link(probit) vce(robust)")
    b, variance = stata.matrix("e(b)"), stata.matrix("e(V)")
    stata.run("fracreg probit share x")
    assert stata.matrix("e(b)") == approx(b, rel=1e-5)
    assert stata.matrix("e(V)") == approx(variance, rel=1e-5)


def test_sureg_by_the_textbooks_formula(stata):
    stata.run("sureg (y x) (second z), corr")
    design = np.zeros((480, 4))
    design[:240, :2], design[240:, 2:] = np.vander(X, 2), np.vander(Z, 2)
    y = np.append(Y, SECOND)
    residuals = (y - design @ np.linalg.lstsq(design, y, rcond=None)[0]).reshape(2, -1)
    weighted = design.T @ np.kron(np.linalg.inv(residuals @ residuals.T / 240), np.eye(240))
    assert stata.matrix("e(V)") == approx(np.linalg.inv(weighted @ design))
    assert stata.matrix("e(b)")[0] == approx(np.linalg.solve(weighted @ design, weighted @ y))
    stata.run("constraint 1 [y]x = [second]z\nsureg (y x) (second z), constraints(1) isure")
    assert stata.value("[y]x") == approx(stata.value("[second]z"))
    stata.fails("generate double rest = 1 - y\nsureg (y x) (rest x)", 506, "singular")


@pytest.mark.parametrize("options", ["pr(.01)", "pe(.01) lr", "pr(.02) pe(.01) forward"])
def test_stepwise_keeps_the_sample_of_the_whole_model(stata, options):
    stata.run(f"replace z = . in 1/9\nstepwise, {options}: logit high z x id")
    b = stata.matrix("e(b)")
    stata.run("logit high x in 10/l")
    assert stata.matrix("e(b)") == approx(b)


def test_nestreg_tests_each_block_given_the_earlier(stata):
    stata.run("nestreg: regress y x (z id)\nmatrix tests = r(wald)\ntest z id")
    assert stata.matrix("tests")[1, 1] == approx(stata.value("r(F)"))


def test_estpost_of_a_survey_table(stata):
    stata.run("generate any = n > 0\nsvyset id [pw=share]\nsvy: mean high, over(any)")
    b, variance = stata.matrix("e(b)")[0], np.diag(stata.matrix("e(V)"))
    stata.run("estpost svy: tabulate any high, row percent nototal\nesttab, cells(b se lb ub)")
    assert stata.matrix("e(b)")[0, 2:] == approx(100 * b)
    assert stata.matrix("e(se)")[0, 2:] == approx(100 * np.sqrt(variance))


def test_opaccum_is_the_middle_of_a_clustered_variance(stata):
    stata.run("matrix opaccum A = x, group(id) opvar(z)")
    totals = np.array([np.bincount(ID, X * Z), np.bincount(ID, Z)])
    assert stata.matrix("A") == approx(totals @ totals.T)


def test_counts_without_information_are_refused(stata):
    stata.fails("tpoisson n x if n == 1", 498, "never above 1")
    stata.fails("tnbreg n x", 459, "greater than zero")
    stata.fails("zip n x if n, inflate(z)", 498, "never zero")
