import pytest

from pystatml import StataError
from pystatml.syntax.declarations import Prefix, Subcommands, declares, syntax_of
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.option_tables import declared_options
from pystatml.syntax.options import parse_options

TABLE = """
    Link({LOGit|PRobit}[,more])  -- The link (see above), with a * in its text.
                          -- By default it is logit.
    at(atspec...) NOCONStant
"""


def test_a_table_holds_its_lines_for_the_manual():
    link, at, constant = declared_options(TABLE)
    assert link.description == "The link (see above), with a * in its text. By default it is logit."
    assert (at.repeats, at.description, constant.argument) == (True, "", None)


def test_keywords_are_expanded_or_refused_as_the_options_are_parsed():
    assert parse_options("l(pr, more) at(1) at(2)", TABLE).keyword("link") == "probit"
    assert parse_options("", TABLE).keyword("link", "logit") == "logit"
    for text in ("link(ologit)", "other"):
        with pytest.raises(StataError):
            parse_options(text, TABLE)


def test_a_declared_syntax_judges_text_without_data():
    @declares(Subcommands("tool", {"LIst": Grammar("", "all"), "run": Prefix(Grammar("", "fast"))}))
    def tool(session, call): ...

    syntax_of(tool).check("li, all")
    syntax_of(tool).check("run, fast: regress y x")
    for text in ("list, fast", "run, fast", "other"):
        with pytest.raises(StataError):
            syntax_of(tool).check(text)


def test_nothing_follows_a_keyword_unless_the_table_says_so():
    with pytest.raises(StataError, match="log 2 not allowed"):
        parse_options("link(log 2)", "link({log|probit})")
