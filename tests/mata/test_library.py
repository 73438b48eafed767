import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

NAN = np.nan
A = np.array([[4.0, 1, 2], [1, 3, 0], [2, 0, 5]])
X = np.array([[1.0, 2], [3, 5], [4, 4], [8, 1]])
START = """A = 4, 1, 2 \\ 1, 3, 0 \\ 2, 0, 5
X = 1, 2 \\ 3, 5 \\ 4, 4 \\ 8, 1
w = 1 \\ 2 \\ 3 \\ 1
"""
W = np.array([1, 2, 3, 1])
WITH_ONES = np.column_stack([X, np.ones(4)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("invsym(A)", np.linalg.inv(A)),
        ("luinv(A) + cholinv(A) + pinv(A) + qrinv(A)", 4 * np.linalg.inv(A)),
        ("invsym((1, 2 \\ 2, 4)), invsym((1, 2 \\ 2, 4), 1)", [[0, 0, 1, 0], [0, 0.25, 0, 0]]),
        ("luinv((1, 2 \\ 2, 4)), cholesky((1, 2 \\ 2, 1))", np.full((2, 4), NAN)),
        ("qrsolve(X, w)", np.linalg.lstsq(X, W[:, None])[0]),
        ("det(A), rank(X), trace(A), trace(A, A), norm((3, 4))", [[43, 2, 12, 60, 5]]),
        ("symeigensystem(A, V = ., L = .)\nV * diag(L) * V'", A),
        ("symeigenvalues(A)", [np.linalg.eigvalsh(A)[::-1]]),
        ("matpowersym(A, .5) * matpowersym(A, .5)", A),
        ("cross(X, 1, w, X, 1)", WITH_ONES.T * W @ WITH_ONES),
        ("cross(X \\ (., 1), 1)", X.sum(0)[:, None]),
        ("crossdev(X, mean(X), X, mean(X)) / 3", np.cov(X.T)),
        ("mean(X \\ (., 9), w \\ 1)", [np.average(X, 0, W)]),
        ("variance(X, w)", np.cov(X.T, fweights=W)),
        ("correlation(X)", np.corrcoef(X.T)),
        ("colsum((1, . \\ 2, 3)), colsum((1, . \\ 2, 3), 1)", [[3, 3, 3, NAN]]),
        ("max((1, ., 3)), minmax((2, 7)), max(J(0, 0, .)), missing((., .a))", [[3, 2, 7, NAN, 2]]),
        ("runningsum((1, ., 2))", [[1, 1, 3]]),
        ("maxindex((3, 9, 9, 1), 2, i = ., t = .)\ni', vec(t)'", [[2, 3, 1, 1, 3, 2, 1]]),
        ("sort(X, -2)[, 1]'", [[3, 4, 1, 8]]),
        ('order(("b" \\ "a" \\ "c"), -1)\'', [[3, 1, 2]]),
        ("uniqrows((2 \\ . \\ 2 \\ 1))'", [[1, 2, NAN]]),
        ("_sort(X, 2)\n_editvalue(X, 8, 0)\nX[1, ]", [[0, 1]]),
        ("select(X, X[, 1] :> 3), selectindex(w :> 1)", [[4, 4, 2], [8, 1, 3]]),
        ("invvech(vech(A))", A),
        ("Dmatrix(3) * vech(A) - vec(A) \\ Kmatrix(4, 2) * vec(X) - vec(X')", np.zeros((17, 1))),
        ("colshape(1..4, 2), lowertriangle(J(2, 2, 5), 1)", [[1, 2, 1, 0], [3, 4, 5, 1]]),
        ("convolve((1, 2, 1), (1, 3))", [[1, 5, 7, 3]]),
        ("c = cvpermutesetup((2 \\ 1 \\ 1))\ncvpermute(c), cvpermute(c)", [[1, 1], [1, 2], [2, 1]]),
        ("range(0, .3, .1)'", [[0, 0.1, 0.2, 0.3]]),
        ("p = panelsetup((1 \\ 1 \\ 2 \\ 2), 1)\npanelsum(X, p), p", [[4, 7, 1, 2], [12, 5, 3, 4]]),
        (
            "round((1.5, -2.5)), mod((7, -1), 3), trunc(-1.5), factorial(5)",
            [[2, -2, 1, 2, -1, 120]],
        ),
        ("chi2tail((1 \\ 2), (1, 3))", stats.chi2.sf([[1, 3]], [[1], [2]])),
        (
            "normal(X'), normalden(X', 1, 2)",
            np.hstack([stats.norm.cdf(X.T), stats.norm.pdf(X.T, 1, 2)]),
        ),
        (
            "halton(3, 2), ghalton(3, 3, 1 / 3)",
            np.array([[18, 12, 24], [9, 24, 4], [27, 4, 16]]) / 36,
        ),
        ('strtoreal(("1.5", "x")), strlen("abc"), strpos("abc", "c")', [[1.5, NAN, 3, 3]]),
    ],
)
def test_numbers(mata, text, expected):
    assert_allclose(mata(START + text), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('tokens(`"a "b c"  d"\')', [["a", "b c", "d"]]),
        ('tokens("a=b c", "= ")', [["a", "=", "b", "c"]]),
        ('invtokens(strofreal((1, .5)), "|")', "1|.5"),
        ('sprintf("%5.2f|%-3s|%g|%s%%\\n", 1, "a", 12, "b")', " 1.00|a  |12|b%\n"),
        ('substr("hello", 2), subinstr("aXa", "a", "b"), char(65)', [["ello", "bXb", "A"]]),
        ('found = regexm("ab12", "[0-9]+")\nregexs(0)', "12"),
        (
            'a = asarray_create()\nasarray(a, "k", "v")\n'
            'b = a\nasarray(b, "k", "w")\nasarray(a, "k")',
            "v",
        ),
        (
            'f = fopen("t.txt", "w")\nfput(f, "a")\nfput(f, "b")\nfclose(f)\ncat("t.txt")',
            [["a"], ["b"]],
        ),
    ],
)
def test_text(mata, text, expected):
    assert_array_equal(mata(text), expected)


def test_draws_come_from_statas_stream_row_by_row(stata, mata):
    stata.run("set obs 4\nset seed 5\ngen double u = runiform()\ngen double z = rnormal(1, 2)")
    assert_array_equal(mata("rseed(5)\nruniform(2, 2)").ravel(), stata.column("u"))
    assert_array_equal(mata("rnormal(4, 1, 1, 2)").ravel(), stata.column("z"))


def test_ghk_and_its_derivatives(mata):
    mata(START + "S = ghk_init(2000)\nx = 2, -1, .5\np = ghk(S, x, A, dx = ., dv = .)\np")
    assert mata("p") == pytest.approx(stats.multivariate_normal(cov=A).cdf([2, -1, 0.5]), abs=5e-4)
    assert mata("(ghk(S, x + (1e-6, 0, 0), A) - p) / 1e-6") == pytest.approx(
        mata("dx[1]"), rel=1e-4
    )
    moved = "(ghk(S, x, A + 1e-6 * invvech(e(3, 6)')) - p) / 1e-6"
    assert mata(moved) == pytest.approx(mata("dv[3]"), rel=1e-4)
    assert_allclose(
        mata('ghkfast(ghkfast_init(2, 2000, 3, "halton"), x \\ x, A)'), mata("p"), atol=5e-4
    )
