import numpy as np
import pytest
from pytest import approx
from scipy import stats


def test_summarize_detail_against_scipy(stata):
    x = np.random.default_rng(0).gamma(2, size=200)
    stata.load(x=x)
    stata.run("summarize x, detail")
    expected = {
        "N": 200, "mean": x.mean(), "sd": x.std(ddof=1), "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x) + 3, "max": x.max(), "sum": x.sum(),
        "p10": np.percentile(x, 10, method="averaged_inverted_cdf"),
    }  # fmt: skip
    assert {name: stata.r[name] for name in expected} == approx(expected)
    stata.run("_pctile x, percentiles(2.5 60) altdef")
    assert list(stata.r.values()) == approx(np.percentile(x, [2.5, 60], method="weibull"))


@pytest.mark.parametrize(
    "command", ["summarize x {}, detail", "_pctile x {}, nq(5)", "correlate x z {}, covariance"]
)
def test_frequency_weights_repeat_rows(small, command):
    def results(weight):
        small.run(command.format(weight))
        return {name: value for name, value in small.r.items() if name != "C"}

    weighted, times = results("[fweight = w]"), small.column("w").astype(int)
    small.load(**{name: np.repeat(small.column(name), times) for name in "xz"})
    assert weighted == approx(results(""))


def test_analytic_weights_have_no_scale(small):
    small.run("summarize x [aweight = 10*w]")
    x, w = np.array([1, 2, 6, 3, 10]), np.array([1, 3, 2, 1, 2])
    variance = np.cov(x, aweights=w, ddof=0) * 5 / 4
    assert (small.r["N"], small.r["sum_w"], small.r["Var"]) == approx((5, 90, variance))


def test_meanonly_is_silent_and_exact_for_a_constant(stata):
    stata.load(c=[0.1] * 1000)
    assert stata.run("summarize c, meanonly") == ""
    assert stata.r["mean"] == 0.1
    stata.run("summarize c if 0, detail")
    assert stata.r == {"N": 0, "sum_w": 0, "sum": 0}


def test_summarize_layout(auto):
    assert auto.run("summarize make price").splitlines()[1:] == [
        "    Variable |        Obs        Mean    Std. dev.       Min        Max",
        "-------------+---------------------------------------------------------",
        "        make |          0",
        "       price |         74    6165.257    2949.496       3291      15906",
    ]
    detail = auto.run("summarize price, detail")
    assert "\n10%         3895           3667       Obs                  74\n" in detail
    assert "\n                        Largest       Std. dev.      2949.496\n" in detail
    assert "    Foreign  |         74    .2972973" in auto.run("summarize i.foreign")


def test_by_and_count(small):
    printed = small.run("bysort g: count if x > 1")
    assert [line for line in printed.splitlines() if line[:1] == " "] == ["  2", "  3", "  1"]
    small.run("by g: summarize x if g < .\nsummarize x in 1/3")
    assert small.r["mean"] == 3


def test_tabstat_against_pandas(small):
    printed = small.run("tabstat x z, by(g) statistics(mean sd median n semean) save")
    frame = small.to_pandas().dropna(subset="g")[["g", "x", "z"]].astype(float)
    for name, rows in {"Stat2": frame[frame.g == 2], "StatTotal": frame}.items():
        expected = rows[["x", "z"]].agg(["mean", "std", "median", "count", "sem"])
        np.testing.assert_allclose(small.r[name], expected)
    assert "\n       2 |       6.5  .3333333\n" in printed
    assert "\n           x |         1        10\n" in small.run("tabstat x, stats(min max)")


def test_correlations(small):
    frame = small.to_pandas()[["x", "z", "g"]].astype(float)
    assert small.run("correlate x z g").startswith("(obs=5)\n")
    np.testing.assert_allclose(small.r["C"], frame.dropna().corr())
    printed = small.run("pwcorr x z g, sig star(.5)")
    np.testing.assert_allclose(small.r["C"], frame.corr())
    pair = frame[["x", "z"]].dropna()
    test = stats.pearsonr(pair.x, pair.z)
    assert small.r["sig"].iloc[1, 0] == approx(test.pvalue)
    assert f"           z |   {test.statistic:.4f}*  1.0000\n" in printed


def test_panel_summaries(stata):
    stata.load(id=[1, 1, 2, 2, 3], t=[1, 3, 1, 3, 2], x=[1, 3, 5, 9, 3])
    stata.fails("xtsum x", 459)
    stata.run("xtset id t\nxtsum x")
    expected = np.std([2, 7, 3], ddof=1), np.std([-1, 1, -2, 2, 0], ddof=1), 5 / 3
    assert (stata.r["sd_b"], stata.r["sd_w"], stata.r["Tbar"]) == approx(expected)
    assert "        2     66.67   66.67 |  1.1\n" in stata.run("xtdescribe")


@pytest.mark.parametrize(
    ("command", "rc"),
    {
        "summarize none": 111, "summarize x [pweight = w]": 101, "summarize x [fw = x/4]": 401,
        "summarize x, detail meanonly": 184, "summarize x [iw = w], detail": 101, "count x": 101,
        "_pctile x, p(100)": 198, "_pctile s": 109, "tabstat s": 109, "tabstat x, s(mode)": 198,
        "tabstat x if 0": 2000, "correlate x z if 0": 2000, "pwcorr s": 2000, "xtdescribe": 459,
    }.items(),
)  # fmt: skip
def test_errors(small, command, rc):
    small.fails(command, rc)
