"""Text files as editors, spreadsheets and web pages leave them, in every command that reads one."""

import re
from pathlib import Path

import click
import pytest

from pystatml import Session
from pystatml.cli.outputs import Outputs

FIT = 'set obs 5\ngenerate y = _n^2\ngenerate x = _n\nlabel variable x "Größe"\nregress y x'


@pytest.fixture
def say(stata, capsys):
    """Runs commands in a session that prints, and gives what they printed."""
    session = Session()

    def run(commands):
        session.run(commands)
        return capsys.readouterr().out

    run.session = session
    return run


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("```csv\na,b\n1,2\n3,4\n```\n", "import delimited t.txt"),
        ("\n~~~\na;b\n1;2\n3;4\n~~~", "insheet using t.txt"),
        ("```\na,b\n1,2\n3,4\n```\n", "import delimited t.txt, varnames(2)"),
        ("```\n1 2\n3 4\n```\n", "infile a b using t.txt"),
        ("Wages\t\n\t\n1\t2\n3\t4\n", "infile a b using t.txt"),
        ("a\xa0\xa0b\n1\xa0 2\n3\xa0\xa04\n", "import delimited t.txt"),
        ('a,\xa0b,\xa0c\n1,\xa02,\xa0"x, y"\n3,\xa04,\xa0z\n', "import delimited t.txt"),
    ],
)
def test_what_surrounds_a_table_is_no_part_of_it(stata, text, command):
    write("t.txt", text)
    stata.run(command)
    assert (stata.column("a").tolist(), stata.column("b").tolist()) == ([1, 3], [2, 4])


@pytest.mark.parametrize(
    ("cell", "value"),
    [("(1,234.5)", -1234.5), ("12.5-", -12.5), ("$1,200", 1200), ("€3", 3), ("50%", 0.5)],
)
def test_the_cure_in_a_note_gives_the_number(say, cell, value):
    write("t.csv", f'id,X\n1,"{cell}"\n2,7\n')
    cure = re.search("to convert it, (.*)", say("import delimited t.csv, case(preserve)"))[1]
    say(cure.replace(", then ", "\n"))
    assert say.session.to_pandas()["X"][0] == value


@pytest.mark.parametrize(
    ("text", "command", "note"),
    [
        ("a,b\n1,..\n2,3\n", "import delimited", "numericcols(2) reads it as missing"),
        ("a,b\n1,2\n2,3\nTotal,5\n", "import delimited", "rowrange() if that last row is a total"),
        ("a,b\nx,2\ny,3\nSource: WDI,\n", "import delimited", "looks like a footnote"),
        ("a,b\n1,x\n2,x \n", "import delimited", "replace b = strtrim(b)"),
        ("1 (2.5)\n", "infile a b using", "read str20 b; then replace b = subinstr"),
        ("1\tNew York\n", "infile a str9 b using", '"New York" was cut at its blanks'),
    ],
)
def test_a_note_names_the_cure(say, text, command, note):
    write("t.txt", text)
    assert note in say(f"{command} t.txt")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("t.txt", "type t.txt"),
        ("t.txt", "file open h using t.txt, read"),
        ("t.txt", 'mata: cat("t.txt")'),
        ("mine.sthlp", "help mine"),
        ("mine.pkg", "net describe mine, from(.)"),
    ],
)
def test_a_garbled_code_page_gets_a_note(say, name, command):
    write(name, "d 工资收入\nf mine.ado\n", "gbk")
    assert f"{name} is not UTF-8, and its text looks garbled" in say(command)


@pytest.mark.parametrize("encoding", ["gbk", "cp1251", "shift_jis"])
def test_outreg2_leaves_a_table_that_it_would_garble(stata, encoding):
    stata.run(f'{FIT}\nlabel variable x "Доход"\noutreg2 using o.txt, label')
    write("o.txt", Path("o.txt").read_text("utf-8"), encoding)
    saved = Path("o.txt").read_bytes()
    stata.fails("outreg2 using o.txt, label", 610, "save it as UTF-8")
    assert Path("o.txt").read_bytes() == saved


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
@pytest.mark.parametrize("command", ["esttab using t.csv, label", "collect export t.md,"])
def test_an_appended_table_takes_the_form_of_the_file(stata, encoding, command):
    name = re.search(r"t\.\w+", command)[0]
    stata.run(f"{FIT}\netable")
    write(name, "Café\n")
    stata.run(f"{command} append")
    clean = Path(name).read_text("utf-8")
    write(name, "Café\r\n", encoding)
    stata.run(f"{command} append")
    assert Path(name).read_bytes().decode(encoding) == clean.replace("\n", "\r\n")


def test_an_appended_table_starts_a_line(stata):
    write("t.csv", "last")
    stata.run(f"{FIT}\nesttab using t.csv, append")
    assert Path("t.csv").read_text("utf-8").startswith("last\n")


@pytest.mark.parametrize(
    "commands",
    [
        'file open h using t.log, write append\nfile write h "é"',
        'mata: fwrite(fopen("t.log", "a"), "é")',
        'log using t.log, append nomsg\ndisplay "é"\nlog close',
    ],
)
def test_text_added_to_utf16_is_utf16(say, commands):
    write("t.log", "old\n", "utf-16")
    say(commands)
    assert re.match("(?s)old\n.*é", Path("t.log").read_text("utf-16"))


def test_a_mata_source_with_no_break_spaces_is_found(say):
    write("twice.mata", "mata:\nreal\xa0scalar\xa0twice(real scalar n) return(2 * n)\nend\n")
    write("twice.mo", "compiled")
    assert say("mata: twice(21)").split() == ["42"]


def test_the_log_spares_data_that_an_inner_do_file_reads(stata):
    write("d.txt", "a,b\n1,2\n")
    write("outer.do", "error 1\ndo inner\n")
    write("inner.do", "import delimited d.txt\ndo outer\n")
    with pytest.raises(click.UsageError, match="d.txt is a script or data"):
        Outputs(["d.txt"], None, [], lambda: "do outer")
