import numpy as np
import pytest
from scipy.stats import multivariate_normal

CORRELATIONS = np.array([[1, 0.3, -0.4], [0.3, 1, 0.5], [-0.4, 0.5, 1]])
MODEL = "mvprobit (y1 = x z) (y2 = x) (y3 = x)"


@pytest.fixture
def three(stata):
    random = np.random.default_rng(2)
    x, z = random.normal(size=(2, 3000))
    errors = random.multivariate_normal(np.zeros(3), CORRELATIONS, 3000)
    latent = np.column_stack([0.3 + 0.5 * x + z, -0.7 * x, 0.2 + 0.4 * x]) + errors
    stata.load(x=x, z=z, **{f"y{j + 1}": latent[:, j] > 0 for j in range(3)})
    stata.run("matrix C = cholesky((1, .3, -.4 \\ .3, 1, .5 \\ -.4, .5, 1))")
    return stata


def test_mvnp_comes_near_the_exact_probability(three):
    three.run(
        "keep in 1/6\ngenerate a3 = .5\ngenerate k = -1\ngenerate one = 1\nrename (x z) (a1 a2)"
    )
    three.run("mdraws, neq(3) draws(2000) prefix(u) burn(20)")
    three.run("egen p = mvnp(a*) if _n > 1, prefix(u) draws(2000) chol(C) signs(one k one) adoonly")
    flips = np.array([1, -1, 1])
    limits = np.column_stack([three.column(f"a{j}") for j in (1, 2, 3)]) * flips
    exact = multivariate_normal(cov=CORRELATIONS * np.outer(flips, flips), seed=0).cdf(limits)
    np.testing.assert_allclose(three.column("p"), [np.nan, *exact[1:]], atol=5e-4)


def test_mvnp_sees_new_draws_and_a_missing_factor(three):
    three.run("mdraws, neq(2) draws(3) prefix(u)\nmatrix L = (1, 0 \\ .6, .8)")
    call = "= mvnp(x z), prefix(u) draws(3) chol(L)"
    three.run(f"egen a {call}\nreplace u1_2 = .5\negen b {call}\nmatrix L[2,2] = .\negen c {call}")
    assert np.mean(three.column("a") != three.column("b")) > 0.9
    assert np.isnan(three.column("c")).all()


@pytest.mark.parametrize(
    ("options", "rc", "saying"),
    [
        ("draws(3)", 198, "option prefix() required"),
        ("prefix(u) draws(4)", 111, "u1_4 not found"),
        ("prefix(u) draws(3) chol(C)", 503, "2 x 2"),
        ("prefix(u) draws(3) chol(J(2,2,1))", 198, "lower triangular"),
        ("prefix(u) draws(3) signs(y1 y2)", 198, "1 or -1"),
    ],
)
def test_mvnp_refuses_slips(three, options, rc, saying):
    three.fails(f"mdraws, neq(2) draws(3) prefix(u)\negen p = mvnp(x z), {options}", rc, saying)


def test_the_likelihood_is_that_of_mvnp_on_the_same_halton_draws(three):
    three.run(f"{MODEL}, halton draws(20) burn(5) antithetics\nmvppred double i")
    three.run(
        """
        mdraws, neq(3) draws(20) burn(5) antithetics prefix(u)
        matrix R = (0, 0, 0 \\ e(rho21), 0, 0 \\ e(rho31), e(rho32), 0)
        matrix L = cholesky(R + R' + I(3))
        forvalues j = 1/3 {
            generate k`j' = 2*y`j' - 1
        }
        egen p = mvnp(i1 i2 i3), prefix(u) draws(40) chol(L) signs(k1 k2 k3)
        """
    )
    assert np.log(three.column("p")).sum() == pytest.approx(three.e["ll"], abs=1e-7)


def test_the_lr_test_compares_with_separate_probits(three):
    separate = 0
    for model in ("y1 x z", "y2 x", "y3 x"):
        three.run(f"probit {model}")
        separate += three.e["ll"]
    assert "rho21 = rho31 = rho32 = 0" in three.run(f"{MODEL}, draws(30) beta0")
    assert three.e["chi2_c"] == pytest.approx(2 * (three.e["ll"] - separate), abs=1e-5)


def test_unobserved_outcomes_recover_the_truth_under_selection(three):
    three.run(f"replace y3 = . if !y1\n{MODEL}, missing halton draws(50)")
    assert three.e["N"] == 3000
    for name, truth in (("y3:_cons", 0.2), ("y3:x", 0.4), ("/atrho31", np.arctanh(-0.4))):
        assert abs(three.value(f"_b[{name}]") - truth) < 3 * three.value(f"_se[{name}]")


def test_the_patterns_add_up_to_the_margins(three):
    three.run(f"{MODEL}, halton draws(30)\nmvppred double m, pmarg\nmvppred double all, pall")
    three.run(
        "predict double a, pattern(. 1 0) draws(500)\npredict double b, pattern(.11) draws(500)"
    )
    three.run("predict double c, pattern(1 1 1)")
    np.testing.assert_allclose(three.column("a") + three.column("b"), three.column("m2"), atol=1e-9)
    np.testing.assert_array_equal(three.column("c"), three.column("all1s"))
    three.fails("predict d, pattern(1 0)", 198, "3 outcomes")
