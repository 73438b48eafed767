import numpy as np
import pytest

KNOWN = {
    "2^3^2": 64, "-2^2": -4, "2^-1": 0.5, "[1 + 2]*3": 9, "!0 + 1": 2, "1 < 2 < 2": 1,
    "1 | 0 & 0": 1, "1/0 == .": 1, "1/(1/0) == .": 1, "1/exp(1000) == .": 1, ".a + 1 == .": 1,
    ".z > .a & .a > . & . > 1e300": 1, ".^0 == .": 1, "1^. == .": 1, "(-8)^(1/3) == .": 1,
    "0*(1e200*1e200) == .": 1, "1 ~= 2": 1, "1.8X+001": 3, "1d2 + 1.5e-1": 100.15, "!.": 0,
    '"B" < "a"': 1, "1.5e+400 == .": 1,
}  # fmt: skip


@pytest.mark.parametrize(("expression", "expected"), KNOWN.items())
def test_known_values(stata, expression, expected):
    assert stata.value(expression) == expected


@pytest.mark.parametrize(
    ("expression", "rc", "saying"),
    [
        ('1 + "a"', 109, "operator +"),
        ('"a" == 1', 109, "compared"),
        ('!"a"', 109, "neither true"),
        ("(1 + 2", 132, "too few"),
        ("1 + 2)", 132, "too many"),
        ("1.5 2.5", 198, "2.5 was not expected"),
        ("nothing", 111, "nothing not found"),
        ("(" * 300 + "1" + ")" * 300, 130, "too long"),
    ],
)
def test_errors(stata, expression, rc, saying):
    stata.run("set obs 1")
    stata.fails(f"generate x = {expression}", rc, saying)


def test_time_series_operators_respect_gaps_and_panels(stata):
    stata.load(id=[1, 1, 1, 2, 2], t=[1, 2, 4, 5, 6], x=[1, 3, 7, 20, 50])
    stata.run("xtset id t")
    nan = np.nan
    for name, (operator, expected) in enumerate({
        "L": [nan, 1, nan, nan, 20], "F2": [nan, 7, nan, nan, nan], "D": [nan, 2, nan, nan, 30],
        "S2": [nan, nan, 4, nan, nan], "FD": [2, nan, nan, 30, nan], "3": [0, 1, 0, 0, 0],
    }.items()):  # fmt: skip
        stata.run(f"generate v{name} = {operator}.x")
        np.testing.assert_array_equal(stata.column(f"v{name}"), expected)
    stata.run("replace x = 2*L.x if L.x < .")
    assert stata.column("x").tolist() == [1, 2, 7, 20, 40]


def test_a_variable_comes_before_a_scalar(stata):
    stata.load(xray=[5, 6])
    stata.run("scalar x = 1")
    assert [stata.value(text) for text in ("x", "scalar(x)", "x[2]", "x[_N]")] == [5, 1, 6, 6]


def test_a_loop_counter_is_not_parsed_again(stata, monkeypatch):
    from pystatml.syntax import expressions

    parsers, parser = [], expressions._Parser
    monkeypatch.setattr(expressions, "_Parser", lambda *given: parsers.append(1) or parser(*given))
    stata.run("scalar a = 0\nforvalues i = 100/299 {\nif `i' > 0 scalar a = a + `i' * 2\n}")
    assert stata.value("a") == 2 * sum(range(100, 300))
    assert len(parsers) < 10


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("tm(1960-3) + 1", 3),
        ("1e-2 + 1E-2 + 1d+1", 10.02),
        ("1.ax+001 + 1", 4.25),
        ("td(2 jan 1960)", 1),
    ],
)
def test_digits_that_are_no_numbers_stay_in_place(stata, text, value):
    stata.run(f"set obs 1\ngenerate double x = {text} if 2 > 1")
    assert [stata.value(text), stata.value("x")] == pytest.approx([value] * 2)


def test_lags_follow_a_change_of_the_time_variable(stata):
    stata.load(t=[1, 2, 3], x=[5, 6, 7])
    stata.run("tsset t\ngenerate a = L.x\nreplace t = 4 in 3\ngenerate b = L.x")
    assert stata.value("a[3]") == 6 and stata.value("missing(b[3]) & b[2] == 5")
