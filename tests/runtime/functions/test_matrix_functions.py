import numpy as np
import pytest

from pystatml.runtime.expressions import evaluate_matrix

A = np.array([[4.0, 2, 1], [2, 3, 0], [1, 0, 9]])


@pytest.fixture
def stata(stata):
    stata.run(r"matrix A = (4, 2, 1 \ 2, 3, 0 \ 1, 0, 9)")
    return stata


@pytest.mark.parametrize(
    ("expression", "expected"),
    {
        "cholesky(A)*cholesky(A)'": A, "inv(A)*A": np.eye(3), "syminv(A)": np.linalg.inv(A),
        "sweep(sweep(sweep(A, 1), 2), 3)": np.linalg.inv(A), "I(2) + J(2, 2, 1)": [[2, 1], [1, 2]],
        "diag(vecdiag(A))": np.diag([4, 3, 9]), "hadamard(A, A)": A * A, "det(A)": [[69]],
        "vec(A[1..2, 2...])'": [[2, 3, 1, 0]], "vech(A)'": [[4, 2, 1, 3, 0, 9]],
        "corr(A)[1, 3]": [[1 / 6]], "trace(A)*I(1)": [[16]], "A[1, 1...]/2": A[:1] / 2,
        "(nullmat(none), 1, -2)": [[1, -2]], "I(2)#(1, 2)": [[1, 2, 0, 0], [0, 0, 1, 2]],
        'rowsof(A), colnumb(A, "c3"), el(A, 2, 1)': [[3, 3, 2]],
        "issymmetric(A), matmissing(A), mreldif(A, 0*A)": [[1, 0, 9]],
    }.items(),
)  # fmt: skip
def test_values(stata, expression, expected):
    np.testing.assert_allclose(stata.matrix(expression), expected, atol=1e-13)


def test_invsym_of_a_singular_matrix_is_a_generalized_inverse_with_zero_rows(stata):
    stata.run(r"matrix X = (1, .1, 1.1 \ 1, .7, 1.7 \ 1, .3, 1.3 \ 1, .9, 1.9)")
    product, inverse = stata.matrix("X'*X"), stata.matrix("invsym(X'*X)")
    np.testing.assert_allclose(product @ inverse @ product, product)
    assert stata.value("diag0cnt(invsym(X'*X))") == 1


def test_names_of_results(stata):
    def names(expression):
        matrix = evaluate_matrix(stata._session, expression)
        return " ".join(map(str, matrix.rows + matrix.cols))

    assert names("inv(A[1..2, 1..2])") == "c1 c2 r1 r2"
    assert names("vec(A[1..2, 1..1])") == "c1:r1 c1:r2 c1"
    assert names("diag(A[1, 2..3])") == "c2 c3 c2 c3"


def test_matuniform_fills_row_by_row_and_get_reads_the_fit(stata):
    stata.run("set seed 42")
    np.testing.assert_allclose(stata.matrix("matuniform(2, 2)")[0], [0.75515553, 0.63903139])
    stata.fails("matrix b = get(_b)", 301)
    stata.load(y=[1, 3, 4], x=[0, 1, 2])
    stata.run("regress y x")
    np.testing.assert_array_equal(stata.matrix("get(VCE)"), stata.matrix("e(V)"))


@pytest.mark.parametrize(
    ("expression", "rc"),
    {
        "cholesky(-A)": 506, r"cholesky((1, 2 \ 3, 9))": 505, "cholesky(J(2, 2, .))": 504,
        "inv(J(2, 2, 1))": 504, "inv(J(2, 3, 1))": 503, "diag(A)": 503, "A + I(2)": 503,
        "corr(0*A)": 508, "J(0, 1, 1)": 198, "J(1e9, 1e9, 1)": 909, "A[4, 1..2]": 503,
    }.items(),
)  # fmt: skip
def test_errors(stata, expression, rc):
    stata.fails(f"matrix B = {expression}", rc)


def test_a_variable_does_not_stand_in_for_a_missing_matrix(stata):
    stata.load(bmi=[20.0, 1.0])
    stata.fails("display b[1, 1]", 111, "b not found")
    stata.fails("display rowsof(bmi)", 111)
    stata.fails("display inv(A)", 509)
    stata.run("generate e = A[_n + 2, 3]")
    np.testing.assert_array_equal(stata.column("e"), [9, np.nan])
