import pytest

from pystatml import StataError
from pystatml.syntax import abbreviations, scan


def test_separators_inside_quotes_and_brackets_do_not_split():
    assert scan.split('a(1,2), "b,c", `"d"e,"\', f[1,1]', ",") == [
        "a(1,2)",
        '"b,c"',
        '`"d"e,"\'',
        "f[1,1]",
    ]
    assert scan.partition("a (b:c)", ":") == ("a (b:c)", None)


def test_lists_tolerate_lone_quotes_and_brackets():
    assert scan.list_items('a "b c""d" (e 5" `"f "g""\'')[:4] == ["a", "b c", "d", "(e"]
    assert scan.list_items('a "b') == ["a", '"b']


@pytest.mark.parametrize("text", ["", "a b", 'say "so"', '`"x"\''])
def test_quoting_is_undone(text):
    assert scan.unquote(scan.quoted(text)) == text


@pytest.mark.parametrize(("text", "rc"), [("(a", 132), ("a)", 132), ('"a', 198)])
def test_unbalanced_text(text, rc):
    with pytest.raises(StataError) as caught:
        scan.outline(text)
    assert caught.value.rc == rc


def test_abbreviations():
    assert abbreviations.spellings("noCONStant") == (
        "nocons",
        "noconst",
        "noconsta",
        "noconstan",
        "noconstant",
    )
    assert abbreviations.expand("dro", "drop List") is None
