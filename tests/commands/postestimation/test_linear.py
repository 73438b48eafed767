import numpy as np
import pytest
from pytest import approx
from scipy import stats


def test_f_test_agrees_with_statsmodels(stata, reference):
    expected = reference("ols", "y ~ x1 + x2 + x3").f_test("x1 = 1, x2 - 2*x3 = -0.25")
    printed = stata.run("regress y x1 x2 x3\ntest (x1 = 1) (x2 + .25 = 2*x3)")
    assert (stata.r["F"], stata.r["p"]) == approx((expected.fvalue, expected.pvalue))
    assert (stata.r["df"], stata.r["df_r"], stata.r["drop"]) == (2, 296, 0)
    assert printed.endswith(
        "\n ( 1)  x1 = 1\n ( 2)  x2 - 2*x3 = -.25\n\n"
        f"       F(  2,   296) = {expected.fvalue:7.2f}\n"
        f"            Prob > F = {expected.pvalue:9.4f}\n"
    )


def test_chained_equalities_accumulate(stata, reference):
    expected = reference("logit", "d ~ x1 + x2 + x3").wald_test(
        "x1 = x2, x1 = x3, Intercept = 0", scalar=True
    )
    stata.run("logit d x1 x2 x3")
    assert "chi2" not in stata.run("test x1 == x2 == x3, notest")
    printed = stata.run("test _cons, accumulate")
    assert stata.r["chi2"] == approx(expected.statistic, rel=1e-5)
    assert "           chi2(  3) =" in printed
    assert stata.run("test") == printed
    stata.run("logit d x1 x2 x3\ntest x1, accumulate")
    assert stata.r["df"] == 1


@pytest.mark.parametrize(
    ("spec", "listed"),
    [
        ("x1-x3", ["x1 - x3 = 0"]),
        ("x1*2", ["2*x1 = 0"]),
        ("(x1 + x2)/2 = _b[x3]", [".5*x1 + .5*x2 - x3 = 0"]),
        ("2.g 3.g", ["2.g = 0", "3.g = 0"]),
        ("2.g = 3.g = two", ["2.g - 3.g = 0", "2.g = 2"]),
        ("c.x2#c.x1", ["c.x1#c.x2 = 0"]),
        ("(x1 x2)(x3)", ["x1 = 0", "x2 = 0", "x3 = 0"]),
    ],
)
def test_ways_to_state_a_hypothesis(stata, spec, listed):
    stata.run("scalar two = 2\nregress y c.x1##c.x2 x3 i.g")
    assert _listed(stata.run(f"test {spec}")) == listed


@pytest.mark.parametrize(
    ("spec", "listed"),
    [
        ("x1", ["[1]o.x1 = 0", "[2]x1 = 0", "[3]x1 = 0"]),
        ("[2]", ["[2]x1 = 0", "[2]x2 = 0"]),
        ("[#3]: x2", ["[3]x2 = 0"]),
        ("[2=3]: x1", ["[2]x1 - [3]x1 = 0"]),
        ("[2]x1 = [3]_b[x2]", ["[2]x1 - [3]x2 = 0"]),
        (
            "[2 = 3], constant",
            ["[2]x1 - [3]x1 = 0", "[2]x2 - [3]x2 = 0", "[2]_cons - [3]_cons = 0"],
        ),
    ],
)
def test_equations(stata, spec, listed):
    stata.run("mlogit m x1 x2, base(1)")
    assert _listed(stata.run(f"test {spec}")) == listed


def _listed(printed):
    return [line[7:] for line in printed.splitlines() if line.startswith(" (")]


def test_common_compares_what_equations_share(stata):
    stata.run("""
        matrix b = (1, 2, 4)
        matrix colnames b = a:x1 a:x2 c:x1
        matrix V = I(3)
        matrix colnames V = a:x1 a:x2 c:x1
        matrix rownames V = a:x1 a:x2 c:x1
        ereturn post b V
    """)
    stata.fails("test [a=c]", 111, "variables differ between equations")
    stata.run("test [a=c], common")
    assert stata.r["chi2"] == approx(9 / 2)


def test_repeated_and_imposed_restrictions_are_dropped(stata):
    stata.run("constraint 1 .3*x1 = -.7*x2\nlogit d x1 x2 x3, constraints(1)\ntest x3")
    alone = stata.r["chi2"]
    printed = stata.run("test (3*x1 + 7*x2 = 0) (x3) (x3/3 = 0)")
    assert (stata.r["chi2"], stata.r["df"]) == approx((alone, 1))
    assert (stata.r["dropped_1"], stata.r["dropped_2"]) == (1, 3)
    assert "       Constraint 3 dropped\n" in printed


def test_survey_tests_are_adjusted(stata):
    stata.run("svyset id [pw=w]\nsvy: logit d x1 x2")
    b, variance = stata.matrix("e(b)")[0, :2], stata.matrix("e(V)")[:2, :2]
    wald = b @ np.linalg.solve(variance, b)
    assert "Adjusted Wald test" in stata.run("test x1 x2")
    assert (stata.r["F"], stata.r["df_r"]) == approx((wald * 58 / (2 * 59), 58))
    assert "Unadjusted Wald test" in stata.run("test x1 x2, nosvyadjust")
    assert stata.r["p"] == approx(stats.f.sf(wald / 2, 2, 59))


def test_testparm(stata, reference):
    fit = reference("ols", "y ~ C(g) + x1 + x2 + x3")
    stata.run("regress y i.g x1 x2 x3\ntestparm i.g")
    assert stata.r["F"] == approx(fit.f_test(np.eye(6)[1:3]).fvalue)
    stata.run("testparm x1-x3, equal")
    assert stata.r["F"] == approx(fit.f_test("x1 = x2 = x3").fvalue)
    stata.run("mlogit m x1 x2, base(1)")
    assert _listed(stata.run("testparm x*, equation(3)")) == ["[3]x1 = 0", "[3]x2 = 0"]
    assert _listed(stata.run("testparm x1 x2, equal")) == ["- [2]x1 + [2]x2 = 0"]


def test_lincom(stata, reference):
    expected = reference("ols", "y ~ x1 + x2").t_test("x1 + 2*x2 = 1")
    printed = stata.run("regress y x1 x2\nlincom x1 + 2*x2 - 1, level(90)")
    assert " ( 1)  x1 + 2*x2 = 1\n" in printed
    found = [stata.r[name] for name in ("estimate", "se", "p", "lb", "ub")]
    limits = expected.conf_int(0.1)[0] - 1
    assert found == approx(
        [expected.effect[0] - 1, expected.sd.item(), expected.pvalue.item(), *limits]
    )


def test_lincom_gives_odds_ratios(stata, reference):
    fit = reference("logit", "d ~ x1")
    assert "Odds ratio" in stata.run("quietly logit d x1\nlincom x1, or")
    ratio = np.exp(fit.params["x1"])
    expected = ratio, ratio * fit.bse["x1"], fit.tvalues["x1"]
    assert (stata.r["estimate"], stata.r["se"], stata.r["z"]) == approx(expected, rel=1e-5)
    stata.run("logistic d x1\nlincom x1")
    assert stata.r["estimate"] == approx(ratio, rel=1e-5)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("test", 302, "last test not found"),
        ("test x3", 111, "x3 not found"),
        ("test x1*x2 = 1", 131, "nlcom"),
        ("test [other]", 303, "equation other not found"),
        ("test x1, mtest(scheffe)", 198, "mtest"),
        ("test x1, nosvyadjust", 198, "svy"),
        ("testparm x3", 111, "no such variables"),
        ("testparm x1, equal", 102, "two"),
        ("lincom x1 = x2", 198, "without ="),
        ("lincom x1, or rrr", 184, "may not be combined"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.run("regress y x1 x2")
    stata.fails(command, rc, saying)


@pytest.mark.parametrize("command", ["test x1", "lincom x1", "nlcom _b[x1]", "estat ic", "esttab"])
def test_there_must_be_a_fit(stata, command):
    stata.fails(command, 301, "last estimates not found")


@pytest.mark.parametrize("method", ["bonferroni", "holm", "sidak"])
def test_separate_tests_agree_with_statsmodels(stata, reference, method):
    from statsmodels.stats.multitest import multipletests

    fit, names = reference("ols", "y ~ x1 + x2 + x3"), ["x1", "x2", "x3"]
    stata.run(f"regress y x1 x2 x3\ntest x1 x2 x3, mtest({method})")
    found = stata.r["mtest"]
    assert found["F"].tolist() == pytest.approx((fit.tvalues[names] ** 2).tolist())
    adjusted = multipletests(fit.pvalues[names], method=method)[1]
    assert found["p_adj"].tolist() == pytest.approx(adjusted, rel=1e-6, abs=1e-14)


def test_a_chain_does_not_depend_on_units(stata):
    stata.run("webuse wagepan\ngenerate double huge = 1e6 * hours\nlogit union educ huge")
    stata.run("test educ huge")
    expected = stata.r["chi2"], 2
    stata.run("test educ = huge = 0")
    assert (stata.r["chi2"], stata.r["df"]) == pytest.approx(expected)
