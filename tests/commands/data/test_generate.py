import math
import operator
import random

import numpy as np
import pytest

from pystatml.runtime import assignment

NAN = math.nan


def kind(stata, name):
    return stata._session.data[name].kind


def test_generate_rounds_to_the_type(stata):
    stata.run('set obs 2\ngenerate f = .1\ngenerate byte b = 99.9*_n\ngenerate s = "é"*_n')
    assert stata.column("f")[0] == np.float32(0.1)
    np.testing.assert_array_equal(stata.column("b"), [99, NAN])
    assert kind(stata, "s") == "str4"
    assert stata.run("generate m = .a in 1, before(f)") == "(2 missing values generated)\n"
    assert list(stata._session.data.variables)[0] == "m"
    assert stata.value("m[1] == .a & m[2] == .") == 1


@pytest.mark.parametrize(
    ("start", "value", "end"),
    [
        ("byte", "101", "int"), ("byte", "40000", "long"), ("int", "3e9", "double"),
        ("byte", ".5", "float"), ("long", ".5", "double"), ("float", "1e39", "double"),
        ("float", "16777217", "float"), ("byte", ".z", "byte"),
        ("byte", "cond(_n == 1, 16777217, .5)", "double"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("rows", ["", "in 1"])
def test_replace_promotes(stata, start, value, end, rows):
    stata.run(f"set obs 2\ngenerate {start} x = 1\nreplace x = {value} {rows}")
    stata.run(f"replace x = {value} in 2" if rows else "")
    assert kind(stata, "x") == end


def test_replace_reports_and_keeps_the_sort_order_when_nothing_changes(stata):
    stata.load(x=[1, 2, 3], s=["a", "b", "c"])
    stata.run("sort s x")
    assert stata.run("replace s = s\nreplace x = x") == "(0 real changes made)\n" * 2
    assert stata._session.data.sorted_by == ("s", "x")
    assert stata.run("replace x = 500 in 1, nopromote") == "(1 real change made, 1 to missing)\n"
    assert "s was str1 now str3" in stata.run("replace s = s[_n-1] + s")
    assert stata.column("s").tolist() == ["a", "ab", "abc"]


def test_a_long_recursion_and_a_random_walk(stata):
    rows = 3 * assignment.MOST_PASSES
    stata.run(f"set obs {rows}\ngenerate int x = 1\nreplace x = x[_n-1] + 500 in 2/l")
    assert (stata.column("x")[-1], kind(stata, "x")) == (500 * rows - 499, "long")
    stata.run("set seed 1\ngenerate double total = sum(rnormal())\ngenerate double walk = 0")
    stata.run("set seed 1\nreplace walk = cond(_n > 1, walk[_n-1], 0) + rnormal()")
    np.testing.assert_array_equal(stata.column("walk"), stata.column("total"))


def test_decimals_in_the_expression_and_the_condition_keep_their_places(stata):
    stata.load(x=[1, 2, 3])
    stata.run("generate double y = 0")
    for scale, limit in (("1.5", "2.5"), ("2.25", "1.5")):
        stata.run(f"replace y = x*{scale} + .5 if x < {limit}")
    assert stata.column("y").tolist() == [2.75, 3.5, 0]


@pytest.mark.parametrize(
    ("command", "rc"),
    {
        "generate x = 1": 110, "generate 1.5 = 1.5": 198, "generate y": 198, "replace z = 1": 111,
        'generate int y = "a"': 109, 'replace x = "a"': 109, 'replace x = "a" in 1': 109,
        "replace x = 1 in 9": 198, "bysort x: replace x = 1 in 1": 190, "generate a b = 1": 103,
    }.items(),
)  # fmt: skip
def test_errors_leave_the_data_alone(stata, command, rc):
    stata.load(x=[2, 1])
    stata.fails(command, rc)
    assert stata.to_pandas().to_dict("list") == {"x": [2, 1]}


# A plain interpreter that does one row at a time. A term is its text, and a function of the
# columns, the row, the bounds of the row's group and the running sums.


def as_missing(operation, *values):
    try:
        result = operation(*values)
    except (ArithmeticError, ValueError):
        return NAN
    return result if abs(result) < 2.0**1023 else NAN


def order(value):
    return math.inf if value != value else value


OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "<": lambda a, b: float(order(a) < order(b)), "==": lambda a, b: float(order(a) == order(b)),
    "&": lambda a, b: float(a != 0 and b != 0), "|": lambda a, b: float(a != 0 or b != 0),
}  # fmt: skip


def leaf(dice):
    name, number = dice.choice("xxy"), dice.choice([0, 1, 2, 0.5, 2.25])
    return dice.choice([
        (name, lambda data, row, span, sums: data[name][row]),
        (str(number), lambda *_: float(number)),
        (".", lambda *_: NAN),
        ("_n", lambda data, row, span, sums: row - span.start + 1.0),
        ("_N", lambda data, row, span, sums: float(len(span))),
        subscript(name, "_n - 1", lambda data, row, span, sums: row - span.start),
        subscript(name, "_n + 1", lambda data, row, span, sums: row - span.start + 2),
    ])  # fmt: skip


def subscript(name, text, position):
    def read(data, row, span, sums):
        place = position(data, row, span, sums)
        return data[name][span[int(place) - 1]] if 1 <= place < len(span) + 1 else NAN

    return f"{name}[{text}]", read


def term(dice, depth):
    if not depth:
        return leaf(dice)
    (a, first), (b, second), (c, third) = (term(dice, dice.randrange(depth)) for _ in range(3))
    symbol = dice.choice(list(OPERATORS))

    def running_sum(data, row, span, sums):
        value, key = first(data, row, span, sums), (running_sum, span)
        sums[key] = sums.get(key, 0.0) + (value if value == value else 0.0)
        return sums[key]

    def chosen(*at):
        test, if_true, if_false = first(*at), second(*at), third(*at)
        return if_true if test != 0 else if_false

    binary = (
        f"({a} {symbol} {b})",
        lambda *at: as_missing(OPERATORS[symbol], first(*at), second(*at)),
    )
    return dice.choice([
        binary, binary, binary, subscript(dice.choice("xy"), a, first), (f"sum({a})", running_sum),
        (f"sqrt({a})", lambda *at: as_missing(math.sqrt, first(*at))),
        (f"cond({a}, {b}, {c})", chosen),
    ])  # fmt: skip


@pytest.mark.parametrize("passes", [assignment.MOST_PASSES, 1])
def test_replace_agrees_with_a_row_by_row_interpreter(stata, monkeypatch, passes):
    monkeypatch.setattr(assignment, "MOST_PASSES", passes)
    dice = random.Random(passes)
    for _ in range(400):
        data = {name: [dice.choice([NAN, 0, 1, 2, 3, -1.5]) for _ in range(9)] for name in "xy"}
        storage, layout = dice.choice(["float", "double"]), dice.choice(["all", "by", "in"])
        stata.load(start=data["x"], y=data["y"], g=[1, 1, 1, 1, 2, 3, 3, 3, 3])
        (text, value), (if_text, condition) = term(dice, 3), term(dice, 2)
        prefix, suffix = {"all": ("", ""), "by": ("bysort g:", ""), "in": ("", "in 3/8")}[layout]
        command = f"{prefix} replace x = {text} if {if_text} {suffix}"
        stata.run(f"generate {storage} x = start\n{command}")
        sums = {}
        for span in [range(4), range(4, 5), range(5, 9)] if layout == "by" else [range(9)]:
            for row in range(2, 8) if layout == "in" else span:
                if condition(data, row, span, sums) != 0:
                    new = value(data, row, span, sums)
                    data["x"][row] = float(np.float32(new)) if storage == "float" else new
        np.testing.assert_array_equal(stata.column("x"), data["x"], command)
