"""lrtest and hausman."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats


def test_lrtest(stata, reference):
    chi2 = 2 * (reference("logit", "d ~ x1 + x2 + x3").llf - reference("logit", "d ~ x1").llf)
    stata.run("logit d x1 x2 x3\nestimates store full\nlogit d x1\nsort x2")
    assert stata.run("lrtest full") == (
        "\nLikelihood-ratio test\nAssumption: . nested within full\n\n"
        f" LR chi2(2) = {chi2:6.2f}\nProb > chi2 = {stats.chi2.sf(chi2, 2):.4f}\n"
    )
    assert "Akaike" in stata.run("lrtest . full, stats df(3)")
    assert (stata.r["chi2"], stata.r["p"]) == approx((chi2, stats.chi2.sf(chi2, 3)))


def test_a_composite_model_equals_full_interaction(stata):
    stata.run("""
        eststo pooled: logit d x1
        forvalues g = 1/3 {
            eststo part`g': logit d x1 if g == `g'
        }
        logit d i.g##c.x1
        lrtest pooled
    """)
    expected = stata.r
    assert "pooled nested within (part1, part2, part3)" in stata.run("lrtest (part*) pooled")
    assert stata.r == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("second", "saying"),
    [
        ("logit d x1 in 1/150", "observations differ: 200 vs. 150"),
        ("logit d x1 in 101/300", "samples differ"),
        ("probit d x1 in 1/200", "different estimators: logit vs. probit"),
        ("generate d2 = !d\nlogit d2 x1 in 1/200", "different dependent variables"),
        ("logit d x1 in 1/200, vce(robust)", "pseudolikelihood"),
        ("logit d x1 in 1/200 [iw=w]", "weights differ"),
        ("replace x1 = x1^2\nlogit d x1 in 1/200", "data have changed"),
    ],
)
def test_lrtest_refuses_what_is_not_comparable(stata, second, saying):
    stata.run(f"eststo first: logit d x1 x2 in 1/200\n{second}")
    stata.fails("lrtest first", 498, saying)
    stata.run("lrtest first, force")
    assert stata.r["df"] == 1


def test_lrtest_accepts_data_that_were_loaded_again(stata, sample):
    stata.run("eststo first: logit d x1 x2")
    stata.load(**sample)
    stata.run("logit d x1\nlrtest first")
    assert stata.r["df"] == 1
    stata.load(**sample | {"d": sample["y"] > 2})
    stata.fails("logit d x1\nlrtest first", 498, "null models differ")


def test_lrtest_errors(stata):
    stata.run("eststo first: logit d x1\nlogit d x2")
    stata.fails("lrtest first", 498, "df(unrestricted) = df(restricted) = 2")
    stata.fails("lrtest other", 111, "estimation result other not found")
    stata.fails("svyset id\nsvy: logit d x1 x2\nlrtest first, force", 322, "survey")


def _stored(stata, name, command):
    stata.run(f"eststo {name}: {command}")
    return stata.matrix("e(b)")[0], stata.matrix("e(V)"), stata.value("e(rmse)") ** 2


@pytest.mark.parametrize("option", ["", "constant", "sigmamore", "sigmaless"])
def test_hausman_follows_its_formula(stata, option):
    stata.run("xtset id")
    b, within, s_within = _stored(stata, "fe", "xtreg y x1 x2, fe")
    c, between, s_between = _stored(stata, "re", "xtreg y x1 x2, re")
    within = within * (s_between / s_within if option == "sigmamore" else 1)
    between = between * (s_within / s_between if option == "sigmaless" else 1)
    k = 3 if option == "constant" else 2
    gap, variance = (b - c)[:k], (within - between)[:k, :k]
    printed = stata.run(f"hausman fe re, {option}")
    assert (stata.r["chi2"], stata.r["df"]) == approx((gap @ np.linalg.solve(variance, gap), k))
    is_indefinite = np.linalg.eigvalsh(variance)[0] < 0
    assert ("not positive definite" in printed or "chi2 < 0" in printed) == is_indefinite


def test_hausman_pairs_equations(stata):
    b, first, _ = _stored(stata, "part", "mlogit m x1 x2 if m != 3, base(1)")
    c, second, _ = _stored(stata, "whole", "mlogit m x1 x2, base(1)")
    gap = b[3:5] - c[3:5]
    expected = gap @ np.linalg.solve(first[3:5, 3:5] - second[3:5, 3:5], gap)
    for option in ("", "alleqs", "equations(2:2)", "alleqs skipeqs(3)"):
        stata.run(f"hausman part whole, {option}")
        assert stata.r["chi2"] == approx(expected)
    stata.run("mlogit m x1 x2 in 1/150, base(1)")
    assert "\n3            |\n" in stata.run("hausman . whole, alleqs")
    assert stata.r["df"] == 4
    stata.fails("hausman part whole, skipeqs(2)", 498, "no coefficients in common")
    stata.fails("hausman part whole, equations(3:3)", 198, "part has no equation 3")
    stata.fails("hausman part whole, sigmamore", 198, "linear models")


def test_hausman_notes_a_lack_of_rank(stata):
    stata.run("""
        xtset id
        generate t = mod(_n, 5)
        eststo fe: xtreg y x1 t, fe
        eststo re: xtreg y x1 t, re
    """)
    assert "variance matrix (1) does not equal" in stata.run("hausman fe re, sigmamore")
    assert stata.r["df"] == 1
    assert "chi2 < 0" in stata.run("hausman re fe, sigmamore")
    stata.fails("hausman re", 198, "need to be different")
    stata.fails("xtreg y x1 t, fe vce(robust)\nhausman . re", 198, "vce(robust)")


def test_hausman_gives_the_published_table(stata, reference_data):
    stata.use(reference_data / "nlswork.dta")
    stata.run("eststo fe: xtreg hours age ttl_exp, fe\nxtreg hours age ttl_exp, re")
    printed = stata.run("hausman fe")
    assert "     ttl_exp |    .7055425     .6262849        .0792576        .0234091\n" in printed
    assert "            =  59.72\nProb > chi2 = 0.0000\n" in printed


def test_hausman_needs_one_base_outcome(stata):
    stata.run(
        "webuse wagepan\ngenerate job = ceil(occupation / 3)\neststo a: mlogit job educ, b(1)"
    )
    stata.fails("mlogit job educ if married, b(2)\nhausman . a, alleqs", 498, "base outcomes")


def test_hausman_needs_the_same_data(stata):
    stata.run("webuse wagepan\neststo a: logit union educ exper\nreplace union = 1 in 1/500")
    stata.fails("logit union educ\nhausman a .", 498, "data have changed")
