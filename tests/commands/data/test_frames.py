import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _data(stata):
    stata.load(id=[1, 2, 2, 3], x=[10, 20, 30, 40])


def test_a_copy_is_changed_apart_from_its_original(stata):
    stata.run("frame copy default other\nframe other {\nreplace x = 0\nkeep in 1\n}")
    assert stata.column("x").tolist() == [10, 20, 30, 40]
    assert stata.run("frame other: display c(frame) _N x") == "other10\n"


def test_an_error_returns_to_the_frame_that_was_current(stata):
    stata.fails("frame create empty\nframe empty: summarize x", 111)
    assert stata.value("c(frame)") == "default" and stata.value("_N") == 4


def test_results_are_posted_row_by_row(stata):
    stata.run('frame create out str1 s double b\nframe post out ("ab") (.1)\nframe change out')
    assert (stata.value("s"), stata.value("b")) == ("ab", 0.1)
    stata.fails("frame post out (1) (2)", 109)
    assert stata.value("_N") == 1


def test_a_link_follows_its_keys_through_a_sort(stata):
    stata.run("frame put id x if id < 3, into(sums)\nframe sums: collapse (sum) x, by(id)")
    stata.run("frlink m:1 id, frame(sums)\nframe sums: gsort -id\nfrget total = x, from(sums)")
    np.testing.assert_array_equal(stata.column("total"), [10, 50, 50, np.nan])
    stata.fails("frame sums: frlink m:1 id, frame(default)", 459, "does not uniquely identify")


def test_restore_never_puts_data_into_another_frame(stata):
    stata.run("frame create other\npreserve")
    stata.fails("frame other: restore", 622)
    stata.fails("frame change other", 198, "while data are preserved")
