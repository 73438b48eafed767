import subprocess
import sys
from pathlib import Path

import pytest

from pystatml.commands.check.findings import Findings
from pystatml.commands.check.walk import Walk
from pystatml.syntax.statements import read_statements

SKIPPED = [
    "scatter y nothing", "scatter y", "scatter y x if", "twoway (scatter y x",
    "twoway lpoly y x", "scatter y x if 0", "twoway lfit y x, estopts(nocons)", "twoway", "graph",
    "histogram x, bin(0)", "histogram x, width(1e-9)", "histogram x [aw = w]", "kdensity nothing",
    "kdensity x, kernel(zzz)", "graph box y", "graph bar (mode) y", "graph bar (asis) y",
    "coefplot nothing", "graph combine nothing", "graph use old.gph", "qnorm y", "lpoly y x",
    "bysort g: scatter y x", "twoway function y = (", "scatter y x, by(nothing)",
    'line y x, title("a)', "coefplot", "graph7 y x", "plot y x",
]  # fmt: skip


def test_a_skipped_graph_stops_nothing_and_leaves_no_stale_picture(stata, data):
    for command in SKIPPED:
        printed = stata.run(f"scatter y x\n{command}\ngraph export p.png")
        assert printed.count("skipped;") == 2 and "internal" not in printed, command
    assert not list(Path().iterdir())


def test_the_check_finds_no_problem_in_them(stata):
    findings = Findings()
    Walk(stata._session, findings).file(read_statements(SKIPPED))
    assert findings.problems() == []
    assert any("twoway lpoly is not supported" in line for line in findings.note_lines())


@pytest.mark.parametrize(
    "command",
    [
        "scatter y x if x > -9 & y < 9 in 1/l, zzz",
        "twoway (line y x if x < 99, zzz) (lfit y x), title(Sales in 1990)",
        "histogram y, zzz",
        "kdensity y, zzz",
        "graph bar y, zzz",
        "regress y x\ncoefplot, drop(_cons) zzz",
        "scatter y x, name(a)\ngraph combine a a, zzz",
    ],
)
def test_the_check_notes_an_option_that_skips_the_graph(stata, data, command):
    for text, notes in ((command, 1), (command.replace("zzz", "scheme(s1mono)"), 0)):
        findings = Findings()
        Walk(stata._session, findings).file(read_statements(text.splitlines()))
        assert len(findings.note_lines()) == stata.run(text).count("skipped; option zzz") == notes


def test_options_of_style_make_one_note(stata, data):
    printed = stata.run("scatter y x, scheme(s1mono) mcolor(zzz) title(T, box) xlabel(a b)")
    assert printed.count("note:") == 1 and len(stata._session.figures) == 1
    assert all(part in printed for part in ("scheme()", "mcolor(zzz)", "title(box)", "xlabel(a b)"))


def test_names_and_saved_graphs(stata, drawn, data):
    first, second = drawn("scatter y x, name(a)"), drawn('histogram x\ngraph save "b", replace')
    assert drawn("graph rename a c\ngraph combine c b.gph, holes(2)").parts == [first, None, second]
    assert drawn("graph display c").panels is first.panels
    stata.run("qnorm y, name(c, replace) saving(b, replace)")
    for command in ("graph combine c", "graph use b", "graph export p.png, name(c)"):
        assert "skipped;" in stata.run(command)
    assert "skipped;" in stata.run("scatter y x\ngraph drop _all\ngraph export p.png")


def test_an_export_that_fails_is_a_note(stata, data):
    Path("p.png").write_text("old")
    for target in ("p.png", "no/such/p.png", "p.emf", "p", "q.png, width(1)", '"p.png'):
        assert "graph export skipped;" in stata.run(f"scatter y x\ngraph export {target}")
    assert "left as it was" in stata.run("qnorm y\ngraph export p.png, replace")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_every_kind_of_mark_is_drawn(stata, data):
    plots = "".join(f"({kind} y x in 1/5)" for kind in ("connected", "bar", "area", "dropline"))
    plots += "".join(f"({kind} y w x in 1/5)" for kind in ("rcap", "rarea", "rline", "rbar"))
    stata.run(f"twoway {plots} (scatter y x [aw = w], mlabel(g) yaxis(2)), by(h) name(a) nodraw")
    stata.run('graph hbar y, over(g) over(h) blabel(bar) title("<b> $1_{$") name(b)')
    stata.run("graph combine a b, ycommon")
    (picture,) = stata.graphs("svg")
    assert b"&lt;b&gt; $1_{$" in picture and b"Graphs by h" in picture


def test_nothing_is_drawn_before_an_export():
    script = "webuse wagepan\nhistogram lwage\nscatter lwage educ"
    code = f"import pystatml, sys; pystatml.Session().run({script!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "(bin=36," in loaded and "matplotlib" not in loaded.split()
