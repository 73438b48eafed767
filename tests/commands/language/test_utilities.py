import re
from pathlib import Path

import pytest

from pystatml.commands.help import Entry
from pystatml.commands.table import COMMANDS

CONFIRMATIONS = {
    "variable x s": 0, "v none": 111, "numeric variable s": 7, "string var s": 0, "byte v x": 0,
    "float variable x": 7, "str# variable s": 0, "new variable x": 110, "new v a b": 0,
    "variable lo": 0, "variable lo, exact": 111, "variable": 7, "number 1e3": 0, "number a": 7,
    "integer number 1.5": 7, "integer n -2": 0, "file a.txt": 0, "file b.txt": 601,
    "new file a.txt": 602, "new file none/a": 603, "existence": 6, "e a": 0, "names a _b": 0,
    "name 1a": 7, "format %9.2f": 0, "string format %9.2f": 7, "date format %td": 0,
    "matrix M": 0, "matrix e(b)": 111, "scalar M": 111, "new number 1": 198,
}  # fmt: skip


def test_confirm(stata):
    stata.load(x=[1], s=["a"], long_name=[1])
    stata.run("matrix M = (1)")
    Path("a.txt").touch()
    codes = {text: int(stata.run(f"capture confirm {text}\ndisplay _rc")) for text in CONFIRMATIONS}
    assert codes == CONFIRMATIONS


def test_assert(stata):
    stata.fails("assert 1 == 2", 9, "assertion is false")
    stata.load(g=[1, 1, 2], x=[1, 2, 1])
    stata.run("bysort g: assert x == _n\nassert x == 1 if g == 2\nassert 0 if 0")
    stata.fails("assert x == 2", 9, "2 contradictions in 3 observations\nassertion is false")
    stata.fails("assert x if 0, null", 8)
    assert "assertion is false" in stata.run("assert x == 2, rc0")


@pytest.mark.parametrize(
    ("setting", "name", "value"),
    [
        ("level 90", "level", 90),
        ("li 120", "linesize", 120),
        ("type double, permanently", "type", "double"),
        ("varabbrev off", "varabbrev", "off"),
        ("maxiter 7", "maxiter", 7),
        ("rng kiss32", "rng_current", "kiss32"),
        ("cformat %9.3f", "cformat", "%9.3f"),
        ("mem 100m", "memory", "100m"),
        ("matsize 800", "matsize", 800),
        ("more off, perm", "more", "off"),
        ("obs 3", "N", 3),
    ],
)
def test_settings_come_back_in_c(stata, setting, name, value):
    stata.run(f"set {setting}")
    assert stata.value(f"c({name})") == value


@pytest.mark.parametrize(
    ("command", "rc"),
    [
        ("set nonsense 1", 199), ("set level 5", 198), ("set type int", 198), ("set seed -1", 198),
        ("set fvbase off", 198), ("set cformat %12.3f", 198), ("set obs 1e12", 909),
        ("display c(nonsense)", 133), ("cd none", 170), ("log close", 606), ("timer on 0", 198),
        ("log using ., replace", 603), ("mark", 198),
        ("sleep a", 198), ("which none", 111), ("file write none 1", 111), ("adopath - 9", 111),
        ("file open h using none, read", 601), ("file open h using a, binary write", 198),
        ("lpoly x x, generate(a b)", 198), ("help nonsense", 199),
    ],
)  # fmt: skip
def test_errors(stata, command, rc):
    stata.fails(command, rc)


def test_a_saved_state_repeats_the_draws(stata):
    draws = stata.run(
        "local state = c(rngstate)\ndi runiform()\nset rngstate `state'\ndi runiform()"
    )
    assert len(set(draws.split())) == 1


def test_date_time_and_creturn(stata):
    printed = stata.run('display "$S_DATE $S_TIME"')
    assert re.fullmatch(r"[ \d]\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d\n", printed)
    assert "c(maxbyte) = 100\n" in stata.run("creturn list")


def test_logs(stata):
    stata.run("log using a, text\ndi 11\nlog off\ndi 22\nlog on\nlog using b, name(b)\ndi 33")
    stata.fails("log using c", 604)
    stata.fails("log close _all\nlog using a.log", 602)
    stata.run("log using a.log, append\ndi 44\nlog close")
    assert re.findall(r"^\d+$", Path("a.log").read_text(), re.M) == ["11", "33", "44"]
    assert "      name:  b\n" in Path("b.smcl").read_text()


def test_text_files(stata):
    stata.run("""file open h using a.txt, write
        file write h "{a}" _tab %4.2f (1/4) _n (1 + 1) _col(4)
        file write h `"say "b""' _n
        file close h""")
    assert Path("a.txt").read_text() == '{a}\t0.25\n2  say "b"\n'
    stata.fails("file open h using a.txt, write", 602)
    assert (
        stata.run("""file open h using a.txt, read
        file read h line
        while r(eof) == 0 {
            display `:strlen local line'
            file read h line
        }""")
        == "8\n10\n"
    )


def test_cd_moves_the_session_and_not_the_process(stata, tmp_path):
    Path("a/b c").mkdir(parents=True)
    stata.run('cd "a\\b c"\nfile open h using x, write\ncd ..')
    assert Path("a/b c/x").exists()
    assert stata.run("pwd") == f"{tmp_path / 'a'}\n"


def test_timers_add_up(stata):
    stata.run("forvalues i = 1/2 {\ntimer on 3\nsleep 1\ntimer off 3\n}\ntimer list")
    assert stata.r["nt3"] == 2
    assert stata.r["t3"] >= 0.002
    assert stata.run("timer clear\ntimer list") == ""


def test_what_is_skipped(stata):
    stata.load(g=[1, 2])
    printed = stata.run('bysort g: hist y, title("{bf:a}")\nssc hot\nbrowse\nmore\ncls')
    assert re.findall(r"note: (\w+) skipped", printed) == ["hist", "ssc", "browse"]


@pytest.mark.parametrize(
    ("command", "saying"),
    [
        ("arima y", "command arima is not supported"),
        ("bayesmh y", "command bayesmh is not supported"),
        ("reghdfe y", "community"),
        ("python:\nx = 1\nend", "command python is not supported"),
        ("!ls", "command shell is not supported"),
        ("dispaly 1", "command dispaly is unrecognized\n    Did you mean display?"),
    ],
)
def test_what_we_lack(stata, command, saying):
    stata.fails(command, 199, saying)


def test_help(stata):
    assert "foreach" in stata.run("help")
    assert "\nforvalues (forv)\n\nLoop over a range of numbers.\n\nSyntax\n" in stata.run(
        "help forv"
    )


def test_every_command_has_syntax_and_an_example():
    assert [command.name for command in COMMANDS if not all(Entry.of(command))] == []


def test_a_text_file_is_found_and_shown(stata, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "a.txt").write_text("{bf:one}\n$two\n")
    stata.fails("findfile a.txt", 601, "not found")
    stata.run("findfile a.txt, path(other;inner)")
    assert stata.run('type "`r(fn)\'"') == "{bf:one}\n$two\n"
    assert stata.run("type inner/a.txt, lines(1)") == "{bf:one}\n"
    assert "translate skipped" in stata.run("translate a.smcl a.pdf")
