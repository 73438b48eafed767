import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pystatml.output.figures.model import Colour


def layers(figure):
    return figure.panels[0].layers


@pytest.mark.parametrize(
    "command",
    [
        "twoway (scatter y x if g != 1) (line y x if g != 1, sort) if h, title(T)",
        "scatter y x if g != 1 & h, title(T) || line y x if g != 1 & h, sort",
        "gr tw sc y x || li y x, sort || if g != 1 & h, ti(T)",
        'tw (sc y x || line y x, sort(x)) if h & g != 1, title("T")',
    ],
)
def test_ways_to_overlay(drawn, data, command):
    figure, kept = drawn(command), data["h"] & (data["g"] != 1)
    points, line = layers(figure)
    assert_array_equal([points.x, points.y], [data["x"][kept], data["y"][kept]])
    assert_array_equal(line.y, points.y[np.argsort(points.x)])
    assert (figure.titles.title, figure.x.title, points.pen, line.pen) == ("T", "x", 0, 1)


def test_a_graph_keeps_the_data_as_they_were(drawn, data):
    (layer,) = layers(drawn("scatter y x\nreplace y = 0 in 1\nsort x\ndrop x"))
    assert_array_equal(layer.y, data["y"])


def test_gaps(stata, drawn):
    stata.load(x=[1, 2, 3, 1, 2], y=[5, np.nan, 7, 8, 9])
    assert_array_equal(layers(drawn("line y x"))[0].y, [5, 7, 8, 9])
    assert_array_equal(layers(drawn("line y x, cmissing(n)"))[0].y, [5, np.nan, 7, 8, 9])
    assert_array_equal(layers(drawn("line y x, c(L)"))[0].y, [5, 7, np.nan, 8, 9])


@pytest.mark.parametrize(("kind", "degree"), [("lfit", 1), ("qfit", 2)])
def test_fits_under_weights(drawn, data, kind, degree):
    (line,) = layers(drawn(f"twoway {kind} y x [aw = w], range(0 .)"))
    b = np.polyfit(data["x"], data["y"], degree, w=np.sqrt(data["w"]))
    assert (line.x[0], line.x[-1]) == (0, data["x"].max())
    assert_allclose(line.y, np.polyval(b, line.x))


def test_the_band_of_a_fit(drawn, data):
    band, line = layers(drawn("twoway lfitci y x [fw = w], level(90)"))
    x, y = (np.repeat(data[name], data["w"]) for name in "xy")
    fit = stats.linregress(x, y)
    se = fit.stderr * np.sqrt(x.var() + (line.x - x.mean()) ** 2)
    limits = stats.t.interval(0.9, len(x) - 2, fit.intercept + fit.slope * line.x, se)
    assert_allclose([band.base, band.y], limits)


def test_a_function_has_its_own_x(stata, drawn, data):
    (curve,) = layers(drawn("scalar s = 2\ntwoway function d = normalden(x, 1, s), range(-3 4)"))
    assert_allclose(curve.y, stats.norm.pdf(np.linspace(-3, 4, 300), 1, 2))
    assert_array_equal(stata.column("x"), data["x"])


def test_panels_have_their_own_fits(drawn, data):
    figure = drawn('label define g 0 "none"\nlabel values g g\ntwoway lfit y x, by(g, total)')
    assert [panel.title for panel in figure.panels] == ["none", "1", "2", "Total"]
    (line,), kept = figure.panels[1].layers, data["g"] == 1
    assert_allclose(line.y, np.polyval(np.polyfit(data["x"][kept], data["y"][kept], 1), line.x))


def test_histograms(stata, drawn, data):
    x = data["x"]
    assert "(bin=9, start=" in stata.run("histogram x")
    bars, curve = layers(drawn("histogram x [fw = w], percent normal"))
    many = np.repeat(x, data["w"])
    counts, edges = np.histogram(many, int(np.sqrt(len(many))))
    assert_allclose(bars.y, 100 * counts[counts > 0] / len(many))
    assert_allclose(bars.x - bars.width / 2, edges[:-1][counts > 0])
    assert_allclose(
        curve.y, 100 * bars.width * stats.norm.pdf(curve.x, many.mean(), many.std(ddof=1))
    )
    (bars,) = layers(drawn("histogram x, start(0) width(2)"))
    heights = np.histogram(x, np.arange(0, 21, 2), density=True)[0]
    assert_allclose(bars.y, heights[heights > 0])
    (bars,) = layers(drawn("histogram w, discrete frequency"))
    assert_allclose([bars.x, bars.y], np.unique(data["w"], return_counts=True))


def test_a_value_on_an_edge_goes_up(stata, drawn):
    stata.load(x=[0, 0.1, 0.2, 0.3, 0.3, 0.7])
    assert_allclose(layers(drawn("histogram x, width(.1) frequency"))[0].y, [1, 1, 1, 2, 1])


@pytest.mark.parametrize("command", ["kdensity x,", "twoway kdensity x,"])
def test_densities(drawn, data, command):
    (curve,), x = layers(drawn(f"{command} kernel(gaussian) bwidth(.4)")), data["x"]
    assert_allclose(curve.y, stats.gaussian_kde(x, 0.4 / x.std(ddof=1))(curve.x))


def test_styles_and_decorations(drawn, data):
    figure = drawn(
        'line y w g x, lcolor(red%50 "1 2 3" ..) lp(. dash) xlabel(0(2)4 6 "six", angle(45)) '
        'yline(1 2) yscale(log range(9)) legend(order(3 "{&beta}{sub:1}" - "Head" 1) label(1 "Y")) '
        'title("a, b" "c") text(1 2 "here")'
    )
    colours = [layer.style.line for layer in layers(figure)]
    assert colours == [Colour("#ff0000", 0.5), Colour("#010203"), Colour("#010203")]
    assert [layer.style.pattern for layer in layers(figure)] == [None, "--", None]
    assert (figure.x.ticks, figure.x.angle) == ({0: None, 2: None, 4: None, 6: "six"}, 45)
    assert [rule.value for rule in figure.y.rules] == [1, 2] and figure.y.is_log
    assert figure.keys == [(2, "β₁"), (None, "Head"), (0, "Y")]
    assert (figure.titles.title, figure.remarks[0][:3]) == ("a, b\nc", (2, 1, "here"))
