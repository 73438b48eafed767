"""Cells and levels without observations are named, not dropped."""


def test_an_empty_cell_of_a_base_level(stata):
    stata.load(a=[1, 1, 2, 2, 2, 2], b=[1, 1, 1, 1, 2, 2], y=[1, 2, 4, 3, 9, 7])
    printed = stata.run("regress y a##b")
    assert "note: 1b.a#2.b identifies no observations" in printed
    assert "1 2  |          0  (empty)" in printed
    assert "5b.a identifies no observations" in stata.run("regress y ib5.a")


def test_a_factor_with_one_level(stata):
    stata.load(a=[3, 3, 3], y=[1, 2, 6])
    assert "note: 3.a omitted because of collinearity" in stata.run("regress y i.a")
    assert list(stata.e["b"].columns) == ["3o.a", "_cons"]
    assert "3.a |          0  (omitted)" in stata.run("margins, dydx(*)")
    stata.run("regress y i.a, noconstant")
    assert round(stata.value("_b[3.a]"), 9) == 3
