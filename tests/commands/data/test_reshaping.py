import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

NAN = np.nan


@pytest.fixture
def wide(stata):
    stata.load(id=[2, 1], inc9=[1, 2], inc10=[3.5, 4], ue9r=[0, 1], sex=["f", "m"])


def test_long_and_back_by_the_remembered_specification(stata, wide):
    printed = stata.run("reshape long inc ue@r, i(id) j(year)")
    assert "(variable ue10r not found)\n(j = 9 10)" in printed
    assert "j variable (2 values)                     ->   year" in printed
    assert list(stata.to_pandas()) == ["id", "year", "inc", "uer", "sex"]
    assert_array_equal(stata.column("year"), [9, 10, 9, 10])
    assert_array_equal(stata.column("inc"), [2, 4, 1, 3.5])
    assert_array_equal(stata.column("uer"), [1, NAN, 0, NAN])
    stata.run('label variable inc "Income"\nreshape wide')
    assert list(stata.to_pandas()) == ["id", "inc9", "ue9r", "inc10", "ue10r", "sex"]
    assert stata.run("reshape wide") == "(already wide)\n"
    assert "Income" in stata.run("reshape long\ndescribe inc")


def test_wide_agrees_with_pandas(stata):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"i": random.integers(0, 9, 30), "j": random.choice(list("abc"), 30)})
    frame = frame.drop_duplicates().assign(x=lambda f: random.normal(size=len(f)))
    stata.load(**frame)
    stata.run("reshape wide x, i(i) j(j) string")
    assert_array_equal(stata.to_pandas()[["xa", "xb", "xc"]], frame.pivot(index="i", columns="j"))
    stata.run("reshape long\ndrop if missing(x)")
    assert_array_equal(stata.column("x"), frame.sort_values(["i", "j"]).x)


def test_listed_values_of_j(stata, wide):
    stata.run("reshape long inc, i(id) j(year 10-11)")
    assert_array_equal(stata.column("inc"), [4, NAN, 3.5, NAN])
    assert_array_equal(stata.column("inc9"), [2, 2, 1, 1])


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("reshape long", 111, "not been reshaped"),
        ("reshape long x", 198, "option i() required"),
        ("reshape long z, i(id) j(k)", 111, "no xij variables found"),
        ("reshape long x, i(id) j(t)", 110, "already long"),
        ("reshape long x, i(id) j(k)", 9, "does not uniquely identify"),
        ("reshape wide x1, i(id) j(t)", 9, "variable s not constant within id"),
        ("reshape wide x1 s t, i(id) j(one)", 9, "values of variable one not unique within id"),
        ("reshape wide x1 t, i(id) j(s)", 109, "specify option string"),
        ("reshape wide s t, i(id) j(x1)", 498, "contains missing values"),
        ("reshape wide x1 s, i(id) j(t 1)", 9, "does not list"),
        ("reshape wide x1, i(id) j(k)", 111, "already wide"),
        ("collapse x1 (sd) x1", 198, "name conflict"),
        ("collapse s", 109, "type mismatch"),
        ("collapse (mode) t", 198, "statistic mode not allowed"),
        ("collapse (sd) t [pw = t]", 135, "sd not allowed with pweights"),
        ("collapse t if 0", 2000, "no observations"),
        ("contract t, freq(t)", 110, "already defined"),
        ("isid id", 459, "variable id does not uniquely identify the observations"),
        ("isid id x1", 459, "variables id x1 should never be missing"),
        ("duplicates drop id", 198, "force option required"),
        ("duplicates tag id", 198, "generate() required"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.load(id=[1, 1], t=[1, 2], x1=[5, NAN], s=["a", "b"], one=[1, 1])
    before = stata.to_pandas()
    stata.fails(command, rc, saying)
    pd.testing.assert_frame_equal(stata.to_pandas(), before)


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        *((name, name) for name in ("mean", "median", "sum", "count", "min", "max")),
        ("sd", "std"),
        ("semean", "sem"),
        ("firstnm", "first"),
        ("lastnm", "last"),
        ("first", lambda x: x.iloc[0]),
        ("last", lambda x: x.iloc[-1]),
        ("p10", lambda x: np.nanpercentile(x, 10, method="averaged_inverted_cdf")),
    ],
)
def test_collapse_agrees_with_pandas(stata, statistic, expected):
    random = np.random.default_rng(2)
    x = np.where(random.random(60) < 0.3, NAN, random.normal(size=60))
    frame = pd.DataFrame({"x": x, "g": random.choice(list("abc"), 60)})
    frame["w"] = random.integers(1, 4, 60)
    stata.load(**frame)
    stata.run(f"collapse ({statistic}) y = x [fweight = w], by(g)")
    repeated = frame.loc[frame.index.repeat(frame.w)]
    assert_allclose(stata.column("y"), repeated.groupby("g").x.agg(expected))


def test_collapse_with_analytic_weights_and_casewise_deletion(stata):
    stata.load(x=[1, 3, 9], y=[0, 1, NAN], w=[10, 30, 5])
    stata.run("collapse x (sum) s=x (rawsum) r=x (count) n=y (seb) e=y [aw=w], cw")
    assert_allclose(stata.to_pandas().iloc[0], [2.5, 5, 4, 2, (0.75 * 0.25 / 2) ** 0.5], rtol=1e-6)


def test_contract(stata):
    stata.load(a=[2, 1, 1, NAN], b=[1, 2, 2, 1])
    stata.run("contract a b, zero nomiss cpercent(share)")
    assert_array_equal(stata.column("_freq"), [0, 2, 1, 0])
    assert_allclose(stata.column("share"), [0, 200 / 3, 100, 100])


def test_duplicates(stata):
    stata.load(a=[2, 1, 2, 2, 1, 3], s=["x", "y", "x", "z", "y", "x"])
    assert "        2 |            4             2" in stata.run("duplicates report")
    assert stata.r == {"N": 6, "unique_value": 4}
    listed = [line.split()[1:3] for line in stata.run("duplicates list").splitlines()[5:9]]
    assert listed[1:] == [["1", "2"], ["1", "5"], ["2", "1"]]
    stata.run("duplicates tag a, generate(others)")
    assert_array_equal(stata.column("others"), [2, 1, 2, 2, 1, 0])
    assert "(2 observations deleted)" in stata.run("duplicates drop")
    stata.run("duplicates drop a, force\nisid a, sort")
    assert stata.column("s").tolist() == ["y", "x", "x"]
