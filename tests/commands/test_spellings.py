"""Forms that do-files use and Stata takes, each held against its plain form or a known figure."""

from itertools import product
from math import factorial, prod

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pystatml.inference.contingency import gamma, tau_b
from pystatml.inference.exact_tables import exact_probability


@pytest.fixture
def small(stata):
    stata.run("webuse wagepan\nkeep in 1/320\nkeep nr year lwage educ exper union married")
    return stata


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("regress lwage educ, noc nohe", "regress lwage educ, noconstant noheader"),
        ("regress lwage educ, hc3", "regress lwage educ, vce(hc3)"),
        ("regress lwage educ, r cluster()", "regress lwage educ, vce(robust)"),
        ("regress lwage educ, robust vce(cl nr)", "regress lwage educ, vce(cluster nr)"),
        ("logit union educ, nocon it(20)", "logit union educ, noconstant"),
        ("bysort (union): count", "bysort union: count"),
        ("xtset, clear\nxtsum lwage, i(nr)", "quietly xtset nr\nxtsum lwage"),
        ("tab(educ)", "tabulate educ"),
        ("for var educ exper, noheader: sum X", "sum educ\nsum exper"),
        ("set showomitted off\nreg lwage educ educ", "reg lwage educ educ, noomitted"),
    ],
)
def test_it_prints_what_the_plain_form_does(small, typed, plain):
    def printed(text):
        return [line for line in small.run(text).splitlines() if line and line[0] != "."]

    assert printed(typed) == printed(plain)


def test_the_old_form_of_bootstrap(small):
    small.run('set seed 1\nbs "summarize lwage" "r(mean)", reps(5)')
    old = small.matrix("e(V)")
    small.run("set seed 1\nbootstrap r(mean), reps(5): summarize lwage")
    assert_array_equal(old, small.matrix("e(V)"))


def test_an_abbreviated_interaction_in_test(small):
    small.run("regress lwage i.union##c.exper\ntest 1.union#exp")
    assert small.r["F"] == pytest.approx(
        small.value("(_b[1.union#c.exper]/_se[1.union#c.exper])^2")
    )


def test_empty_cells_can_be_dropped(small):
    small.run("drop if union & married\nregress lwage union#married")
    kept, fit = small.matrix("e(b)").size, small.e["rss"]
    small.run("set emptycells drop\nregress lwage union#married\npredict p")
    assert (small.matrix("e(b)").size, small.e["rss"]) == (kept - 1, pytest.approx(fit))


def test_the_marker_of_a_stored_sample_comes_when_named_and_can_go(small):
    small.run("regress lwage educ in 1/50\nestimates store a")
    assert small.value("c(k)") == 7
    small.run("count if _est_a")
    assert small.r["N"] == 50
    small.run("regress lwage educ in 1/60\nestimates store a\ncount if _est_a")
    assert small.r["N"] == 60
    small.run("drop _est_*")
    small.fails("confirm variable _est_a", 111)
    small.run("estimates store b\nsummarize _est_b\nestimates drop b")
    assert small.value("c(k)") == 7


def test_reshape_by_steps_keeps_only_what_xi_names(small):
    small.run("reshape i nr\nreshape j year 1980-1981\nreshape xij lwage\nreshape xi educ")
    small.run("keep if year < 1982\nreshape wide")
    assert list(small._session.data.variables) == ["nr", "lwage1980", "lwage1981", "educ"]
    small.run("rename (lwage1980 lwage1981) (w_a w_b)\nreshape long w_, i(nr) j(k, string)")
    assert small.column("k")[:2].tolist() == ["a", "b"]


def test_a_layout_option_is_skipped_aloud(small):
    assert "option plot skipped" in small.run("tabulate union, plot")
    assert "set dp comma skipped" in small.run("set dp comma")


def test_gamma_and_tau_b():
    """The repair records of the 1978 cars by origin, as in Stata's manual."""
    counts = np.array([[2.0, 0], [8, 0], [27, 3], [9, 9], [2, 9]])
    assert_allclose([*gamma(counts), *tau_b(counts)], [0.8768, 0.064, 0.5589, 0.071], atol=5e-4)


@pytest.mark.parametrize("table", [[[3, 1, 2], [0, 4, 2]], [[2, 0, 1], [1, 3, 0], [0, 1, 3]]])
def test_fishers_test_against_every_table(table):
    counts = np.array(table)
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    lines = [[c for c in product(range(n + 1), repeat=3) if sum(c) == n] for n in rows]
    tables = [t for t in map(np.array, product(*lines)) if (t.sum(axis=0) == columns).all()]
    weights = np.array([1 / prod(map(factorial, t.flat)) for t in [counts, *tables]])
    rare = weights[1:][weights[1:] <= weights[0] * (1 + 1e-9)]
    assert exact_probability(counts * 1.0) == pytest.approx(rare.sum() / weights[1:].sum())


def test_stack_xpose_and_insobs(stata):
    stata.load(a=[1, 2], b=[3, 4], c=[5, 6], d=[7, 8])
    stata.run("stack a b c d, group(2) clear\ninsobs 1, after(1)")
    assert_array_equal(stata.column("b"), [3, np.nan, 4, 7, 8])
    stata.run("xpose, clear varname")
    assert stata.column("v4").tolist() == [2, 5, 7]
    stata.run("xpose, clear\nrenpfix _st z\naorder")
    assert list(stata._session.data.variables) == ["a", "b", "zack"]


def test_separate_cumul_and_ipolate(stata):
    stata.load(g=[0, 0, 0, 2, 2], x=[1, 2, 4, 1, 1], y=[2, np.nan, 8, 1, 3])
    stata.run("separate x, by(g)\ncumul x, gen(f) equal\nbysort g: ipolate y x, gen(z)")
    assert_array_equal(stata.column("x2"), [np.nan, np.nan, np.nan, 1, 1])
    assert_allclose(stata.column("f"), [0.6, 0.8, 1, 0.6, 0.6], rtol=1e-6)
    assert stata.column("z").tolist() == [2, 4, 8, 2, 2]
    stata.run("replace y = . in 3\nreplace y = 5 in 2\nipolate y x if !g, gen(e) epolate")
    assert stata.column("e")[2] == 11


def test_cf(small):
    small.run("save a\ncf _all using a\nreplace educ = 0 in 1/2")
    small.fails("cf _all using a", 9)
    assert small.r["Nsum"] == 2


def test_the_residuals_of_logit_are_by_covariate_pattern(small):
    small.run("logit union educ married\nestat gof")
    pearson = small.r["chi2"]
    small.run("predict double r, residuals\npredict double h, hat\npredict double s, rs")
    small.run("predict double d, deviance\negen first = tag(educ married)\nkeep if first")
    r, h = small.column("r"), small.column("h")
    assert (r @ r, h.sum()) == pytest.approx((pearson, 3))
    assert_allclose(small.column("s"), r / np.sqrt(1 - h))
    assert_array_equal(np.sign(small.column("d")), np.sign(r))


def test_patterns_of_missing_values(stata):
    stata.load(a=[1, np.nan, np.nan, 1], b=[1, 1, np.nan, 1], c=[1, 2, 3, 4])
    assert "           2 |  1  1\n" in stata.run("misstable patterns, frequency")
    assert (stata.r["vars"], stata.r["K"], stata.r["N_incomplete"]) == ("b a", 3, 2)


def test_hascons_gives_the_means_under_the_usual_header(small):
    small.run("regress lwage union, robust")
    usual = [small.e[name] for name in ("F", "r2", "df_m")]
    small.run("generate open = !union\nregress lwage union open, hascons robust")
    assert [small.e[name] for name in ("F", "r2", "df_m")] == pytest.approx(usual)
    assert small.value("_b[open]") == pytest.approx(
        small.column("lwage")[small.column("open") == 1].mean()
    )
    assert "hascons false" in small.run("regress lwage union, hascons")


def test_sort_within_a_range(stata):
    stata.load(x=[5, 4, 3, 2, 1])
    stata.run("sort x in 2/4")
    assert stata.column("x").tolist() == [5, 2, 3, 4, 1]


def test_the_option_score_of_old_estimators(small):
    small.run("probit union educ, score(old)\npredict double new, score")
    assert_array_equal(small.column("old"), small.column("new"))
