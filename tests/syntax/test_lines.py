import pytest

from pystatml import StataError
from pystatml.syntax.statements import read_statements


def outline(statements):
    return [
        (s.text, outline(s.body)) if s.body is not None else s.text
        for s in statements
        if s.text or s.body is not None
    ]


def read(text):
    return outline(read_statements(text.split("\n"), "a.do"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("* it's a \"comment\na // b\n// c", ["a"]),
        ("a /* b /* nested */ \n c */ d", ["a  d"]),
        ("a ///  why\n b", ["a  b"]),
        ("* comment ///\n continued\na", ["a"]),
        ('a "x // y /* z" http://host', ['a "x // y /* z" http://host']),
        ('a `"x `"y"\' // z"\' // gone', ['a `"x `"y"\' // z"\'']),
        ("a\tb\r\nc\r", ["a b", "c"]),
        ('#delimit ;\na\nb ";"; c;\n* x\ny;\n#d cr\nd; e', ['a b ";"', "c", "d; e"]),
        ("if a {\nb\n} else {\nc\n}", [("if a", ["b"]), ("else", ["c"])]),
        ("if `a'==0 { exit }", [("if `a'==0", ["exit"])]),
        ('if a {di "}" ${b}} else { c }', [("if a", ['di "}" ${b}']), ("else", ["c"])]),
        ("qui nl (y = {a}*x)", ["qui nl (y = {a}*x)"]),
        ("local a {b}", ["local a {b}"]),
        (
            "program p\nqui {\na\n}\nend\nprogram drop p",
            [("program p", [("qui", ["a"])]), "program drop p"],
        ),
        ("mata:\nif (a) {\nend", [("mata:", ["if (a) {"])]),
    ],
)
def test_statements(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "rc", "saying"),
    [
        ("a\nif b {\nc", 612, "a.do, line 2"),
        ("program p\na", 612, "`end` is missing"),
        ("#delimit ;\na", 612, "semicolon"),
        ("a\n}", 199, "line 2"),
        ("qui {\n" * 200, 1000, "nested"),
        ("a\n" + "`" * 200, 1000, "line 2"),
    ],
)
def test_malformed_files(text, rc, saying):
    with pytest.raises(StataError) as caught:
        read(text)
    assert caught.value.rc == rc
    assert saying in str(caught.value)


def test_a_statement_knows_its_first_line():
    statements = read_statements(["", "a ///", "b", "/* x", "*/ c"])
    assert [s.line for s in statements if s.text] == [2, 5]
