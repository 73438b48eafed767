import numpy as np
from pytest import approx


def test_information_criteria(stata, reference):
    fit = reference("logit", "d ~ x1 + C(g)")
    stata.run("logit d x1 i.g\nestat ic")
    assert stata.matrix("r(S)")[0] == approx([300, fit.llnull, fit.llf, 4, fit.aic, fit.bic])
    stata.run("estat ic, n(60)")
    assert stata.matrix("r(S)")[0, 5] == approx(4 * np.log(60) - 2 * fit.llf)
    assert "number of cases" in stata.run("estadd scalar N_ic = 75\nestat ic")
    assert stata.matrix("r(S)")[0, 5] == approx(4 * np.log(75) - 2 * fit.llf)


def test_vce(stata, reference):
    variance = reference("ols", "y ~ x1 + x2").cov_params().to_numpy()[[1, 2, 0]][:, [1, 2, 0]]
    stata.run("regress y x1 x2\nestat vce")
    assert stata.matrix("r(V)") == approx(variance)
    correlation = variance[0, 1] / np.sqrt(variance[0, 0] * variance[1, 1])
    printed = stata.run("estat vce, correlation format(%6.2f)")
    assert f"\n          x2 | {correlation:6.2f}    1.00\n" in printed


def test_a_wide_vce_is_broken_into_panels(stata):
    printed = stata.run("quietly mlogit m x1 x2 x3\nestat vce")
    assert printed.count("e(V) |") == 3
    assert max(map(len, printed.splitlines())) <= 80


def test_summarize_covers_the_weighted_sample(stata, sample):
    stata.run("regress y x1 i.g [fw=w] in 1/100\nestat summarize")
    columns = [sample["y"], sample["x1"], sample["g"] == 2, sample["g"] == 3]
    repeated = [np.repeat(column[:100] * 1.0, sample["w"][:100]) for column in columns]
    expected = [[x.mean(), x.std(ddof=1), x.min(), x.max()] for x in repeated]
    assert stata.matrix("r(stats)") == approx(np.array(expected))
    stata.run("estat summarize x2, noweights")
    assert stata.matrix("r(stats)")[0, 0] == approx(sample["x2"][:100].mean())
    stata.fails("replace x1 = 0 in 1\nestat summarize", 459, "data have changed")


def test_an_estimators_own_subcommands_are_found(stata):
    stata.run("webuse travel, clear\ncmset id mode\ncmmprobit choice travelcost termtime")
    assert "Train" in stata.run("estat cor")
    stata.fails("estat nothing", 321, "correlation")


def test_errors(stata):
    stata.fails("regress y x1\nestat sd", 321, "estat sd not valid")
    stata.fails("estat ic x1", 101)
    stata.fails("nlcom _b[x1], post\nestat ic", 321, "likelihood information not found")
