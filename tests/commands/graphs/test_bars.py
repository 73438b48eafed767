import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    ("statistic", "compute"),
    [("mean", np.mean), ("median", np.median), ("sum", np.sum), ("count", len), ("max", np.max)],
)
def test_statistics_over_two_groupings(drawn, data, statistic, compute):
    figure = drawn(f"graph bar ({statistic}) y [fw = w], over(g) over(h)")
    y, g, h = (np.repeat(data[name], data["w"]) for name in "ygh")
    expected = [compute(y[(g == inner) & (h == outer)]) for outer in (0, 1) for inner in range(3)]
    assert_allclose(figure.panels[0].layers[0].y, expected)
    assert ["".join(labels.values()) for labels in (figure.x.ticks, figure.x.groups)] == [
        "012012",
        "01",
    ]


def test_stacked_percentages(drawn, data):
    figure = drawn("graph hbar (count), over(h) over(g) asyvars stack percentages ytitle(Share)")
    low, high = figure.panels[0].layers
    assert_allclose(low.y, [100 * np.mean(~data["h"][data["g"] == g]) for g in range(3)])
    assert_allclose([high.base, high.y], [low.y, [100] * 3])
    assert figure.x.title == "Share"


def test_sorted_bars_keep_their_labels(drawn, data):
    figure = drawn("graph bar x y, over(g, sort(2) descending)")
    means = {str(g): data["y"][data["g"] == g].mean() for g in range(3)}
    assert list(figure.x.ticks.values()) == sorted(means, key=means.get, reverse=True)
    assert_allclose(figure.panels[0].layers[1].y, sorted(means.values(), reverse=True))


def test_percents_of_the_observations_in_each_panel(drawn, data):
    figure, g = drawn("graph bar, over(g) by(h)"), data["g"][data["h"]]
    assert_allclose(figure.panels[1].layers[0].y, 100 * np.bincount(g) / len(g))
