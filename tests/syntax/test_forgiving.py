"""What Stata lets pass in any command: parentheses, empty options, the dot of a pasted log."""

import pytest

from pystatml.errors import StataError
from pystatml.syntax.options import parse_options
from pystatml.syntax.statements import read_statements
from pystatml.syntax.varlists import name_patterns, parse_terms


@pytest.mark.parametrize("text", ["(a b-c)", "a (b-c)", "(a)(b - c)", "((a) b-c)"])
def test_parentheses_in_a_varlist_mean_nothing(text):
    assert name_patterns(text) == ["a", "b-c"]


def test_an_open_parenthesis_is_refused():
    with pytest.raises(StataError):
        name_patterns("a (b")


@pytest.mark.parametrize(
    ("text", "names"),
    [("D(y x)", ["D.y", "D.x"]), ("L2(y) x", ["L2.y", "x"]), ("L(1/2).y", ["L.y", "L2.y"])],
)
def test_an_operator_before_parentheses_needs_no_dot(text, names):
    assert [term[0].name for term in parse_terms(text, lambda name: [name])] == names


def test_an_empty_option_counts_as_not_given_unless_it_repeats():
    options = parse_options("cl() link( ) at() at(x=1)", "CLuster() link({a|b}) at(...)")
    assert list(options) == ["at"]
    assert options.every("at") == ["", "x=1"]
    with pytest.raises(StataError, match="option other"):
        parse_options("other()", "CLuster()")


def test_a_pasted_log_loses_its_prompts_but_data_keep_their_dots():
    log = [". . sum x", ". * a note", ". forv i = 1/2 {", "  2. di 1", "  3. }", ". input a b"]
    first, note, loop, data = read_statements([*log, ". 2", "end"])
    assert (first.text, note.text, loop.text) == ("sum x", "", "forv i = 1/2")
    assert [line.text for line in (*loop.body, *data.body)] == ["di 1", ". 2"]
