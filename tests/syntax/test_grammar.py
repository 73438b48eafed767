import pytest

from pystatml.errors import StataError
from pystatml.syntax.grammar import Grammar, Weight

GRAMMAR = Grammar("main = if in using aweight fweight", "Level() noCONStant AT(...)")


def test_the_parts_come_in_any_order():
    parsed = GRAMMAR.parse('y = f(a, b) [fw=w*2] if s == "in, if" in 1/5, l(90) nocons')
    assert (parsed.main, parsed.expression, parsed.range) == ("y", "f(a, b)", "1/5")
    assert (parsed.condition, parsed.weight) == ('s == "in, if"', Weight("fweight", "w*2"))
    assert parsed.options.real("level", 95) == 90 and "noconstant" in parsed.options


def test_a_second_comma_returns_to_the_main_part():
    parsed = GRAMMAR.parse("y, at(1), if x, at(2)")
    assert (parsed.condition, parsed.options.every("at")) == ("x", ["1", "2"])


@pytest.mark.parametrize("text", ["y []", "y [ ] if x", "y if x[w==1]"])
def test_brackets_that_hold_no_weight(text):
    assert GRAMMAR.parse(text).weight is None and GRAMMAR.parse(text).main == "y"


@pytest.mark.parametrize(
    ("text", "rc", "saying"),
    [
        ("y [pw=w]", 101, "pweights not allowed"),
        ("y, levl(9)", 198, "Did you mean level?"),
        ("y, level", 198, "takes an argument"),
        ("y, level(1) l(2)", 198, "more than once"),
        ("y if (x", 132, "too few"),
    ],
)
def test_what_is_not_listed_is_refused(text, rc, saying):
    with pytest.raises(StataError) as caught:
        GRAMMAR.parse(text)
    assert caught.value.rc == rc and saying in str(caught.value)
