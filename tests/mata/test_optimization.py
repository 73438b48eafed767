import numpy as np
import pytest
from numpy.testing import assert_allclose

# A Poisson regression, in each of the forms that an evaluator can take.
EVALUATORS = """mata:
function each(M, b, mean) {
    mean = exp(moptimize_util_xb(M, b, 1))
    y = moptimize_util_depvar(M, 1)
    return(y :* ln(mean) :- mean :- lnfactorial(y))
}
void as_lf(M, b, v) v = each(M, b, .)
void as_lf2(M, todo, b, v, S, H) {
    v = each(M, b, mean = .)
    if (todo) S[., 1] = moptimize_util_depvar(M, 1) - mean
    if (todo > 1) H = moptimize_util_matsum(M, 1, 1, -mean, v)
}
void as_d2(M, todo, b, v, g, H) {
    v = moptimize_util_sum(M, each(M, b, mean = .))
    if (todo) g = moptimize_util_vecsum(M, 1, moptimize_util_depvar(M, 1) - mean, v)
    if (todo > 1) H = moptimize_util_matsum(M, 1, 1, -mean, v)
}
void as_gf2(M, todo, b, v, S, H) {
    as_lf2(M, todo, b, v, s = J(st_nobs(), 1, .), H)
    if (todo) S = s :* (moptimize_util_indepvars(M, 1), J(st_nobs(), 1, 1))
}
void by_panel(M, todo, b, v, S, H) v = panelsum(each(M, b, .), panelsetup(st_data(., "id"), 1))
void hill(todo, p, top, v, g, H) v = -sum((p - top):^2) - (p[1] - top[1])^4
end"""


@pytest.fixture
def counts(stata):
    rng = np.random.default_rng(4)
    x, g = rng.normal(size=60), np.arange(60) % 3
    panels = np.repeat(rng.permutation(20), 3)
    stata.load(x=x, g=g, id=panels, w=1 + panels % 2, y=rng.poisson(np.exp(0.5 + 0.4 * x)))
    stata.run(EVALUATORS)
    return stata


def fit(stata, commands):
    stata.run(commands)
    return np.vstack([stata.matrix("e(b)"), stata.matrix("e(V)")])


def evaluator(method):
    return "as_lf" if method == "lf" else f"as_{method[:-1]}2"


@pytest.mark.parametrize(
    "method", ["lf", "lf0", "lf1", "lf2", "d0", "d1", "d2", "gf0", "gf1", "gf2"]
)
def test_ml_and_moptimize_agree_with_poisson(counts, method):
    vce = "oim" if method[0] == "d" else "robust"
    expected = fit(counts, f"poisson y x i.g [fw=w], vce({vce})")
    by_ml = f"ml model {method} {evaluator(method)}() (y = x i.g) [fw=w], vce({vce}) maximize"
    assert_allclose(fit(counts, by_ml), expected, atol=2e-5)
    by_moptimize = f"""mata:
        M = moptimize_init()
        moptimize_init_evaluator(M, &{evaluator(method)}())
        moptimize_init_evaluatortype(M, "{method}")
        moptimize_init_depvar(M, 1, "y")
        moptimize_init_eq_indepvars(M, 1, "x i.g")
        moptimize_init_weight(M, "w")
        moptimize_init_weighttype(M, "fweight")
        moptimize(M)
        moptimize_result_post(M, "{vce}")
        end"""
    assert_allclose(fit(counts, by_moptimize), expected, atol=2e-5)


@pytest.mark.parametrize("option", ["group(id) vce(robust)", "vce(cluster id)"])
def test_one_value_for_each_panel_in_the_order_of_the_data(counts, option):
    expected = fit(counts, "poisson y x [pw=w], vce(cluster id)")
    found = fit(counts, f"ml model gf0 by_panel() (y = x) [pw=w], {option} maximize")
    assert_allclose(found, expected, atol=2e-5)


def test_values_that_cannot_be_matched_with_their_weights_are_refused(counts):
    counts.fails("ml model gf0 by_panel() (y = x) [fw=w], maximize", 3200, "Name its panels")


HILL = """S = optimize_init()
optimize_init_evaluator(S, &hill())
optimize_init_argument(S, 1, top = (0, 0))
top = 1, 3
optimize_init_params(S, (0, 0))
"""


@pytest.mark.parametrize("technique", ["nr", "bfgs", "dfp", "nm"])
def test_techniques(counts, mata, technique):
    settings = f'optimize_init_technique(S, "{technique}")\noptimize_init_nmsimplexdeltas(S, .5)\n'
    assert_allclose(mata(HILL + settings + "optimize(S)"), [[1, 3]], atol=3e-3)
    assert_allclose(mata("optimize_result_V(S)"), np.eye(2) / 2, atol=1e-3)


def test_constraints(counts, mata):
    found = mata(HILL + "optimize_init_constraints(S, (1, 0, 2))\noptimize(S)")
    assert_allclose(found, [[2, 3]], atol=1e-6)
    assert_allclose(mata("optimize_result_V(S)"), [[0, 0], [0, 0.5]], atol=1e-6)


def test_deriv(mata):
    mata("""
        void terms(p, k, v) v = exp(k * p[1]) \\ p[1] * p[2]^2
        D = deriv_init()
        deriv_init_evaluator(D, &terms())
        deriv_init_evaluatortype(D, "v")
        deriv_init_argument(D, 1, 2)
        deriv_init_params(D, (0, 3))
        1""")
    assert_allclose(mata("deriv(D, 2)"), [[4, 6], [6, 0]], atol=1e-5)
    assert_allclose(mata("deriv_result_scores(D)"), [[2, 0], [9, 0]], atol=1e-7)


def test_failures(counts, mata):
    assert mata(HILL + "top = ., .\nvoid bad(t, p, x, v, g, H) v = ln(p[1])\n1") == 1
    counts.run("mata: optimize_init_evaluator(S, &bad())")
    counts.fails("mata: optimize(S)", 1400, "initial values not feasible")
    assert mata("_optimize(S) + optimize_result_returncode(S)") == 1401
    counts.fails('mata: optimize_init_technique(S, "fast")', 3498, "invalid technique")
    mata(HILL + "optimize_init_conv_maxiter(S, 1)\n1")
    assert "convergence not achieved" in counts.run("mata: p = optimize(S)")
    assert mata("optimize_result_converged(S)") == 0
