import numpy as np
import pytest

from pystatml.data.terms import is_estimated
from pystatml.runtime import variables
from pystatml.runtime.design import columns_named, expanded_names


@pytest.fixture
def names_of(stata):
    stata.load(
        a=[1, 1, 2, 2, 2, 5] * 2,
        b=[0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0],
        x=np.arange(12.0) ** 2,
        t=np.arange(12),
    )
    stata.run("tsset t")
    session = stata._session
    return lambda text: expanded_names(session.data, variables.terms(session, text), np.arange(12))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("i.a", "1b.a 2.a 5.a"),
        ("ib5.a", "1.a 2.a 5b.a"),
        ("ib(freq).a", "1.a 2b.a 5.a"),
        ("ib(#3).a", "1.a 2.a 5b.a"),
        ("ibn.b", "0bn.b 1.b"),
        ("1.a", "1.a"),
        ("b##c.x", "0b.b 1.b x 0b.b#co.x 1.b#c.x"),
        ("b#c.x", "0b.b#c.x 1.b#c.x"),
        ("c.x##c.x", "x c.x#c.x"),
        ("c.(x t)#1.b", "1.b#c.x 1.b#c.t"),
        ("a#b", "1b.a#0b.b 1b.a#1.b 2.a#0b.b 2.a#1.b 5.a#0b.b 5.a#1.b"),
        (
            "i.a i.b a#b",
            "1b.a 2.a 5.a 0b.b 1.b 1b.a#0b.b 1b.a#1o.b 2o.a#0b.b 2.a#1.b 5o.a#0b.b 5.a#1.b",
        ),
        ("L(0/2).x D.x LD.x", "x L.x L2.x D.x LD.x"),
        ("x-t", "x t"),
    ],
)
def test_names_are_statas(names_of, text, expected):
    assert " ".join(names_of(text)) == expected


@pytest.mark.parametrize("text", ["i.a", "b##c.x", "b#c.x", "a#b", "i.a a#b", "a##b", "ibn.b#c.x"])
def test_the_estimated_columns_and_a_constant_have_full_rank(stata, names_of, text):
    names = [name for name in names_of(text) if is_estimated(name)]
    columns = columns_named(stata._session.data, [*names, "_cons"])
    assert np.linalg.matrix_rank(columns) == columns.shape[1]


def test_a_column_is_the_product_of_its_parts(stata, names_of):
    column = columns_named(stata._session.data, ["2.a#cL.x"])[:, 0]
    expected = (stata.column("a") == 2) * np.append(np.nan, stata.column("x")[:-1])
    np.testing.assert_array_equal(column, expected)


def test_a_factor_with_too_many_levels_is_refused(stata):
    stata.fails("set obs 20000\ngenerate long n = _n\nregress n i.n", 103, "20,000 columns")
