import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.commands.tables.test_collect import rows


@pytest.fixture
def frame(sample):
    return pd.DataFrame(sample).astype({"d": int})


def test_the_layout_of_a_two_way_table(stata):
    stata.load(a=[1, 1, 2, 2], b=["u", "v", "u", "u"])
    assert stata.run("table a b").splitlines()[1:] == [
        "------------------------",
        "        |        b",
        "        |  u   v   Total",
        "--------+---------------",
        "a       |",
        "  1     |  1   1       2",
        "  2     |  2           2",
        "  Total |  3   1       4",
        "------------------------",
    ]
    assert rows(stata.run("table a b, zerocounts nototals"))[-1] == ["2", "2", "0"]


def test_percents_add_up_across_the_variables_named(stata, frame):
    shown = rows(stata.run("table g d [fweight = w], statistic(percent, across(d))"))
    shares = 100 * pd.crosstab(frame.g, frame.d, frame.w, aggfunc="sum", normalize="index")
    assert shown[3:6] == [
        [str(g), *(f"{x:.2f}" for x in shares.loc[g]), "100.00"] for g in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("sd", "std"), ("semean", "sem"), ("total", "sum"), ("median", "median"), ("last", "last"),
        ("geomean", stats.gmean), ("geosd", stats.gstd), ("range", np.ptp),
    ],
)  # fmt: skip
def test_statistics_agree_with_pandas(stata, frame, name, function):
    shown = rows(stata.run(f"table g, statistic({name} w) nformat(%9.4f) nototals"))
    assert [x for _, x in shown[2:]] == [f"{x:.4f}" for x in frame.groupby("g").w.agg(function)]


def test_a_third_variable_gives_several_tables(stata, frame):
    printed = stata.run("table g m d, statistic(mean y) nformat(%9.3f) nototals")
    assert [line for line in printed.splitlines() if line.startswith("d =")] == ["d = 0", "d = 1"]
    assert rows(printed)[-1][-1] == f"{frame.query('g == 3 and m == 3 and d == 1').y.mean():.3f}"


def test_a_command_runs_in_each_cell(stata, frame):
    stata.run("regress y x2")
    shown = rows(stata.run("table (colname) (d), command(regress y x1) nformat(%9.3f)"))
    parts = frame[frame.d == 0], frame[frame.d == 1], frame
    assert shown[2] == ["x1", *(f"{np.polyfit(p.x1, p.y, 1)[0]:.3f}" for p in parts)]
    assert stata.value("_N") == 300 and stata.e["cmdline"] == "regress y x2"


def test_a_variable_may_have_the_name_of_a_keyword(stata):
    stata.load(result=[1, 1, 2], var=[3, 4, 8])
    assert rows(stata.run("table result, statistic(mean var)"))[2:] == [
        ["1", "3.5"], ["2", "8"], ["Total", "5"],
    ]  # fmt: skip


@pytest.mark.parametrize("weight", ["", "[fweight = w]"])
def test_dtable_and_its_tests(stata, frame, weight):
    frame = frame.loc[frame.index.repeat(frame.w)] if weight else frame
    options = (
        "continuous(w, statistics(median) test(kwallis)) nformat(%6.4f regress pearson kwallis)"
    )
    stata.run(f"dtable x3 i.m {weight}, by(g, tests) {options}")
    shown = rows(stata.run("collect style column, extraspace(1)\ncollect preview"))
    groups = [part for _, part in frame.groupby("g")]
    assert shown[2][1] == f"{len(groups[0])} ({100 * len(groups[0]) / len(frame):.1f}%)"
    assert shown[3][1] == f"{groups[0].x3.mean():.3f} ({groups[0].x3.std():.3f})"
    assert shown[5][4] == f"{(frame.m == 1).sum()} ({100 * (frame.m == 1).mean():.1f}%)"
    expected = (
        stats.f_oneway(*(part.x3 for part in groups)),
        stats.chi2_contingency(pd.crosstab(frame.g, frame.m)),
        stats.kruskal(*(part.w for part in groups)),
    )
    assert [shown[i][-1] for i in (3, 5, 8)] == [f"{test.pvalue:.4f}" for test in expected]


def test_dtable_shows_composites(stata):
    stata.load(x=[1, 2, 3, 4, np.nan], s=["b", "a", "", "b", "b"])
    options = 'continuous(, statistics(median iqi)) define(iqi = q1 q3, delimiter("-"))'
    printed = stata.run(f'dtable x s, {options} sformat("[%s]" iqi) nformat(%3.1f median iqi)')
    assert [" ".join(row) for row in rows(printed)] == [
        "Summary", "N 5", "x 2.5 [1.5-3.5]", "s", "a 1 (25.0%)", "b 3 (75.0%)",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("table g, statistic(percent, across(m))", 198, "m is not among"),
        ("table g, statistic(mean y, total)", 198, "for percent"),
        ("table g g", 198, "twice"),
        ("table g [pweight = w], statistic(semean y)", 198, "not supported"),
        ("table g if y > 99", 2000, "no observations"),
        ("dtable i.y", 452, "noninteger"),
        ("dtable y [pweight = w], by(g, tests)", 198, "not supported"),
        ("dtable, factor(g, statistics(mean))", 198, "no statistic"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.fails(command, rc, saying)


def test_the_older_form_with_three_variables(stata):
    printed = stata.run("table g m d, contents(mean y freq) format(%9.2f) row cellwidth(9)")
    note, _, rest = printed.partition("\n")
    today = "table (g) (d m), statistic(mean y) statistic(freq) nformat(%9.2f mean) totals(m#d)"
    assert "cellwidth() skipped" in note and rest == stata.run(today)
