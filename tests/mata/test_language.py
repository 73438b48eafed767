import numpy as np
import pytest
from numpy.testing import assert_array_equal

NAN = np.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2 + 2^-1", -3.5),
        ("2^3^2", 64),
        ("floor(49 * 1 / 49)", 1),
        ("(1, 2) :- 1 + (10, 20)", [[10, 21]]),
        ("(1 \\ 2) * 1 :/ (1, 2)", [[1, 0.5], [2, 1]]),
        ("(8, 4) :/ 4 / 2", [[4, 2]]),
        ("(1 :== 1, 2 > 3 \\ 1..2)", [[1, 0], [1, 2]]),
        ("(1 \\ 2)'(3 \\ 4)", 11),
        ("3::1", [[3], [2], [1]]),
        ("(1, 2) # (1 \\ 10)", [[1, 2], [10, 20]]),
        ("J(0, 2, .) \\ (1, 2)", [[1, 2]]),
        ("(1, 2) == (1, 2), (1, 2) == (1 \\ 2), (1, 2) < (2, 2)", [[1, 0, 0]]),
        (
            ". > 1e300, .a > ., .a == .a, .a + 1 == ., . == .a, 1 < ., . < .",
            [[1, 1, 1, 1, 0, 1, 0]],
        ),
        ("1 / 0, 1e300 * 1e300, 1 / (1e300 * 1e300), (-8)^.5, .^0", [[NAN] * 5]),
        ("1 :/ exp((1000, 0))", [[NAN, 1]]),
        ("(1, ., .b) :>= .", [[0, 1, 1]]),
        ("!(0, 2), (1, 0) :& 1, (0, 0) :| (0, .)", [[1, 0, 1, 0, 0, 1]]),
        ("0 ? 1 : 0 ? 2 : 3", 3),
        ("1x+4, 1.8x-1, 2d2", [[16, 0.75, 200]]),
        ('2 * "ab" + `"c"d"\'', 'ababc"d'),
        ('("a", "b") :+ "x"', [["ax", "bx"]]),
        ('"http://x" // a comment', "http://x"),
        ("x = 1 +\n2 /* over\nlines */ + 3\nx", 6),
    ],
)
def test_operators(mata, text, expected):
    assert_array_equal(mata(text), expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A[2, .]", [[4, 5, 6]]),
        ("A[(2 \\ 1), (3, 1)]", [[6, 4], [3, 1]]),
        ("A[, 3..2]", [[3, 2], [6, 5]]),
        ("A[|1, 2 \\ ., .|]", [[2, 3], [5, 6]]),
        ("A[|2, .|]", [[4, 5, 6]]),
        ("A[1, ][(3 \\ 1)]", [[3, 1]]),
        ("vec(A)[|2 \\ 3|]", [[4], [2]]),
        ("rows(A[J(0, 1, .), ])", 0),
        ("x = 7\nx[J(2, 1, 1)]", [[7], [7]]),
        ("B = A'\nB[1, 1] = 0\nA[1, 1]", 1),
        ("B = A[1, .]\nA[1, 1] = 0\nB[1]", 1),
        ("A[., (1, 3)] = A[., (3, 1)]\nA[1, .]", [[3, 2, 1]]),
        ("A[|1, 1 \\ 2, 1|] = 8 \\ 9\nA[2, 1]++\nA[., 1]", [[8], [10]]),
        ("(t = J(1, 2, 0))[2] = 5\nt", [[0, 5]]),
        ("i = 1\nA[1, i++], i, ++i", [[1, 2, 3]]),
    ],
)
def test_subscripts(mata, text, expected):
    assert_array_equal(mata("A = 1, 2, 3 \\ 4, 5, 6\n" + text), expected)


def test_loops(mata):
    assert mata("""
        s = 0
        for (i = 1; i <= 10; i++) {
            if (mod(i, 2)) continue
            else if (i > 6) break
            s = s + i
        }
        k = 0
        do {
            if (++k < 3) continue
            s = s + 100
        } while (k < 4)
        while (k--) s++
        s""") == 12 + 200 + 4  # fmt: skip


def test_arguments_go_by_reference_through_functions_defined_later_and_recursion(mata):
    result = mata("""
        void outer(x, n) {
            if (n) outer(x, n - 1)
            else inner(x)
        }
        void inner(y) y[1] = y[1] + 1
        a = b = (1, 2)
        outer(a, 3)
        outer(b[.], 0)
        a, b""")
    assert_array_equal(result, [[2, 2, 1, 2]])


def test_a_function_follows_the_new_definition_of_one_that_it_calls(mata):
    assert mata("function g(x) return(x)\nfunction f(x) return(g(x))\nf(1)") == 1
    assert mata("mata drop g()\nfunction g(x) return(++x)\na = 1\nf(a) * 10 + a") == 22


def test_a_scalar_may_become_a_matrix_anywhere(mata):
    result = mata("""
        function grown()
        {
            real scalar a, b, c, d
            a = b = c = 1
            d = 1
            for (i = 1; i <= 3; i++) {
                c = b * 2
                b = a + a
                if (i == 1) a = 1, 2
            }
            if (0) never = 1
            sqrt(d = (4, 9))
            return((c, sqrt(d) - d, rows(never * 2)))
        }
        grown()""")
    assert_array_equal(result, [[4, 8, -2, -6, 0]])


def test_pointers_and_structures(mata):
    result = mata("""
        struct leaf {
            real rowvector v
        }
        struct node {
            struct leaf scalar own
            pointer(struct node scalar) scalar next
        }
        void grow(struct leaf scalar it) it.v = it.v, 1
        function trial()
        {
            struct node vector n
            n = node(2)
            grow(n[1].own)
            n[2].next = &n[1]
            n[2].next->own.v = 5, 5
            x = 1
            p = &x, &(pi()), NULL
            *p[1] = 9
            return((cols(n[1].own.v), cols(n[2].own.v), x, *p[2], p[3] == NULL, p[1] == &x))
        }
        trial()""")
    assert_array_equal(result, [[2, 0, 9, np.pi, 1, 1]])


@pytest.mark.parametrize(
    ("text", "rc", "saying"),
    [
        ("(1, 2) :+ (1 \\ 2)", 3200, "1 x 2 and 2 x 1"),
        ("x = I(2); x[1, .] = 0", 3200, "conformability"),
        ("I(2)[3]", 3301, "subscript invalid"),
        ("I(2)[0, 1]", 3301, "subscript invalid"),
        ("(1, 2)[|1 \\ 3|]", 3301, "subscript invalid"),
        ('x = "a"; x, 1', 3250, "type mismatch"),
        ('x = (1, 2); x[1] = "a"', 3250, "type mismatch"),
        ("if ((1, 1)) 1", 3200, "real scalar"),
        ("cholesky((1, 2))", 3205, "cholesky():  3205  square matrix required"),
        ("rows()", 3001, "expected 1 arguments but received 0"),
        ("void f(real scalar x) x; f((1, 2))", 3204, "f():  3204"),
        ("string scalar f() return(1); f()", 3254, "f():  3254"),
        ('void f() _error(3300, "no good"); f()', 3300, "f():  3300  no good"),
        ("void f() 1; void f() 2", 3000, "f() already exists"),
        ("*NULL", 3120, "NULL pointer"),
        ("nosuch(1)", 3499, "nosuch() not found"),
        ("exit(459)", 459, ""),
        ("1 +* ", 3000, "invalid expression"),
        ("fft(1)", 198, "Mata function fft() is not supported"),
        ("class a { }", 198, "class programming is not supported"),
        ("1 + 2i", 198, "complex numbers is not supported"),
        ("goto done", 3000, "label done not found"),
    ],
)
def test_errors(stata, text, rc, saying):
    stata.fails(f"mata: {text}", rc, saying)


def test_display(stata):
    assert stata.run("mata: (1.5, -2 \\ 1000, .)").splitlines()[-5:] == [
        "          1      2",
        "    +---------------+",
        "  1 |   1.5     -2  |",
        "  2 |  1000      .  |",
        "    +---------------+",
    ]
    assert "[symmetric]" in stata.run("mata: I(2)")
    assert max(map(len, stata.run("mata: (1..40) / 3").splitlines())) < 80
