"""The draws against closed forms, brute force and simulation-based calibration."""

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.calibration import p_values, ranks
from pystatml.commands.bayes import sampling
from pystatml.inference.bayes.chains import Chain


def assert_agrees(stata, means, sds, spread=0.1):
    found, errors = stata.matrix("e(mean)")[0], stata.matrix("e(mcse)")[0]
    assert np.all(np.abs(found - means) < 4 * errors), (found, means, errors)
    np.testing.assert_allclose(stata.matrix("e(sd)")[0], sds, rtol=spread)


def assert_agrees_with_grid(stata, logs, *grids, spread=0.1):
    shares = special.softmax(logs)
    means = np.array([np.sum(shares * grid) for grid in grids])
    squares = np.array([np.sum(shares * grid**2) for grid in grids])
    assert_agrees(stata, means, np.sqrt(squares - means**2), spread)


def test_regression_under_the_reference_prior(stata):
    random = np.random.default_rng(1)
    x, y = 1e6 * random.normal(size=20), random.normal(size=20)
    stata.load(x=x, y=y)
    stata.run("bayes, rseed(1) prior({y:}, flat) prior({sigma2}, jeffreys): regress y x")
    design = np.column_stack([x, np.ones(20)])
    b, (squares,), *_ = np.linalg.lstsq(design, y, rcond=None)
    variance, bread = stats.invgamma(9, scale=squares / 2), np.linalg.inv(design.T @ design)
    sds = np.sqrt(np.diag(bread) * variance.mean())
    assert_agrees(stata, [*b, variance.mean()], [*sds, variance.std()], 0.05)
    np.testing.assert_allclose(stata.matrix("e(cri)")[:, 2], variance.interval(0.95), rtol=0.04)


def test_a_poisson_rate_is_gamma(stata):
    stata.load(y=[0, 1, 0], time=[1, 2, 3], copies=[1, 2, 1])
    stata.run("bayes, rseed(1) mcmcsize(3000) burnin(500) prior({y:}, flat): ///\n"
              "poisson y [fweight=copies], exposure(time)")  # fmt: skip
    assert_agrees(stata, special.digamma(2) - np.log(8), special.polygamma(1, 2) ** 0.5)


def test_a_separated_logit_is_bounded_by_its_prior(stata):
    x = np.array([-2.0, -1, -0.5, 0.3, 1, 2])
    stata.load(x=x, y=x > 0)
    stata.run("bayes, rseed(1) mcmcsize(1000) burnin(400): logit y x, asis")
    slope, constant = np.meshgrid(np.linspace(-5, 450, 400), np.linspace(-200, 250, 400))
    logs = sum(special.log_expit(np.sign(at) * (slope * at + constant)) for at in x)
    logs -= (slope**2 + constant**2) / 2e4
    assert_agrees_with_grid(stata, logs, slope, constant, spread=0.15)
    stata.fails("bayes, prior({y:}, flat): logit y x, asis", 198, "improper")


def test_a_mode_at_the_kink_of_a_prior(stata):
    stata.load(y=[0, 0, 1, 1, 1])
    stata.run("bayes, rseed(1) mcmcsize(2000) prior({y:}, laplace(0, .001)): logit y")
    assert_agrees(stata, [0], [0.001 * np.sqrt(2)], spread=0.2)
    assert stata.e["eff_min"] > 0.25


def test_random_walk_steps_keep_the_posterior(stata, monkeypatch):
    monkeypatch.setattr(sampling, "Chain", lambda *given: Chain(*given[:-1], walks=True))
    stata.load(y=[0, 1, 0, 1])
    stata.run("bayes, rseed(1) mcmcsize(600) burnin(50) prior({y:}, flat): poisson y")
    assert "random-walk" in stata.e["method"]
    assert_agrees(stata, special.digamma(2) - np.log(4), special.polygamma(1, 2) ** 0.5, 0.15)


def test_hamiltonian_steps_within_bounds(stata):
    stata.load(y=[0, 0, 1, 1, 1])
    stata.run("bayes, rseed(1) mcmcsize(400) burnin(50) prior({y:}, uniform(1, 4)): probit y")
    assert "Hamiltonian" in stata.e["method"]
    b = np.linspace(1, 4, 3001)
    assert_agrees_with_grid(
        stata, 3 * special.log_ndtr(b) + 2 * special.log_ndtr(-b), b, spread=0.15
    )


@pytest.mark.parametrize(
    ("command", "cdf", "successes"),
    [
        ("xtlogit", special.expit, [2, 3, 2, 3, 2, 1, 3, 2]),
        ("xtprobit", special.ndtr, [0, 5, 5, 0, 5, 1, 5, 4]),
    ],
    ids=["a variance near zero", "a large variance"],
)
def test_a_random_intercept_against_a_grid(stata, command, cdf, successes):
    counts, copies = np.array(successes), np.array([2, 1, 1, 1, 1, 2, 1, 1])
    y = (np.arange(5) < counts[:, None]).ravel()
    stata.load(y=y, id=np.repeat(np.arange(8), 5), copies=np.repeat(copies, 5))
    stata.run(f"""bayes, rseed(1) mcmcsize(400) burnin(200) normalprior(2) showreffects ///
        prior({{var_U}}, lognormal(0, 4)): {command} y [fweight=copies], i(id)""")
    constant, log_variance = np.meshgrid(np.linspace(-7, 7, 57), np.linspace(-9, 7, 25))
    v = np.linspace(-5, 5, 161)[:, None, None]
    effect = v * np.exp(log_variance / 2)
    p, logs = cdf(constant + effect), -(constant**2 + log_variance**2) / 8
    for count, weight in zip(counts, copies, strict=True):
        masses = p**count * (1 - p) ** (5 - count) * stats.norm.pdf(v)
        logs = logs + weight * np.log(masses.sum(axis=0))
    last_effect = np.sum(masses * effect, axis=0) / masses.sum(axis=0)
    stata.run("bayesstats summary {y:_cons} (ln({var_U})) {U[7]}")
    found, shares = stata.matrix("r(summary)"), special.softmax(logs)
    means = [np.sum(shares * grid) for grid in (constant, log_variance, last_effect)]
    assert np.all(np.abs(found[:, 0] - means) < 4 * found[:, 2]), (found, means)
    assert found[1, 1] ** 2 == pytest.approx(np.sum(shares * (log_variance - means[1]) ** 2), 0.35)


def test_calibration():
    p = p_values(ranks("regress", 15, draws=20, thinning=3, burnin=100))
    assert p.min() > 0.01 / p.size


def test_calibration_of_a_panel_model():
    """Uniform ranks have standard normal scores, whose mean and spread tell more in few trials
    than the ranks do. By Bonferroni's bound, an exact sampler fails for one seed in 100 at most."""
    trials = 12
    scores = special.ndtri(ranks("identity", trials, draws=40, thinning=3, burnin=100))
    shifts = special.ndtr(scores.sum(axis=0) / np.sqrt(trials))
    spreads = special.chdtr(trials, np.sum(scores**2, axis=0))
    tails = np.array([shifts, 1 - shifts, spreads, 1 - spreads])
    assert tails.min() > 0.01 / tails.size, tails
