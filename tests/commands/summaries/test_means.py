import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats


@pytest.fixture
def frame(stata):
    random = np.random.default_rng(3)
    columns = {
        "x": random.normal(size=60), "y": random.normal(1, 3, 60), "g": np.arange(60) % 3 > 0,
        "w": random.integers(1, 5, 60), "id": np.arange(60) // 4,
    }  # fmt: skip
    stata.load(**columns)
    return pd.DataFrame(columns).astype(float)


def test_each_t_test_agrees_with_scipy(stata, frame):
    first, second = frame.y[frame.g == 0], frame.y[frame.g == 1]
    cases = {
        "y == 2": stats.ttest_1samp(frame.y, 2, alternative="less"),
        "y = x": stats.ttest_rel(frame.y, frame.x, alternative="less"),
        "y == x, unpaired": stats.ttest_ind(frame.y, frame.x, alternative="less"),
        "y, by(g)": stats.ttest_ind(first, second, alternative="less"),
        "y, by(g) unequal reverse": stats.ttest_ind(
            second, first, equal_var=False, alternative="less"
        ),
    }
    for text, expected in cases.items():
        stata.run(f"ttest {text}")
        found = [stata.r[name] for name in ("t", "p_l", "df_t")]
        assert found == pytest.approx([*expected, expected.df]), text


def test_the_layout_of_a_t_test(auto):
    lines = auto.run("ttest mpg, by(foreign)").splitlines()
    assert (
        lines[5] == "Domestic |      52    19.82692     .657777    4.743297    18.50638    21.14747"
    )
    assert (
        lines[10]
        == "    diff |           -4.945804    1.362162               -7.661225   -2.230384"
    )


def test_means_by_group(stata, frame):
    stata.run("mean x y [fweight = w], over(g)")
    repeated = frame.loc[frame.index.repeat(frame.w.astype(int))].groupby("g")[["x", "y"]]
    assert stata.matrix("e(b)")[0] == pytest.approx(repeated.mean().T.values.ravel())
    assert np.diag(stata.matrix("e(V)")) == pytest.approx(repeated.sem().T.values.ravel() ** 2)
    stata.run("mean y, over(g)\ntest c.y@0.g = c.y@1.g")
    welch = stats.ttest_ind(frame.y[frame.g == 0], frame.y[frame.g == 1], equal_var=False)
    assert stata.r["F"] == pytest.approx(welch.statistic**2)


@pytest.mark.parametrize(
    "command", ["mean y [pweight = w], vce(cluster id)", "svyset id [pweight = w]\nsvy: mean y"]
)
def test_a_clustered_mean_is_a_regression_on_a_constant(stata, frame, command):
    fit = smf.wls("y ~ 1", frame, weights=frame.w).fit(
        cov_type="cluster", cov_kwds={"groups": frame.id}
    )
    stata.run(command)
    assert [stata.value("_b[y]"), stata.value("_se[y]")] == pytest.approx([*fit.params, *fit.bse])
    assert stata.e["df_r"] == 14


def test_a_mean_can_be_bootstrapped(stata, frame):
    assert "Replications" in stata.run("mean y, vce(bootstrap, reps(50) seed(1))")
    assert stata.value("_se[y]") == pytest.approx(frame.y.sem(), rel=0.3)


def test_table_in_the_older_syntax(stata, frame):
    means = frame.groupby("g").y.mean()
    printed = stata.run("table g, contents(mean y freq) format(%9.2f) row")
    assert printed.splitlines()[3].split() == ["0", "|", f"{means[0]:.2f}", "20"]
    last = stata.run("table w g, contents(mean y) format(%9.2f)").splitlines()[-1].split()
    assert last[2:] == [f"{means[0]:.2f}", f"{means[1]:.2f}", "|", f"{frame.y.mean():.2f}"]


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("ttest y", 198, "by(group)"),
        ("ttest y if g, by(g)", 420, "1 group found"),
        ("ttest y == 1, unequal", 198, "two samples"),
        ("mean y, over(x)", 452, "nonnegative integers"),
        ("table g w id y, contents(freq)", 103, "too many variables"),
        ("table g, statistic(mean)", 198, "needs variables"),
        ("misstable tree", 198, "not supported"),
        ("xttab g", 459, "xtset"),
    ],
)
def test_errors(stata, frame, command, rc, saying):
    stata.fails(command, rc, saying)
