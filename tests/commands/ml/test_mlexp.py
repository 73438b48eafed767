import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

RANDOM = np.random.default_rng(2)
X = RANDOM.normal(size=150)
Y = RANDOM.poisson(np.exp(0.5 * X))
POISSON = "(y*{xb: x _cons} - exp({xb:}) - lnfactorial(y))"


@pytest.fixture
def data(stata):
    stata.load(x=X, y=Y, gap=np.where(np.arange(150) < 10, np.nan, X))
    return stata


@pytest.mark.parametrize(
    "text",
    [
        POISSON,
        f"{POISSON}, derivative(/xb = y - exp({{xb:}}))",
        f"{POISSON}, from(xb:x=1)",
        "(ln(poissonp(exp({b=.1}*x + {a}), y)))",
    ],
)
def test_poisson(data, text):
    data.run(f"mlexp {text}")
    fit = sm.Poisson(Y, np.column_stack([X, np.ones(150)])).fit(disp=0)
    assert_allclose(data.matrix("e(b)")[0], fit.params, atol=1e-5)
    assert_allclose(data.matrix("e(V)"), fit.cov_params(), rtol=1e-4)
    assert data.value("e(ll)") == pytest.approx(fit.llf)


def test_constraints_and_missing_values(data):
    data.fails("mlexp (lnnormalden(gap, {m}, {s}))", 491, "variables(gap)")
    data.run("constraint 1 _b[/m] = 0")
    data.run("mlexp (lnnormalden(gap, {m}, {s})), variables(gap) constraints(1)")
    assert data.value("_b[/s]") == pytest.approx(np.sqrt(np.mean(X[10:] ** 2)), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("(-y^2)", "no parameters"),
        ("(-(y - {xb:})^2)", "before it is declared"),
        ("(-(y - {xb: x} - {xb: gap})^2)", "declared twice"),
        ("(-(y - sum({a}))^2)", "one observation"),
        ("(-(y - {a} - {b}*x)^2), derivative(/a = 1)", "one for each"),
    ],
)
def test_refusals(data, text, saying):
    data.fails(f"mlexp {text}", 198, saying)
