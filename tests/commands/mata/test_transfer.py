import numpy as np
import pytest
from numpy.testing import assert_array_equal


@pytest.fixture(autouse=True)
def data(stata):
    stata.load(id=[7, 8, 9], x=[1, np.nan, 3], s=["a", "b", "c"])


def test_there_and_back_by_identifier(stata):
    assert "(2 vectors, 1 matrix posted)" in stata.run("putmata id t=s X=(x 1), omitmissing")
    stata.run("mata: X = X / 3\ngsort -id\ngetmata (third*)=X t, id(id) double")
    assert_array_equal(stata.column("third1"), [1, np.nan, 1 / 3])
    assert_array_equal(stata.column("t"), ["c", "", "a"])


def test_a_view_and_a_condition(stata):
    stata.run("putmata x if id > 7, view\nmata: x[1] = 2")
    assert_array_equal(stata.column("x"), [1, 2, 3])


def test_nothing_is_overwritten_or_cut_unasked(stata):
    stata.run("putmata x\nmata: two = 5 \\ 6")
    stata.fails("putmata x", 110)
    stata.fails("getmata x", 110)
    stata.fails("getmata two", 503)
    stata.run("getmata x=two, force update")
    assert_array_equal(stata.column("x"), [5, 6, 3])
    stata.run("getmata x=two, force replace")
    assert_array_equal(stata.column("x"), [5, 6, np.nan])
