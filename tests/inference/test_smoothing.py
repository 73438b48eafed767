import numpy as np
from pytest import approx
from scipy.interpolate import CubicSpline

X = np.sort(np.random.default_rng(1).uniform(0, 10, 41))
Y = np.sin(X)


def test_lowess_is_a_weighted_line_in_each_window(stata):
    stata.load(x=X[::-1], y=Y[::-1])
    stata.run("lowess y x, bwidth(.4) generate(s) nograph")
    for row in (0, 3, 20, 40):
        x, y = (values[max(row - 7, 0) : row + 8] for values in (X, Y))
        gaps = np.abs(x - X[row])
        weights = (1 - (gaps / (1.0001 * gaps.max())) ** 3) ** 3
        line = np.polyfit(x, y, 1, w=np.sqrt(weights))
        assert stata.column("s")[40 - row] == approx(np.polyval(line, X[row]), abs=1e-6)


def test_the_cubic_pieces_span_the_natural_splines(stata):
    knots = [0, 2, 5, 10]
    stata.load(x=X, y=CubicSpline(knots, [1, -1, 3, 0], bc_type="natural")(X))
    stata.run("mkspline s = x, cubic knots(0 2 5 10)\nregress y s1 s2 s3")
    assert stata.value("e(r2)") == approx(1, abs=1e-10)
    stata.run("mkspline t = x, cubic")
    assert stata.matrix("r(knots)")[0, [0, 2, 4]] == approx(X[[4, 20, 36]])
