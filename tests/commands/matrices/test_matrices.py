import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def test_assignment(stata):
    stata.run("""matrix input A = (1 2 3 \\ 4, 5, .)
        matrix B = A
        matrix A[1, 1+1] = (7, 8 \\ 9, 10)
        matrix define A["r2", "c1"] = cond(1 == 1, -1, 0)
        matrix rename B C""")
    assert_array_equal(stata.matrix("A"), [[1, 7, 8], [-1, 9, 10]])
    assert_array_equal(stata.matrix("C"), [[1, 2, 3], [4, 5, np.nan]])
    assert stata.run("matrix drop A\nmatrix dir") == "            C[2,3]\n"


def test_names(stata):
    stata.run('matrix A = (1, 2, 3)\nmatrix colnames A = a "b c" z:c')
    names = 'display "`:colfullnames A\'"'
    assert stata.run(names) == "a b c z:c\n"
    assert stata.run(f"matrix coleq A = p q\nmatrix colnames A = x\n{names}") == "p:x q:x q:x\n"
    assert stata.run(f'matrix coleq A = ""\n{names}') == "x x x\n"


@pytest.mark.parametrize(
    ("command", "rc"),
    [
        ("matrix A[3,1] = 1", 503),
        ("matrix A[2,2] = A", 503),
        ("matrix none[1,1] = 1", 111),
        ("matrix A[1] = 1", 198),
        ("matrix rownames A = a b c", 503),
        ("matrix input B = (1 2 \\ 3)", 503),
        ("matrix drop A none", 111),
        ("matrix list none", 111),
        ("matrix symeigen X v = A", 505),
        ("matrix glsaccum B = x", 198),
        ("matrix score s = A", 503),
        ("svmat A, names(1)", 198),
    ],
)
def test_errors_change_nothing(stata, command, rc):
    stata.fails(f"matrix A = (1, 2 \\ 3, 4)\n{command}", rc)
    assert_array_equal(stata.matrix("A"), [[1, 2], [3, 4]])
    assert stata.value("_N") == 0


def test_list_wraps_and_stacks_names(stata):
    stata.run("""matrix b = (0, .18478562, 1, 2, 3, 4, -3.3643429)
        matrix colnames b = 0b.t 3.t a b c d _cons
        matrix coleq b = events
        matrix rownames b = y1""")
    assert [line.rstrip() for line in stata.run("matrix list b").splitlines()] == [
        "",
        "b[1,7]",
        "        events:     events:     events:     events:     events:     events:",
        "            0b.          3.",
        "             t           t           a           b           c           d",
        "y1           0   .18478562           1           2           3           4",
        "",
        "        events:",
        "",
        "         _cons",
        "y1  -3.3643429",
    ]


def test_list_of_a_symmetric_matrix(stata):
    stata.run("matrix S = (2, 1 \\ 1, 3)")
    assert stata.run("matrix list S") == "\nsymmetric S[2,2]\n    c1  c2\nr1   2\nr2   1   3\n"
    assert (
        stata.run("matrix list S, nohalf noheader noblank nonames format(%3.1f)")
        == "  2.0  1.0\n  1.0  3.0\n"
    )


def test_matlist(stata):
    assert stata.run("matlist (1, 2 \\ 3, 4)*2, title(Twice) border(bottom)").splitlines() == [
        "",
        "Twice",
        "",
        "             |        c1         c2 ",
        "-------------+----------------------",
        "          r1 |         2          4 ",
        "          r2 |         6          8 ",
        "------------------------------------",
    ]


def test_decompositions_rebuild_the_matrix(stata):
    stata.run("""matrix A = (4, 1, 0 \\ 1, 3, 1 \\ 0, 1, 2)
        matrix symeigen X v = A
        matrix eigenvalues re im = A
        matrix B = A[1..., 1..2]
        matrix svd U w V = B""")
    vectors, values = stata.matrix("X"), stata.matrix("v")
    assert_allclose(values, [[3 + 3**0.5, 3, 3 - 3**0.5]])
    assert_allclose(stata.matrix("re"), values)
    assert_allclose(vectors * values @ vectors.T, stata.matrix("A"), atol=1e-14)
    assert_allclose(
        stata.matrix("U") * stata.matrix("w") @ stata.matrix("V'"), stata.matrix("B"), atol=1e-14
    )


def test_score(stata):
    stata.load(x=[1, 2, np.nan], g=[1, 2, 2])
    stata.run("""matrix b = (2, 10, 1, 5)
        matrix colnames b = a:x a:2.g a:_cons b:g
        matrix score double s = b
        matrix score t = b if g == 2, equation(b)
        matrix score u = b, missval(0)
        matrix score g = b in 1, eq(#2) replace""")
    expected = {"s": [3, 15, np.nan], "t": [np.nan, 10, 10], "u": [3, 15, 11], "g": [5, 2, 2]}
    for name, values in expected.items():
        assert_array_equal(stata.column(name), values)


def test_accumulation(stata):
    y, x, w = np.array([[1, 4, 2, 8], [3, 1, 5, 9], [1, 2, 1, 3]], dtype=float)
    stata.load(y=y, x=x, w=w)
    stata.run("""matrix accum A = y x [fw=w]
        matrix accum C = y x, deviations noconstant means(M)
        matrix vecaccum a = y x""")
    columns = np.column_stack([y, x, np.ones(4)])
    assert_allclose(stata.matrix("A"), columns.T * w @ columns)
    assert_allclose(stata.matrix("C/3"), np.cov(y, x))
    assert_allclose(stata.matrix("M"), [[y.mean(), x.mean()]])
    assert_allclose(stata.matrix("a"), [[y @ x, y.sum()]])


def test_mkmat_and_svmat(stata):
    stata.load(x=[1, np.nan, 3], y=[4, 5, 6], name=["a", "b", "c d"])
    stata.run("mkmat x y, matrix(A) nomissing rownames(name)\nmkmat y\nsvmat double A")
    assert stata.run('display "`:rownames A\'"') == "a c_d\n"
    assert_array_equal(stata.matrix("y"), [[4], [5], [6]])
    assert_array_equal(stata.column("A2"), [4, 6, np.nan])
    stata.fails("svmat A, names(col)", 110)
    stata.fails("mkmat name", 109)


def test_a_blank_may_stand_before_the_transpose(stata):
    stata.run("matrix B = (1, 2)\nmatrix A = B ' * B")
    assert stata.matrix("A").tolist() == [[1, 2], [2, 4]]
