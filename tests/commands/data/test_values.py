import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

NAN = np.nan


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("(1 2 = 9) (2 = 0)", [9, 9, 3, 4, NAN]),
        ("1=2 2=1 3 4=.", [2, 1, NAN, NAN, NAN]),
        ("min/2=0 *=1", [0, 0, 1, 1, 1]),
        ("(3/max = 1000)", [1, 2, 1000, 1000, NAN]),
        ("(7/max = 0)", [1, 2, 3, 4, NAN]),
        ("(3/. = 0)", [1, 2, 0, 0, 0]),
        ("(1 = max) (nonmiss = -1) (missing = .5)", [4, -1, -1, -1, 0.5]),
        ("(else = 0) if x > 2", [1, 2, 0, 0, 0]),
    ],
)
def test_recode(stata, rules, expected):
    stata.load(x=[1, 2, 3, 4, NAN])
    stata.run(f"recode x {rules}")
    assert_array_equal(stata.column("x"), expected)


def test_recode_into_labelled_variables(stata):
    stata.load(x=[1, 2, 3], y=[3, 2, 1])
    printed = stata.run('recode x y (1 = 0 "a = (b") (3 = 1 high) in 1/2, prefix(r)')
    assert printed == "(1 difference between x and rx)\n(1 difference between y and ry)\n"
    assert_array_equal(stata.column("ry"), [1, 2, NAN])
    stata.run("decode rx, generate(text)\nrecode x (1 = 5) in 1, generate(z) copyrest")
    assert stata.column("text").tolist() == ["a = (b", "", ""]
    assert_array_equal(stata.column("z"), [5, 2, 3])


def test_missing_values_out_and_in(stata):
    stata.load(x=[-9, -8, 1, NAN], s=["a"] * 4)
    assert "x: 2 missing values generated" in stata.run(r"mvdecode _all, mv(-9 = .a \ -8)")
    assert stata.value("x[1] == .a & x[2] == .")
    stata.run(r"mvencode x, mv(.a = 999 \ else = 0)")
    assert_array_equal(stata.column("x"), [999, 0, 1, 0])


def test_encode_extends_a_label(stata):
    stata.load(s=["b", "", "c", "a"])
    stata.run("encode s, generate(n)\nlabel define own 5 c\nencode s, generate(m) label(own)")
    assert_array_equal(stata.column("n"), [2, NAN, 3, 1])
    assert_array_equal(stata.column("m"), [7, NAN, 5, 6])
    stata.run("decode m, generate(t)\nassert t == s")


def test_destring(stata):
    stata.load(a=["1", " 2", ".b"], b=["$1,000", "5%", ""], c=["1,5", "x", "2"])
    printed = stata.run("destring, replace")
    assert "a: all characters numeric; replaced as byte" in printed
    assert 'b: contains nonnumeric characters; no replace\n("$1,000" is not a number)' in printed
    stata.run('destring b, generate(n) ignore("$,%")\ndestring c, replace dpcomma force')
    assert stata.value("a[3] == .b")
    assert_array_equal(stata.to_pandas().iloc[:, 2:], [[1000, 1.5], [5, NAN], [NAN, 2]])


def test_tostring_loses_nothing_unless_forced(stata):
    stata.load(a=[12, NAN], b=[1 / 3, 1])
    printed = stata.run("tostring a b, replace")
    assert printed == "a was byte now str2\nb cannot be converted reversibly; no replace\n"
    stata.run("tostring b, generate(t) format(%4.2f) force")
    assert (stata.column("a").tolist(), stata.column("t").tolist()) == (
        ["12", "."],
        ["0.33", "1.00"],
    )


def test_split(stata):
    stata.load(s=[" a  b c", "d"], d=["1/2-3", "4//5"])
    stata.run('split s, limit(2)\nsplit d, parse(/ "-") generate(n) destring')
    assert stata.r["varlist"] == "n1 n2 n3"
    assert stata.to_pandas()[["s1", "s2"]].to_numpy().tolist() == [["a", "b"], ["d", ""]]
    assert_array_equal(stata.to_pandas()[["n1", "n2", "n3"]], [[1, 2, 3], [4, NAN, 5]])


def test_quantiles_agree_with_pandas_and_numpy(stata):
    x = np.random.default_rng(0).normal(size=40)
    stata.load(x=x)
    stata.run("xtile q = x, nq(4)\npctile double p = x, nq(4) genp(at)\nxtile c = x, cutpoints(p)")
    assert_array_equal(stata.column("q"), pd.qcut(x, 4, labels=False) + 1)
    assert_array_equal(stata.column("c"), stata.column("q"))
    expected = np.percentile(x, stata.column("at")[:3], method="averaged_inverted_cdf")
    assert_allclose(stata.column("p")[:4], [*expected, NAN])


def test_xi_names_and_codes(stata):
    stata.load(occupation=[1, 2, 5, NAN], sex=["m", "f", "m", "f"], weight=[2, 3, 4, 5])
    printed = stata.run("xi i.occ*i.sex i.sex|weight")
    assert (
        "i.occupation      _Ioccupatio_1-5     (naturally coded; _Ioccupatio_1 omitted)" in printed
    )
    assert "(_Isex_1 for sex==f omitted)" in printed
    assert list(stata.to_pandas())[3:] == [
        "_Ioccupatio_2", "_Ioccupatio_5", "_Isex_2",
        "_IoccXsex_2_2", "_IoccXsex_5_2", "_IsexXweigh_2",
    ]  # fmt: skip
    assert_array_equal(stata.column("_IoccXsex_5_2"), [0, 0, 1, NAN])
    assert_array_equal(stata.column("_IsexXweigh_2"), [2, 0, 4, 0])
    stata.run("char occupation[omit] 5\nxi i.occ\nxi, prefix(d) noomit i.sex")
    assert list(stata.to_pandas())[3:] == ["_Ioccupatio_1", "_Ioccupatio_2", "dsex_1", "dsex_2"]


def test_xi_prefix_fits_the_factor_model(stata):
    random = np.random.default_rng(0)
    stata.load(y=random.normal(size=30), g=random.integers(0, 3, 30), x=random.normal(size=30))
    stata.run("regress y i.g##c.x")
    expected = stata.value("_b[2.g#c.x]")
    stata.run("xi: regress y i.g*x")
    assert stata.value("_b[_IgXx_2]") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("recode x", 198, "rules expected"),
        ("recode x (1 = 0) (a = 1)", 198, "unknown el a"),
        ("recode x (1 = 0 low)", 198, "when overwriting"),
        ("recode s (1 = 0)", 109, "type mismatch"),
        ("recode x (1 = 0), generate(a b)", 198, "generate()"),
        ("mvdecode x, mv(1 = 2)", 198, "not a missing value"),
        ("mvencode x, mv(1)", 9, "override"),
        ("encode x, generate(a)", 107, "not possible with numeric variable"),
        ("encode s, generate(a) noextend", 459, "lacks"),
        ("decode x, generate(a)", 182, "x not labeled"),
        ("destring s", 198, "either generate or replace"),
        ("tostring x, generate(s)", 110, "already defined"),
        ("split s, force", 198, "needs destring"),
        ("xtile a = x, nq(9)", 198, "nquantiles()"),
        ("pctile a = s", 109, "type mismatch"),
        ("xi i.nosuch", 111, "not found"),
        ("xi: regress nosuch i.s", 111, "not found"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.load(x=[1, NAN], s=["a", "b"])
    before = stata.to_pandas()
    stata.fails(command, rc, saying)
    pd.testing.assert_frame_equal(stata.to_pandas(), before)


def test_tsfill_adds_the_absent_periods(stata):
    stata.load(id=[1, 1, 2, 2], t=[2, 6, 4, 8], x=[1, 2, 3, 4])
    stata.run("xtset id t, delta(2)\ntsfill")
    assert stata.column("t").tolist() == [2, 4, 6, 4, 6, 8]
    assert np.isnan(stata.column("x")).nonzero()[0].tolist() == [1, 4]
    stata.run("tsfill, full")
    assert stata.column("t").tolist() == [2, 4, 6, 8] * 2
    stata.fails("xtset, clear\ntsfill", 111, "time variable not set")


def test_linear_splines(stata):
    stata.load(x=[0, 15, 30])
    stata.run("mkspline a 10 b 20 c = x\nmkspline m 3 = x, marginal")
    assert [stata.column(name).tolist() for name in "abc"] == [[0, 10, 10], [0, 5, 10], [0, 0, 10]]
    assert stata.column("m2").tolist() == [0, 5, 20]
    stata.fails("mkspline d 20 e 10 f = x", 198, "rising knots")


def test_saved_labels_come_back_as_they_were(stata):
    stata.run('label define k 1 "\\$a b" .a `"a "q""\'\nnumlabel, add\nnumlabel, add')
    before = stata.run("label list")
    assert " 1 1. $a b\n" in before
    stata.run("label save using kept\nlabel drop k\nrun kept")
    assert stata.run("label list") == before
    stata.fails("label save using kept", 602)
    assert stata.run('numlabel k, remove\ndisplay "\\$a b":k') == "1\n"
    stata.fails('display "absent":k', 111, "not found in value label k")
