import numpy as np
import pandas as pd
import pytest
from scipy import stats


@pytest.fixture
def frame(sample):
    return pd.DataFrame(sample).astype(float)


def _vector(stata, name):
    return stata.e[name].iloc[0]


def test_summarize_counts_each_variable_unless_listwise(stata, frame):
    stata.run("replace x1 = . in 1/10\nestpost summarize x1 y, detail")
    assert _vector(stata, "count").tolist() == [290, 300]
    assert _vector(stata, "p50")["y"] == pytest.approx(frame.y.median())
    stata.run("estpost summarize x1 y, listwise esample\ncount if e(sample)")
    assert _vector(stata, "sd")["y"] == pytest.approx(frame.y[10:].std())
    assert stata.e["N"] == stata.r["N"] == 290


def test_tabstat_names_its_rows_by_what_varies(stata, frame):
    means = frame.groupby("g").y.mean()
    stata.run("estpost tabstat y x1, by(g) statistics(mean n) columns(statistics)")
    assert _vector(stata, "mean")["2:y"] == pytest.approx(means[2])
    assert _vector(stata, "count")["Total:x1"] == 300
    stata.run("estpost tabstat y x1, by(g) nototal")
    assert _vector(stata, "y").tolist() == pytest.approx(means.tolist())


def test_ttest_gives_esttab_its_stars(stata, frame):
    expected = stats.ttest_ind(frame.x1[frame.d == 0], frame.x1[frame.d == 1])
    stata.run("estpost ttest x1 x3, by(d)")
    assert _vector(stata, "p")["x1"] == pytest.approx(expected.pvalue)
    difference = -frame.groupby("d").x1.mean().diff()[1]
    assert f"x1\t{difference:.2f}***\t({expected.statistic:.2f})" in stata.run(
        "esttab, tab wide b(2)"
    )


def test_tabulate_and_correlate(stata, frame):
    stata.run("estpost tabulate g d")
    shares = 100 * pd.crosstab(frame.g, frame.d, normalize="columns")
    assert _vector(stata, "colpct")["1:3"] == pytest.approx(shares.loc[3, 1])
    stata.run("estpost tabulate g, nototal")
    assert _vector(stata, "b").tolist() == np.bincount(frame.g.astype(int))[1:].tolist()
    stata.run("estpost correlate y x1 x3, matrix")
    expected = stats.pearsonr(frame.x1, frame.x3)
    assert [_vector(stata, name)["x1:x3"] for name in ("b", "p")] == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("estpost prtest d, by(g)", 198, "estpost prtest is not supported"),
        ("estpost ttest y, by(g)", 420, "more than 2 groups"),
        ("estpost summarize y if 0", 2000, "no observations"),
        ("estpost summarize y\nesttab", 111, "cells()"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.fails(command, rc, saying)


def test_groups_that_look_alike_are_not_merged(stata):
    stata.run("webuse wagepan\ngenerate double tract = 36061000100 + 100*union")
    stata.fails("estpost tabstat lwage, by(tract)", 198, "share a label")
    assert "36061000200" in stata.run("format tract %12.0f\nestpost tabstat lwage, by(tract)")
