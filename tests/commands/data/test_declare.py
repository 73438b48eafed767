import numpy as np
import pytest
from numpy.testing import assert_array_equal


def test_xtset_reports_as_stata_does(stata, reference_data):
    assert stata.run(f'quietly use "{reference_data}/nlswork"\nxtset idcode year').splitlines() == [
        "",
        "Panel variable: idcode (unbalanced)",
        " Time variable: year, 68 to 88, but with gaps",
        "         Delta: 1 unit",
    ]


@pytest.mark.parametrize(
    ("time", "balance"), [([2, 1, 1, 2], "strongly"), ([2, 1, 3, 2], "weakly")]
)
def test_balance(stata, time, balance):
    stata.load(id=[1, 1, 2, 2], t=time)
    stata.run("xtset id t")
    assert stata.r["balanced"] == f"{balance} balanced"


def test_a_declaration_outlives_rename_and_save(stata):
    stata.load(t=[14, 0, 7], x=[3, 1, 2])
    assert "Delta: 7 days" in stata.run("tsset t, daily delta(1 week)")
    stata.run("rename t day\nsave d\nuse d\ngenerate lag = L.x")
    assert_array_equal(stata.column("lag"), [np.nan, 1, 2])
    stata.fails("tsset, clear\ntsset", 111, "time variable not set")


def test_cmset_of_a_panel(stata):
    stata.load(id=[1, 1, 1, 1], t=[2, 2, 1, 1], mode=[2, 1, 2, 1], price=[4, 3, 2, 1])
    assert "_panelaltid (strongly balanced)" in stata.run("cmset id t mode")
    stata.run("generate lag = L.price")
    assert_array_equal(stata.column("_caseid"), [1, 1, 2, 2])
    assert_array_equal(stata.column("lag"), [np.nan, np.nan, 1, 2])


def test_cmset_reads_other_spellings(stata):
    stata.load(id=[1, 1], mode=["bus", "air"])
    stata.run("char _dta[_cmcaseid] id\nchar _dta[_altvar] mode\ncmset")
    assert stata.r == {"caseid": "id", "altvar": "mode"}
    stata.fails("cmset, clear\ncmset", 459, "data not cmset")


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("xtset", 459, "panel variable not set"),
        ("xtset s", 109, "string"),
        ("xtset id one", 451, "repeated time values within panel"),
        ("xtset id half", 451, "integer"),
        ("xtset id t, delta(2)", 451, "delta()"),
        ("xtset id t, delta(2 days)", 198, "not in days"),
        ("xtset id, yearly", 198, "needs a time variable"),
        ("xtset id, clear", 198, "stands alone"),
        ("cmset id one", 459, "more than one instance"),
        ("cmset id", 102, "two or three"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.load(id=[1, 1], t=[2, 1], one=[1, 1], half=[1, 0.5], s=["a", "b"])
    stata.fails(command, rc, saying)
    assert_array_equal(stata.column("t"), [2, 1])


def test_the_older_declarations_and_repeated_rows(stata):
    stata.load(id=[1, 1, 2, 2], t=[1, 2, 1, 2], x=[5, 6, 7, 8])
    stata.run("iis id\ntis t\ngenerate lag = L.x")
    assert stata.column("lag")[1::2].tolist() == [5, 7]
    stata.fails("expand 2 in 1\ngenerate again = L.x", 451, "repeated time values")
