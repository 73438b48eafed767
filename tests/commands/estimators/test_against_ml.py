"""Each model without a published figure, beside an ml evaluator of the same likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri
from scipy.stats import qmc

ROWS = 600


@pytest.fixture
def stata(stata):
    random = np.random.default_rng(11)
    x, z, w, shared, first, second = random.normal(size=(6, ROWS))
    unit = np.arange(ROWS) // 4
    utilities = np.outer(x, [0, 1, -0.6]) + random.normal(size=(ROWS, 3))
    stata.load(
        id=unit, x=x, z=z, w=w, y=utilities.argmax(axis=1),
        one=0.6 + 1.5 * x + 0.6 * shared + 0.8 * first > 0,
        two=0.5 + 1.5 * z + 0.6 * shared + 0.8 * second > 0,
        repeated=x + random.normal(size=ROWS)[unit] + first > 0,
    )  # fmt: skip
    return stata


def assert_agrees(stata, command, evaluator, model, method="lf"):
    """ml starts a little way off, and must come back."""
    stata.run(command)
    value, b, variance = stata.e["ll"], stata.matrix("e(b)")[0], stata.matrix("e(V)")
    errors = np.sqrt(np.diag(variance))
    b, errors = b[errors > 0], errors[errors > 0]
    stata.run(f"program define mine\n{evaluator}\nend\nml model {method} mine {model}")
    stata.run(f"ml init {' '.join(map(str, b + errors / 4))}, copy\nml maximize, search(off)")
    assert stata.e["ll"] == pytest.approx(value, abs=1e-5)
    assert_allclose((stata.matrix("e(b)")[0] - b) / errors, 0, atol=2e-3)
    assert_allclose(np.sqrt(np.diag(stata.matrix("e(V)"))), errors, rtol=2e-3)


def test_mprobit(stata):
    """With three outcomes, the two differences of errors have variances 2 and correlation .5."""
    evaluator = """
        args lnf a b
        quietly {
            replace `lnf' = ln(binormal(-`a'/sqrt(2), -`b'/sqrt(2), .5)) if y == 0
            replace `lnf' = ln(binormal(`a'/sqrt(2), (`a' - `b')/sqrt(2), .5)) if y == 1
            replace `lnf' = ln(binormal(`b'/sqrt(2), (`b' - `a')/sqrt(2), .5)) if y == 2
        }"""
    assert_agrees(stata, "mprobit y x z, baseoutcome(0)", evaluator, "(y = x z) (x z)")


def test_biprobit(stata):
    evaluator = """
        args lnf a b r
        local s (2*one - 1)
        local t (2*two - 1)
        quietly replace `lnf' = ln(binormal(`s'*`a', `t'*`b', `s'*`t'*tanh(`r')))"""
    assert_agrees(stata, "biprobit one two x z", evaluator, "(one = x z) (two = x z) /r")


def test_partial_observability(stata):
    evaluator = """
        args lnf a b r
        quietly replace `lnf' = ln(abs(!(one & two) - binormal(`a', `b', tanh(`r'))))"""
    model = "(one = x) (two = z)"
    assert_agrees(stata, f"biprobit {model}, partial", evaluator, f"{model} /r")


def test_heckprobit(stata):
    evaluator = """
        args lnf a b r
        local s (2*one - 1)
        local both binormal(`s'*`a', `b', `s'*tanh(`r'))
        quietly replace `lnf' = ln(cond(two, `both', normal(-`b')))"""
    command = "heckprobit one x, select(two = x z)"
    assert_agrees(stata, command, evaluator, "(one = x) (two = x z) /r")


@pytest.mark.parametrize("rule, points", [("ghermite", 8), ("mvaghermite", 40)])
def test_xtprobit(stata, rule, points):
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    stata.run("sort id")
    for name, values in (("nodes", nodes), ("masses", weights / weights.sum())):
        stata.run(f"matrix {name} = ({', '.join(map(str, values))})")
    evaluator = f"""
        args todo b lnf
        tempvar index total logs
        tempname spread
        mleval `index' = `b', eq(1)
        mleval `spread' = `b', eq(2) scalar
        quietly {{
            generate double `total' = 0
            generate double `logs' = 0
            forvalues m = 1/{points} {{
                local u = nodes[1, `m'] * exp(`spread' / 2)
                by id: replace `logs' = sum(ln(normal((2*repeated - 1) * (`index' + `u'))))
                replace `total' = `total' + masses[1, `m'] * exp(`logs')
            }}
        }}
        mlsum `lnf' = ln(`total') if mod(_n, 4) == 0"""
    command = f"xtprobit repeated x, i(id) intmethod({rule}) intpoints({points})"
    assert_agrees(stata, command, evaluator, "(repeated = x) /s", "d0")


def test_mixlogit_with_correlated_and_lognormal_coefficients(stata):
    """Each person makes five choices between two alternatives, the second of which has zeros."""
    random, persons, draws = np.random.default_rng(2), 120, 10
    person = np.repeat(np.arange(persons), 10)
    is_first = np.arange(len(person)) % 2 == 0
    x, z = random.normal(size=(2, len(person))) * is_first
    tastes = random.normal(size=(persons, 2))[person]
    index = (1 + tastes[:, 0]) * x + np.exp(tastes @ [0.3, 0.5]) * z
    wins = np.repeat((index + random.logistic(size=len(x)))[is_first] > 0, 2)
    points = ndtri(qmc.Halton(2, scramble=False).fast_forward(16).random(persons * draws))
    points = points.reshape(persons, draws, 2)[person]
    stata.load(
        person=person, set=np.arange(len(x)) // 2, first=is_first, y=wins == is_first, x=x, z=z,
        **{f"d{k}_{r}": points[:, r, k] for r in range(draws) for k in range(2)},
    )  # fmt: skip
    stata.run("sort person set")
    evaluator = f"""
        args todo b lnf
        tempvar total logs
        quietly {{
            generate double `total' = 0
            generate double `logs' = 0
            forvalues r = 0/{draws - 1} {{
                local bx (`b'[1, 1] + `b'[1, 3] * d0_`r')
                local bz exp(`b'[1, 2] + `b'[1, 4] * d0_`r' + `b'[1, 5] * d1_`r')
                by person: replace `logs' = sum(first * ln(invlogit((2*y - 1) * (`bx'*x + `bz'*z))))
                replace `total' = `total' + exp(`logs') / {draws}
            }}
        }}
        mlsum `lnf' = ln(`total') if mod(_n, 10) == 0"""
    command = f"mixlogit y, group(set) id(person) rand(x z) ln(1) corr nrep({draws})"
    assert_agrees(stata, command, evaluator, "(y = x z, noconstant) /l11 /l21 /l22", "d0")
