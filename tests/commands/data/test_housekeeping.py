import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

NAN = np.nan


def variable(stata, name):
    return stata._session.data[name]


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("rename B c", "a1 a10 a2 c"),
        ("rename (a1 B) (B a1)", "B a10 a2 a1"),
        ("rename a* x*_old", "x1_old x10_old x2_old B"),
        ("rename a? ?", None),
        ("rename a# v(##)", "v01 v10 v02 B"),
        ("rename a# v#, renumber(5) sort", "v5 v7 v6 B"),
        ("rename (a2 B) v#, addnumber", "a1 a10 v1 v2"),
        ("rename (a1-a2) p_=", "p_a1 p_a10 p_a2 B"),
        ("rename ?(##) .z#", "a1 z10 a2 B"),
        ("rename *, upper", "A1 A10 A2 B"),
        ("rename B b, dryrun", "a1 a10 a2 B"),
        ("order B a2", "B a2 a1 a10"),
        ("order a*, sequential last", "B a1 a2 a10"),
        ("order a1, after(a2)", "a10 a2 a1 B"),
        ("move B a10", "a1 B a10 a2"),
        ("drop a1* a1", "a2 B"),
        ("keep B a1", "a1 B"),
    ],
)
def test_names_and_their_order(stata, command, names):
    stata.load(a1=[1], a10=[2], a2=[3], B=[4])
    if names is None:
        stata.fails(command, 198, "1 invalid name")
    else:
        stata.run(command)
        assert list(stata.to_pandas()) == names.split()


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("sort x", [1, 4, 0, 3, 2]),
        ("sort s x", [1, 3, 4, 0, 2]),
        ("gsort -x", [0, 3, 1, 4, 2]),
        ("gsort -x, mfirst", [2, 0, 3, 1, 4]),
        ("gsort -s +x", [4, 0, 2, 1, 3]),
        ("drop if x > 1", [1, 4]),
        ("keep in -2/l", [3, 4]),
        ("bysort s (x): keep if _n == _N", [3, 2]),
    ],
)
def test_rows_and_their_order(stata, command, rows):
    stata.load(row=range(5), x=[2, 1, NAN, 2, 1], s=list("babab"))
    stata.run(command)
    assert stata.column("row").tolist() == rows


def test_input(stata):
    stata.run('input id str3 name byte sex:sexes, automatic\n1 "A b" m\n.a, Carla, f\nend')
    stata.run("input\n3 x 1\nend\ninput double z\n.1\nend")
    assert stata.column("name").tolist() == ["A b", "Car", "x"]
    assert_array_equal(stata.column("sex"), [1, 2, 1])
    assert_array_equal(stata.column("z"), [0.1, NAN, NAN])
    assert stata.value("id[2] == .a")


def test_value_labels(stata):
    stata.load(x=[1, 2])
    stata.run('label define a 1 "one, (or" -2 two .a gone\nlabel values x a')
    stata.run('label define a 3 "a longer text", add\nlabel define a -2 "", modify\nlabel copy a b')
    listed = "b:\n           1 one, (or\n           3 a longer text\n          .a gone\n"
    assert stata.run("label list b") == listed
    assert stata.r == {"k": 3, "hasemiss": 1, "min": 1, "max": 3}
    assert variable(stata, "x").format == "%13.0g"
    stata.run('label drop a\nlabel values x .\nlabel variable x `"the "x""\'\nlabel dir')
    assert stata.r["names"] == "b"
    assert (variable(stata, "x").label, variable(stata, "x").value_label) == ('the "x"', "")


def test_notes_and_characteristics(stata):
    stata.load(x=[1])
    stata.run('note: first: of two\nnotes: second\nnote x: own\nchar x[unit] "kg"\nclonevar y = x')
    stata.run("notes drop _dta in 1\nnotes replace x in 1: new")
    assert stata.run("notes").split() == [
        "_dta:",
        "2.",
        "second",
        "x:",
        "1.",
        "new",
        "y:",
        "1.",
        "own",
    ]
    assert stata.run("char list y[unit]").split() == ["y[unit]:", "kg"]
    assert stata.run("char y[unit]\nchar list y[unit]") == ""


def test_storage_types_and_formats(stata):
    stata.run(
        'set obs 2\ngenerate double a = _n\ngenerate double b = _n/2\ngenerate str9 s = `"x"\''
    )
    assert "(30 bytes saved)" in stata.run("compress")
    assert [variable(stata, name).kind for name in "abs"] == ["byte", "double", "str1"]
    assert stata.run("recast int b") == "b:  1 value would be changed; not changed\n"
    stata.run("recast int b, force\nformat a b %9.2f\nformat %-9s s")
    assert_array_equal(stata.column("b"), [0, 1])
    assert [variable(stata, name).format for name in "bs"] == ["%9.2f", "%-9s"]


def test_preserve_and_restore(stata):
    stata.load(x=[1, 2, 3])
    stata.run("preserve\ndrop in 1\nrestore, preserve\nassert _N == 3\ndrop in 1\nrestore, not")
    stata.run("program p\npreserve\nclear\nerror 7\nend\ncapture p")
    assert stata.column("x").tolist() == [2, 3]
    stata.fails("restore", 622)
    stata.fails("preserve\npreserve", 621)


def test_clear_removes_only_what_it_names(stata):
    stata.load(x=[1])
    stata.run("matrix A = 1\nscalar s = 2\nglobal g 3\nprogram p\nend\nclear\np")
    assert stata.value("_N + A[1,1] + s") == 3
    stata.run("clear matrix\nassert s == 2")
    stata.fails("matrix list A", 111)
    assert stata.run("clear all\ndisplay $g") == "3\n"
    stata.fails("p", 199)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("rename x s", 110, "already defined"),
        ("rename (x s) a", 198, "more than one variable"),
        ("rename x a*", 198, "too many wildcards"),
        ("rename z* a*", 111, "not found"),
        ("order x, after(x)", 198, "both"),
        ("move x", 198, "two"),
        ("gsort", 100, "varlist required"),
        ("sort z", 111, "not found"),
        ("drop x if x", 198, "not both"),
        ("keep in 3", 198, "out of range"),
        ("input y\n1 2\nend", 198, "1 values are needed"),
        ("input y\nabc\nend", 198, "'abc' cannot be read as a number"),
        ("input y\n1\n2\n3\nend", 198, "3 rows"),
        ("label define a 1.5 half", 198, "may not label 1.5"),
        ("label define a 1 x\nlabel define a 2 y", 110, "label a already defined"),
        ("label define a 1 x\nlabel define a 1 y, add", 180, "invalid attempt to modify"),
        ("label values s a", 181, "may not label strings"),
        ("label list a", 111, "value label a not found"),
        ("format s %9.2f", 120, "string %fmt required"),
        ("format x %9q", 120, "invalid %format"),
        ("recast str5 x", 109, "type mismatch"),
        ("clonevar s = x", 110, "already defined"),
        ("notes z: text", 111, "not found"),
        ("char x", 198, "invalid syntax"),
        ("clear everything", 198, "not allowed"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.load(x=[1, 2], s=["a", "b"])
    before = stata.to_pandas()
    stata.fails(command, rc, saying)
    pd.testing.assert_frame_equal(stata.to_pandas(), before)
