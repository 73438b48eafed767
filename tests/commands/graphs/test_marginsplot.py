import struct
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def fitted(panel):
    panel.run("mlogit y i.a i.g x")
    return panel


def test_the_plot_holds_the_table(fitted, drawn):
    fitted.run("margins a, at(x = (-1 0 2)) predict(outcome(2)) level(90)")
    table = fitted.r["table"]
    plot = drawn("marginsplot, plot2opts(lpattern(dash))")
    assert plot.titles.title == "Predictive margins with 90% CIs"
    (_, caps, _, second) = plot.panels[0].layers
    assert (second.label, list(second.x), second.style.pattern) == ("a=1", [-1, 0, 2], "--")
    assert_allclose([second.y, caps.base, caps.y], table.loc[["b", "ll", "ul"]].iloc[:, 1::2])
    turned = drawn("marginsplot, xdimension(a) by(x)")
    assert [panel.title for panel in turned.panels] == ["x=-1", "x=0", "x=2"]
    assert list(turned.x.ticks.values()) == ["0", "1"]
    added = drawn("marginsplot, addplot(scatter v x in 1/4)").panels[0].layers[-1]
    assert_allclose(added.y, fitted.column("v")[:4])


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
def test_default_dimensions(fitted, drawn, margins, ticks, series):
    plot = drawn(f"margins {margins}\nmarginsplot")
    assert (list(plot.x.ticks.values()), len(plot.panels[0].layers)) == (ticks, 2 * series)


def test_export(fitted):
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
    assert "skipped" in fitted.run("qnorm x\ngraph export other.png")
    assert not Path("other.png").exists()
    assert "saved as SVG" in fitted.run("graph export other.svg, name(kept)")


def test_without_matplotlib(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert (
        fitted.run("margins a\nmarginsplot\nline v x\ngraph export p.png").count("pip install") == 3
    )
    assert not list(Path().iterdir())


def test_refusals(fitted):
    fitted.fails("marginsplot", 301, "not margins")
    fitted.fails("margins a\nsummarize x\nmarginsplot", 301, "not margins")
    fitted.fails("margins a\nmarginsplot, xdimension(g)", 198, "a, _predict")
    fitted.fails("marginsplot, graphdimension(a)", 198, "graphdimension()")
