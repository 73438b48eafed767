import numpy as np
from numpy.testing import assert_allclose
from scipy import stats


def test_intervals_are_those_of_least_squares(drawn, data):
    figure = drawn("regress y x\ncoefplot, drop(_cons) levels(90)")
    (spike, point), fit = figure.panels[0].layers, stats.linregress(data["x"], data["y"])
    assert_allclose(point.y, fit.slope)
    assert_allclose([*spike.base, *spike.y], stats.t.interval(0.9, 88, fit.slope, fit.stderr))


def test_models_line_up_by_name(stata, drawn, data):
    stata.run("regress y x i.g\nestimates store a\nregress y w x\nestimates store b")
    figure = drawn('coefplot a (b, label("B") rescale(10)), coeflabels(x = "X") order(w) nooffsets')
    assert list(figure.y.ticks.values()) == ["w", "X", "g=1", "g=2", "Constant"]
    second = figure.panels[0].layers[3]
    assert (list(second.x), figure.keys) == ([1, 2, 5], [(1, "a"), (3, "B")])
    assert_allclose(second.y, 10 * stata.matrix("e(b)")[0])
    panels = drawn("coefplot a, bylabel(A) keep(x) || b, bylabel(B)").panels
    assert [(panel.title, len(panel.layers[1].y)) for panel in panels] == [("A", 1), ("B", 3)]


def test_equations(stata, drawn, data):
    stata.run("mlogit g x, baseoutcome(0)")
    b = stata.matrix("e(b)")[0]
    assert_allclose(drawn("coefplot, eform").panels[0].layers[1].y, np.exp(b[2:4]))
    figure = drawn("coefplot, keep(*:) drop(_cons)")
    assert_allclose(figure.panels[0].layers[1].y, b[[2, 4]])
    assert list(figure.y.groups.values()) == ["1", "2"]
