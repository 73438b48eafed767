import json
import subprocess
import sys
from pathlib import Path

import pytest

from pystatml.commands.check.findings import Findings
from pystatml.commands.check.walk import Walk
from pystatml.syntax.statements import read_statements


def checked(stata, text):
    findings = Findings()
    Walk(stata._session, findings).file(read_statements(text.split("; ")))
    return findings


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("local o robust zzz; logit y x, `o'", "option zzz not allowed"),
        ('global m "stcox"; $m x', "command stcox is not supported by pystata-ml"),
        ("foreach m in logit probit {; `m' y x, or; }", "option or not allowed"),
        ("logit y `x', `more' level(`l') zzz", "option zzz not allowed"),
        ("xtlogit y x; predict p, zzz", "option zzz not allowed"),
        ("bootstrap, reps(`n'): logit y x, zzz", "option zzz not allowed"),
        ("logit y x; quietly summarize; estimates store a; estat sd", "estat sd not valid"),
    ],
)
def test_a_macro_hides_nothing_that_is_certain(stata, script, message):
    assert [finding.message for finding in checked(stata, script).problems()] == [message]


@pytest.mark.parametrize(
    "script",
    [
        "local o zzz; gettoken o : 0; logit y x, `o'",
        "local o zzz; if `a' local o or; logit y x, `o'",
        "local o zzz; local `name' or; logit y x, `o'",
        "global o zzz; program p; logit y x, $o; end",
        "program p; global o or; end; global o zzz; p; logit y x, $o",
        'foreach m in logit probit {; if "`m\'" == "logit" `m\' y x, or; }',
        "merge `kind' id using a, keepusing(x)",
        "xtlogit y x, intmethod(`m') intpoints(`n') vce(`v')",
        "generate `v' = `f'(x) `rest'",
        "count `if'",
        "xtlogit y x, fe; predict p, pc1; e; notes below the exit",
        "logit y x; if a {; xtmlogit y x; }; estat sd",
        "logit y x; estimates restore a; predict p, residuals",
        "program tabulate; end; tabulate x, mine",
        "mata; x = 1; if (x) {; y = 2; }; end",
    ],
)
def test_what_may_be_right_is_let_pass(stata, script):
    assert checked(stata, script).problems() == []


def test_a_file_is_found_through_a_global(stata):
    Path("inner.do").write_text("stcox x")
    (finding,) = checked(stata, f'global root "{Path.cwd()}"; do "$root/inner"').problems()
    assert (finding.file, finding.line) == ("inner.do", 1)


def test_what_an_installed_package_lacks_is_a_note(stata):
    Path("plus/m").mkdir(parents=True)
    Path("plus/m/mine.ado").write_text("program mine\nif 0 stcox x\nend")
    findings = checked(stata, "sysdir set PLUS plus; mine")
    assert findings.problems() == []
    assert "mine.ado has 1 line that would be refused if reached" in findings.note_lines()[0]


def test_findings_as_json_with_the_package_to_install(stata):
    Path("a.do").write_text("cvlasso y x\negen q = xtile(x)\nsum x, zzz\ndo other")
    command = [sys.executable, "-m", "pystatml", "--check", "--json", "-", "a.do"]
    done = subprocess.run(command, capture_output=True, text=True)
    report = json.loads(done.stdout)
    assert (done.returncode, report["rc"]) == (1, 199)
    assert [(f["line"], f["rc"], f["install"]) for f in report["findings"]] == [
        (1, 199, "ssc install lassopack"),
        (2, 133, "ssc install egenmore"),
        (3, 198, None),
    ]
    assert [note["line"] for note in report["notes"]] == [4]
    assert "Try: ssc install lassopack" in done.stderr


def test_the_colon_of_a_level_opens_no_command(stata):
    assert len(checked(stata, "melogit y x || id: x").problems()) == 1
