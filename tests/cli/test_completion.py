import io
import re
import sys

import pytest
from click.testing import CliRunner

import pystatml
from pystatml.cli import main
from pystatml.cli.completion import DELIMITERS, completions
from pystatml.output import progress

DATA = {"union": [0, 1, 0, 1, 1], "educ": [1, 2, 3, 4, 2], "edname": list("abcde")}


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("xtmlo", "xtmlogit"),
        ("qui cap xtmlo", "xtmlogit"),
        ("bysort a (b): quietly: xtmlo", "xtmlogit"),
        ("bootstrap, reps(5): probit un", "union"),
        ("merge 1:1 un", "union"),
        ("list ed", "edname educ"),
        ("probit y ib2.union##c.ed", "ib2.union##c.educ"),
        ("probit y i.(educ un", "union"),
        ("probit y x if inlist(x, un", "union"),
        ("probit y x, nocons", "noconstant"),
        ("svy: xtmlogit y x, fe intpo", "intpoints("),
        ("probit y x, vce(cluster un", "union"),
        ("probit y x, vce(o", "oim opg"),
        ("bootstrap, rep", "reps("),
        ("margins, dyd", "dydx("),
        ("predict p, std", "stdp"),
        ("su x, det", "detail"),
        ("scatter y x, xti", "xtitle("),
        ("twoway (line y x, so", "sort"),
        ("twoway (line y x, sort) (scatter y un", "union"),
        ("twoway line y x, sort || scatter y un", "union"),
        ("twoway (line y x) (scatter y x), leg", "legend("),
        ("histogram x, disc", "discrete"),
        ("graph export a.png, ", "as( height( name( replace width("),
        ("graph bar y, ov", "over("),
        ("marginsplot, yli", "yline("),
        ("coefplot, vert", "vertical"),
        ("esttab, bookt", "booktabs"),
        ("estout m1, cel", "cells("),
        ("egen m = rowme", "rowmean( rowmedian("),
        ("egen m = rank(educ), ", "by( field track unique"),
        ("estat cl", "classification"),
        ("estat classification, c", "cutoff("),
        ("help fvv", "fvvarlist"),
        ("label defi", "define"),
        ("use my", "my data.dta|mydir/"),
        ('use "my d', "data.dta"),
        ("merge 1:1 id using mydir/", "mydir/a.csv"),
        ("import delimited mydir/a", "mydir/a.csv"),
        ("use nowhere/", ""),
        ("nonsense, a", ""),
    ],
)
def test_tab_at_the_prompt(line, offers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mydir").mkdir()
    for name in ("my data.dta", "mydir/a.csv"):
        (tmp_path / name).touch()
    session = pystatml.Session(quiet=True, threads=1)
    session.use(DATA)
    session.run("probit union educ")
    word = re.split(f"[{re.escape(DELIMITERS)}]", line)[-1]
    found = completions(session._session, line.removesuffix(word), word)
    assert found == (offers.split("|") if "|" in offers else offers.split())


@pytest.mark.parametrize("words", ["pystata-ml an", "pystata-ml do an", "pystata-ml --use an"])
def test_the_shell_is_told_to_offer_files(words):
    asked = {"COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    asked["_PYSTATA_ML_COMPLETE"] = "bash_complete"
    assert CliRunner().invoke(main, env=asked, prog_name="pystata-ml").output == "file,an\n"


@pytest.mark.parametrize(
    ("arguments", "parsed"), [(["xtmlogit", "--help"], "xtmlogit"), (["-h", "su x"], "su")]
)
def test_the_help_flag_after_a_command(arguments, parsed):
    assert main.make_context("pystata-ml", arguments).params["commands"] == ("help", parsed)


def test_the_help_flag_after_anything_else():
    assert "Exit status" in CliRunner().invoke(main, ["a.do", "--help"]).output


def test_a_long_fit_shows_progress_under_nolog(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "SECONDS_BEFORE_SHOWING", -1)
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setattr(sys, "stderr", bar := Terminal())
    session = pystatml.Session(threads=1)
    session.use(DATA)
    assert "Iteration" not in session.run("probit union educ, nolog")
    assert "Iterations" in bar.getvalue()
