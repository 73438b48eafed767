import struct
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from pystatml.commands.graphs.memory import Graphs


@pytest.fixture
def fitted(panel):
    panel.run("mlogit y i.a i.g x")
    return panel


def plot_of(stata, commands):
    stata.run(commands)
    return stata._session.state(Graphs)._current


def test_the_plot_holds_the_table(fitted):
    fitted.run("margins a, at(x = (-1 0 2)) predict(outcome(2)) level(90)")
    table = fitted.r["table"]
    plot = plot_of(fitted, "marginsplot")
    assert plot.title == "Predictive margins with 90% CIs"
    (_, second) = plot.panels[""]
    assert (second.label, second.x) == ("a=1", [-1, 0, 2])
    assert_allclose(second[2:], table.loc[["b", "ll", "ul"]].iloc[:, 1::2])
    turned = plot_of(fitted, "marginsplot, xdimension(a) by(x)")
    assert list(turned.panels) == ["x=-1", "x=0", "x=2"]
    assert list(turned.ticks.values()) == ["0", "1"]


@pytest.mark.parametrize(
    ("margins", "ticks", "series"),
    [
        (", dydx(a x)", ["1.a", "x"], 3),
        ("r.g, predict(outcome(1))", ["2 vs 1", "3 vs 1"], 1),
        ("a 1.g", ["a=0", "a=1", "g=1"], 3),
        (", predict(outcome(1))", [""], 1),
        (", at(x = 1) at(a = 1)", ["1", "2"], 3),
    ],
)
def test_default_dimensions(fitted, margins, ticks, series):
    plot = plot_of(fitted, f"margins {margins}\nmarginsplot")
    assert (list(plot.ticks.values()), len(plot.panels[""])) == (ticks, series)


def test_export(fitted):
    pytest.importorskip("matplotlib")
    fitted.run("margins g")
    note = fitted.run('marginsplot, title("$ 1_{ $ <b>") scheme(s2mono) horizontal name(kept)')
    assert "skipped: scheme()" in note
    fitted.run("graph export p.png, width(600)\ngraph export p.pdf\ngraph export p.txt, as(svg)")
    assert struct.unpack(">II", Path("p.png").read_bytes()[16:24]) == (600, 360)
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")
    assert "$ 1_{ $ &lt;b&gt;" in Path("p.txt").read_text()
    fitted.fails("graph export p.png", 602)
    fitted.fails("graph export p.emf", 198, "PNG, SVG, PDF and EPS")
    fitted.run("graph export p.eps")
    assert Path("p.eps").read_bytes().startswith(b"%!PS")
    assert "skipped" in fitted.run("scatter x v\ngraph export other.png")
    assert not Path("other.png").exists()
    assert "saved as SVG" in fitted.run("graph export other.svg, name(kept)")


def test_without_matplotlib(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    fitted.fails("margins a\nmarginsplot\ngraph export p.png", 199, ".[plot]")
    assert not list(Path().iterdir())


def test_refusals(fitted):
    fitted.fails("marginsplot", 301, "not margins")
    fitted.fails("margins a\nsummarize x\nmarginsplot", 301, "not margins")
    fitted.fails("margins a\nmarginsplot, xdimension(g)", 198, "a, _predict")
    fitted.fails("marginsplot, addplot(scatter x v)", 198, "addplot()")
