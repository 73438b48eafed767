import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

NAN = np.nan


def save(stata, name, **columns):
    stata.load(**columns)
    stata.run(f"save {name}, replace")


def assert_columns(stata, **expected):
    for name, values in expected.items():
        assert_array_equal(stata.column(name), values, err_msg=name)


@pytest.mark.parametrize("command", ["merge 1:1", "merge m:1", "merge 1:m", "joinby"])
def test_rows_agree_with_pandas(stata, command):
    random = np.random.default_rng(3)
    left, right = (
        pd.DataFrame({"k": random.integers(0, 20, 40), "s": random.choice(["a", "b"], 40)})
        for _ in range(2)
    )
    left = left.drop_duplicates() if "1:" in command else left
    right = right.drop_duplicates() if ":1" in command else right
    left, right = left.assign(x=range(len(left))), right.assign(y=range(len(right)))
    save(stata, "right", **right)
    stata.load(**left)
    stata.run(f"{command} k s using right{', unmatched(both)' if command == 'joinby' else ''}")
    stata.run("sort k s x y")
    expected = left.merge(right, how="outer", indicator=True).sort_values(["k", "s", "x", "y"])
    expected["_merge"] = expected["_merge"].cat.codes + 1
    assert_columns(stata, **expected)


def test_order_of_rows_and_report(stata):
    save(stata, "u", k=[3, 2, 2, 0], y=[30, 20, 21, 0])
    stata.load(k=[3, 1, 2], x=[3, 1, 2])
    printed = stata.run("merge 1:m k using u")
    assert_columns(stata, k=[1, 2, 3, 0, 2], x=[1, 2, 3, NAN, 2], y=[NAN, 20, 30, 0, 21])
    assert printed.splitlines()[1:] == [
        "    Result                      Number of obs",
        "    -----------------------------------------",
        "    Not matched                             2",
        "        from master                         1  (_merge==1)",
        "        from using                          1  (_merge==2)",
        "",
        "    Matched                                 3  (_merge==3)",
        "    -----------------------------------------",
    ]


@pytest.mark.parametrize("command", ["merge m:m k", "merge k"])
def test_many_to_many_pairs_in_turn(stata, command):
    save(stata, "u", k=[1, 1, 2, 2, 2], y=[1, 2, 3, 4, 5])
    stata.load(k=[1, 1, 1, 2, 2], x=[1, 2, 3, 4, 5])
    stata.run(f"{command} using u")
    assert_columns(stata, x=[1, 2, 3, 4, 5, 5], y=[1, 2, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("options", "x", "marks"),
    [
        ("", [1, NAN, 3, 4, 500], [3, 3, 3, 3, 2]),
        ("update", [1, 20, 3, 4, 500], [3, 4, 5, 3, 2]),
        ("update replace", [1, 20, 30, 4, 500], [3, 4, 5, 3, 2]),
        ("update keep(match_update 5)", [20, 3], [4, 5]),
    ],
)
def test_shared_variables(stata, options, x, marks):
    save(stata, "u", x=[1, 20, 30, NAN, 500])
    stata.load(x=[1, NAN, 3, 4])
    assert "x was byte, now int" in stata.run(f"merge 1:1 _n using u, {options}")
    assert_columns(stata, x=x, _merge=marks)


def test_options_labels_and_notes(stata):
    stata.load(k=[1, 2], y=[0, 1], z=[5, 6])
    stata.run("label define yes 1 Yes\nlabel values y yes\nnotes y: asked twice\nsave u")
    stata.load(k=[2, 7])
    stata.run("merge 1:1 k using u, keepusing(y) keep(master match) generate(how)\ndecode y, g(t)")
    assert list(stata.to_pandas()) == ["k", "y", "how", "t"]
    assert_columns(stata, k=[2, 7], how=[3, 1], t=["Yes", ""])
    assert "asked twice" in stata.run("notes")


def test_old_syntax_options(stata):
    save(stata, "u", k=[3, 1], y=[3, 1], z=[0, 0])
    stata.load(k=[2, 1, 1])
    stata.run("merge k using u, sort uniqusing nokeep keep(y) _merge(m)")
    assert_columns(stata, k=[1, 1, 2], y=[1, 1, NAN], m=[3, 3, 1])
    stata.fails("confirm variable z", 111)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("merge 1:1 k using u", 459, "variable k does not uniquely identify observations in the m"),
        ("merge m:1 y using u", 459, "in the using data"),
        ("merge m:1 s using u", 106, "key variable s is str1 in master but byte in using"),
        ("merge m:1 k using u", 106, "variable s is str1"),
        ("merge m:1 x using u", 111, "not found in using data"),
        ("merge m:1 k using u, force assert(match)", 9, "Master only (1)"),
        ("merge m:1 k using u, force keep(all)", 198, "keep()"),
        ("merge m:1 k using u, generate(x)", 110, "x already defined"),
        ("merge m:1 k using u, force replace", 198, "requires option update"),
        ("merge m:1 k using nosuch", 601, "file nosuch.dta not found"),
        ("merge k using u", 5, "master data not sorted"),
        ("merge k using u, sort", 459, "master data"),
        ("append using u", 106, "force"),
        ("append", 100, "using required"),
    ],
)
def test_a_failure_leaves_the_data(stata, command, rc, saying):
    save(stata, "u", k=[1, 3], y=[0, 0], s=[1, 2])
    stata.load(k=[2, 1, 1], x=[1, 2, 3], y=[0, 0, 0], s=["a", "b", "c"])
    before = stata.to_pandas()
    stata.fails(command, rc, saying)
    pd.testing.assert_frame_equal(stata.to_pandas(), before)


def test_append(stata):
    save(stata, "a", x=[1.5], s=["long"])
    save(stata, "b", y=[7, 8])
    stata.load(x=[1], s=["a"])
    stata.run("append using a b, generate(file)")
    assert_columns(stata, x=[1, 1.5, NAN, NAN], s=["a", "long", "", ""], file=[0, 1, 2, 2])
    stata.run("clear\nappend using b b")
    assert_columns(stata, y=[7, 8, 7, 8])


def test_an_empty_side(stata):
    save(stata, "full", k=[1], y=[2])
    stata.run("drop in 1\nrename y x\nsave empty\nmerge 1:1 k using full, nogenerate")
    assert_columns(stata, k=[1], x=[NAN], y=[2])
    stata.run("use full, clear\nmerge 1:1 k using empty")
    assert_columns(stata, x=[NAN], _merge=[1])


def test_cross_and_its_limit(stata):
    save(stata, "u", y=[7, 8])
    stata.load(x=[1, 2])
    stata.run("cross using u")
    assert_columns(stata, x=[1, 2, 1, 2], y=[7, 7, 8, 8])
    save(stata, "big", x=np.zeros(500_000))
    stata.fails("cross using big", 909, "GB")
    stata.fails("joinby x using big", 909, "GB")


def test_expand_and_fillin(stata):
    stata.load(n=[2, NAN, 2.6, 0], g=[1, 1, 2, 2])
    assert stata.run("expand n, generate(copy)") == "(3 observations created)\n"
    assert_columns(stata, g=[1, 1, 2, 2, 1, 2, 2], copy=[0, 0, 0, 0, 1, 1, 1])
    stata.fails("expand 1e13", 909)
    stata.load(a=[2, 1], b=["x", "y"], v=[5, 6])
    stata.run("fillin a b")
    assert_columns(stata, a=[1, 1, 2, 2], v=[NAN, 6, 5, NAN], _fillin=[1, 0, 0, 1])
    stata.fails("fillin a", 102)
