import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import multivariate_normal, norm

BIPROBIT = "biprobit (union = educ exper) (married = exper black)"
HECKPROBIT = "heckprobit union educ, select(married = educ exper)"


@pytest.fixture
def men(stata):
    stata.run("webuse wagepan\nkeep if inlist(year, 1980, 1987)\ngenerate job = mod(occupation, 3)")
    return stata


def predicted(stata, *statistics):
    stata.run("\n".join(f"predict double {name}, {name}" for name in statistics))
    return [stata.column(name) for name in statistics]


def assert_scores_give_the_opg(stata, command, designs):
    stata.run(f"{command} vce(opg)\npredict double s*, scores")
    scores = np.column_stack(
        [
            stata.column(f"s{number}") * (np.nan_to_num(stata.column(name)) if name else 1)
            for number, names in designs.items()
            for name in (*names.split(), "")
        ]
    )
    errors = np.sqrt(np.diag(stata.matrix("e(V)")))
    assert_allclose(np.sqrt(np.diag(np.linalg.inv(scores.T @ scores))), errors[errors > 0], 1e-6)


def test_the_school_data(stata, reference_data):
    stata.use(reference_data / "school.dta")
    printed = stata.run("biprobit private vote logptax loginc years")
    assert "Log likelihood = -89.254028" in printed and "rho |  -.2696" in printed


def test_the_tests_of_rho(men):
    men.run("probit union educ exper\nscalar apart = e(ll)\nprobit married exper black")
    apart = men.value("apart + e(ll)")
    assert "LR test of rho=0" in men.run(BIPROBIT)
    assert men.e["chi2_c"] == pytest.approx(2 * (men.e["ll"] - apart), abs=1e-6)
    assert "Wald test of rho=0" in men.run(f"{BIPROBIT}, robust")
    men.run("test /athrho")
    assert men.e["chi2_c"] == pytest.approx(men.r["chi2"])


def test_both_syntaxes_agree(men):
    men.run("biprobit union married educ, noconstant offset2(black)")
    b = men.matrix("e(b)")
    men.run("biprobit (union educ, noconstant) (wed: married = educ, noconstant offset(black))")
    assert_allclose(men.matrix("e(b)"), b)
    assert list(men.e["b"].columns)[1] == "wed:educ"
    assert (men.e["title"], men.e["offset2"]) == ("Seemingly unrelated bivariate probit", "black")


@pytest.mark.parametrize(
    "full, null, df",
    [
        (f"{BIPROBIT},", "biprobit union married", 4),
        (HECKPROBIT, "heckprobit union, select(married = educ exper)", 1),
    ],
)
def test_lrmodel(men, full, null, df):
    men.run(f"{null}\nscalar null = e(ll)\n{full} lrmodel")
    assert (men.e["chi2type"], men.e["df_m"]) == ("LR", df)
    assert men.e["chi2"] == pytest.approx(men.value("2 * (e(ll) - null)"), abs=1e-4)
    men.fails(f"{full} lrmodel robust", 198, "lrmodel not allowed")


def test_predictions_after_biprobit(men):
    men.run(f"{BIPROBIT}\nreplace black = . in 1")
    first, second, p11, p10, p01, p00 = predicted(men, "xb1", "xb2", "p11", "p10", "p01", "p00")
    one, other, given_other, given_one = predicted(men, "pmarg1", "pmarg2", "pcond1", "pcond2")
    rho = men.e["rho"]
    joint = multivariate_normal([0, 0], [[1, rho], [rho, 1]])
    assert_allclose(p11[1:9], joint.cdf(np.column_stack([first, second])[1:9]), atol=1e-5)
    assert_allclose(one, ndtr(first))
    assert np.isfinite(one[0]) and np.isnan(other[0])
    assert_allclose([p11 + p01, given_other * other, given_one * one], [other, p11, p11])
    assert_allclose((p11 + p10 + p01 + p00)[1:], 1)
    men.run("lincom [married]_cons + `=exper[2]' * [married]exper + `=black[2]' * [married]black")
    assert men.r["se"] == pytest.approx(predicted(men, "stdp2")[0][1])


def test_heckprobit_needs_the_outcome_in_selected_rows_only(men):
    men.run("generate school = educ\nheckprobit union school, select(married = educ exper)")
    b = men.matrix("e(b)")
    men.run("replace union = . if !married\nreplace school = . if !married")
    for selection in ("educ exper", "married = educ exper"):
        men.run(f"heckprob union school, select({selection})")
        assert_allclose(men.matrix("e(b)"), b)
    assert men.e["N_selected"] == men.column("married").sum()
    index, chance, both, given = predicted(men, "xbsel", "psel", "p11", "pcond")
    assert np.isfinite(chance).all()
    assert_allclose(both, given * ndtr(index))
    men.run("replace school = . if married & _n < 50")
    lost = men.column("married")[:49].sum()
    command = "heckprobit union school, select(married = educ exper)"
    men.run(command)
    assert men.e["N"] == len(index) - lost
    men.run("keep if e(sample)")
    assert_scores_give_the_opg(men, command, {1: "school", 2: "educ exper", 3: ""})


def test_margins_of_each_equation(men):
    men.run("generate school = educ if married")
    men.run("heckprobit union school, select(married = educ exper)")
    (index,) = predicted(men, "xbsel")
    men.run("margins, dydx(*) predict(psel)")
    slopes = [0, men.value("[married]educ"), men.value("[married]exper")]
    assert_allclose(men.matrix("r(b)")[0], norm.pdf(index).mean() * np.array(slopes), atol=1e-8)
    men.run("margins, predict(psel) predict(pmargin)")
    assert men.matrix("r(b)")[0, 0] == pytest.approx(ndtr(index[men.column("married") == 1]).mean())


def test_the_error_of_a_margin_of_both_equations(men):
    men.run(f"{BIPROBIT}\nmargins, at(educ=12 exper=5 black=0) predict(p10)")
    found = men.value("el(r(b), 1, 1)"), men.value("el(r(V), 1, 1)")
    first = "[union]_cons + 12*[union]educ + 5*[union]exper"
    men.run(f"nlcom binormal({first}, -[married]_cons - 5*[married]exper, -tanh(_b[/athrho]))")
    assert found == pytest.approx((men.matrix("r(b)")[0, 0], men.matrix("r(V)")[0, 0]), rel=1e-4)


def test_scores(men):
    assert_scores_give_the_opg(men, f"{BIPROBIT},", {1: "educ exper", 2: "exper black", 3: ""})
    men.run("drop s1-s3")
    assert_scores_give_the_opg(men, "mprobit job educ, baseoutcome(1)", {1: "educ", 3: "educ"})


def test_mprobit_with_two_outcomes_is_probit(men):
    men.run("probit union educ exper\npredict double expected")
    b = men.matrix("e(b)")[0]
    for option, scale in (("probitparam", 1), ("", np.sqrt(2))):
        men.run(f"mprobit union educ exper, {option}\npredict double p, outcome(1)")
        assert_allclose(men.matrix("e(b)")[0, 3:], scale * b, rtol=1e-4)
        assert_allclose(men.column("p"), men.column("expected"), rtol=1e-5)
        men.run("drop p")
    men.run("quadchk, nooutput")
    assert list(men.r["table"].columns) == ["p15", "p10", "p20"]


def test_a_perfect_correlation_is_noted(men):
    printed = men.run("generate wider = union | black\ncapture noisily biprobit union wider")
    assert "rho went to its boundary" in printed


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("biprobit union", 102, "two dependent variables"),
        ("biprobit union union educ", 110, "two equations are named union"),
        ("biprobit (union = educ)", 198, "two equations"),
        (f"{BIPROBIT}, noconstant", 198, "inside an equation"),
        ("biprobit union educ exper", 2000, "outcome does not vary"),
        ("heckprobit union educ", 198, "select() required"),
        ("heckprobit union educ, select(exper)", 498, "never censored"),
        (f"{HECKPROBIT} first", 198, "option first not allowed"),
        ("mprobit nr educ", 149, "too many categories"),
    ],
)
def test_refusals(men, command, rc, saying):
    men.fails(command, rc, saying)
