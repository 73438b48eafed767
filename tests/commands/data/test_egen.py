import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

NAN = np.nan


@pytest.fixture
def frame(stata):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({name: random.integers(0, 9, 90).astype(float) for name in "xyz"})
    frame = frame.mask(random.random(frame.shape) < 0.2)
    frame["g"], frame["s"] = random.integers(1, 4, 90) * 10, random.choice(["a", "b"], 90)
    stata.load(**frame)
    return frame


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("total(2*x)", lambda x: 2 * x.sum()),
        ("sum(x > 3)", lambda x: ((x > 3) | x.isna()).sum()),
        ("count(x)", "count"),
        ("mean(x)", "mean"),
        ("sd(x)", "std"),
        ("min(x)", "min"),
        ("max(x)", "max"),
        ("median(x)", "median"),
        ("pctile(x), p(30)", lambda x: np.nanpercentile(x, 30, method="averaged_inverted_cdf")),
        ("iqr(x)", lambda x: np.ptp(np.nanpercentile(x, [25, 75], method="averaged_inverted_cdf"))),
        ("mad(x)", lambda x: (x - x.median()).abs().median()),
        ("mdev(x)", lambda x: (x - x.mean()).abs().mean()),
        ("skew(x)", lambda x: ((x - x.mean()) ** 3).mean() / x.std(ddof=0) ** 3),
        ("kurt(x)", lambda x: ((x - x.mean()) ** 4).mean() / x.std(ddof=0) ** 4),
        ("std(x), mean(5) sd(2)", lambda x: 5 + 2 * (x - x.mean()) / x.std()),
        ("pc(x)", lambda x: 100 * x / x.sum()),
        ("mode(x), minmode", lambda x: x.mode().min()),
        ("mode(x), maxmode", lambda x: x.mode().max()),
        ("mode(x)", lambda x: x.mode()[0] if len(x.mode()) == 1 else NAN),
        ("rank(x)", lambda x: x.rank()),
        ("rank(x), field", lambda x: x.rank(method="min", ascending=False)),
        ("rank(x), track", lambda x: x.rank(method="min")),
        ("rank(x), unique", lambda x: x.rank(method="first")),
        ("seq()", lambda x: np.arange(len(x)) + 1),
    ],
)
def test_group_functions_agree_with_pandas(stata, frame, function, expected):
    call, _, options = function.partition(", ")
    wanted = frame[frame.y != 2].groupby(["g", "s"]).x.transform(expected).reindex(frame.index)
    stata.run(f"egen double a = {call} if y != 2, by(g s) {options}")
    assert_allclose(stata.column("a"), wanted, atol=1e-12)
    stata.run(f"bysort g s: egen double b = {call} if y != 2, {options}")
    assert_allclose(stata.column("b"), stata.column("a"), atol=1e-12)
    stata.run(f"egen none = {call} if 0, {options}")
    assert np.isnan(stata.column("none")).all()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("rsum(x-z)", lambda f: f.sum(axis=1)),
        ("rowtotal(x y z), missing", lambda f: f.sum(axis=1, min_count=1)),
        ("rmean(x-z)", lambda f: f.mean(axis=1)),
        ("rowsd(x-z)", lambda f: f.std(axis=1)),
        ("rmin(x-z)", lambda f: f.min(axis=1)),
        ("rmax(x-z)", lambda f: f.max(axis=1)),
        ("rowmedian(x-z)", lambda f: f.median(axis=1)),
        ("rowfirst(x-z)", lambda f: f.bfill(axis=1).x),
        ("rowlast(x-z)", lambda f: f.ffill(axis=1).z),
        ("rmiss(x-z s)", lambda f: f.isna().sum(axis=1)),
        ("robs(x-z)", lambda f: f.count(axis=1)),
        ("anycount(x-z), values(1/3)", lambda f: f.isin([1, 2, 3]).sum(axis=1)),
        ("anymatch(x-z), v(1 5)", lambda f: f.isin([1, 5]).any(axis=1)),
        ("anyvalue(x), v(1 5)", lambda f: f.x.where(f.x.isin([1, 5]))),
        ("diff(x y)", lambda f: f.x.fillna(-1) != f.y.fillna(-1)),
    ],
)
def test_row_functions_agree_with_pandas(stata, frame, function, expected):
    stata.run(f"egen a = {function}")
    assert_allclose(stata.column("a"), expected(frame[["x", "y", "z"]]).astype(float), rtol=1e-7)


def test_group_and_tag(stata):
    stata.load(a=[2, 1, NAN, 2, 1], s=["x", "y", "x", "x", "x"])
    stata.run("egen g = group(a s), label\negen m = group(a s), missing\negen t = tag(a s)")
    stata.run("decode g, generate(text)")
    assert_array_equal(stata.column("g"), [3, 2, NAN, 3, 1])
    assert_array_equal(stata.column("m"), [3, 2, 4, 3, 1])
    assert_array_equal(stata.column("t"), [1, 1, 0, 0, 1])
    assert stata.column("text").tolist() == ["2 x", "1 y", "", "2 x", "1 x"]


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("seq(), from(3) to(1) block(2)", [3, 3, 2, 2, 1, 1, 3, 3]),
        ("cut(x), at(2 4 7)", [NAN, 2, 2, 4, 4, 4, NAN, NAN]),
        ("cut(x), at(2 4 7) label", [NAN, 0, 0, 1, 1, 1, NAN, NAN]),
        ("cut(x), group(4)", [0, 0, 1, 1, 2, 2, 3, 3]),
        ("fill(10 8)", [10, 8, 6, 4, 2, 0, -2, -4]),
        ("fill(1 1 2 2)", [1, 1, 2, 2, 3, 3, 4, 4]),
        ("fill(1 5 2 1 5 2)", [1, 5, 2, 1, 5, 2, 1, 5]),
        ("anymatch(x) in 1/2, values(2 3)", [0, 1, 0, 0, 0, 0, 0, 0]),
        ("max(cond(x == 1, ., x)), missing", [NAN] * 8),
        ("concat(x x) in 1, punct(-)", ["1-1"] + [""] * 7),
        ('ends("a b c"), tail', ["b c"] * 8),
    ],
)
def test_other_functions(stata, function, expected):
    stata.load(x=range(1, 9))
    stata.run(f"egen a = {function}")
    assert_array_equal(stata.column("a"), expected)


def test_the_result_is_rounded_to_its_type(stata):
    stata.load(x=[0.1, 0.2])
    stata.run("egen f = total(x)\negen double d = total(x)")
    assert (stata.value("f"), stata.value("d")) == (float(np.float32(0.1 + 0.2)), 0.1 + 0.2)


def test_a_users_function_is_found_and_leaves_the_order(stata, tmp_path):
    (tmp_path / "_gcheapest.ado").write_text(
        "program _gcheapest\n"
        "    gettoken kind 0 : 0\n"
        "    gettoken name 0 : 0\n"
        "    syntax =/exp [, by(varlist)]\n"
        "    bysort `by' (x): generate `kind' `name' = x[1] + `exp'\n"
        "end\n"
    )
    stata.load(g=[1, 1, 2], x=[5, 3, 4])
    stata.run("bysort g: egen a = cheapest(100)")
    assert (stata.column("x").tolist(), stata.column("a").tolist()) == ([5, 3, 4], [103, 103, 104])


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("egen x = mean(y)", 110, "already defined"),
        ("egen a = nosuch(y)", 133, "unknown egen function nosuch()"),
        ("egen a = mean(s)", 109, "type mismatch"),
        ("egen a = mean(x) + mean(y)", 198, "one function"),
        ("egen a = mean(x), p(5)", 198, "option p() not allowed"),
        ("bysort g: egen a = rowtotal(x y)", 190, "may not be combined with by"),
        ("bysort g: egen a = mean(x), by(s)", 190, "by prefix"),
        ("egen a = cut(x), at(3 1)", 198, "ascending"),
        ("egen a = fill(1 2 7)", 198, "no pattern"),
        ("egen str5 a = mean(x)", 109, "type mismatch"),
    ],
)
def test_errors(stata, frame, command, rc, saying):
    stata.fails(command, rc, saying)
    assert list(stata.to_pandas()) == list(frame)
