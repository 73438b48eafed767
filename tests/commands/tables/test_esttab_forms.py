"""The spellings and the rarer options of esttab that do-files use."""

import numpy as np
import pytest


@pytest.fixture
def shown(stata):
    stata.run("eststo m: regress y x1 x2")

    def cells(options, command="esttab m"):
        printed = stata.run(f"{command}, tab nonumbers nomtitles collabels(none) {options}")
        return [line.split("\t") for line in printed.splitlines() if "\t" in line]

    return cells


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("not se", "se"),
        ("nocon", "drop(_cons)"),
        ("r(2) ar(2)", "r2(2) ar2(2)"),
        ("b(a)", "b(a3)"),
        ("se cells(b)", "cells(b)"),
        ("stats(N) r2", "stats(N)"),
        ("transform(exp(@) exp(@)) se", "eform constant se"),
        ("onecell se", 'cells("b(star fmt(a3)) & se(par)")'),
    ],
)
def test_spellings(shown, typed, meant):
    assert shown(typed) == shown(meant)


def test_transform_follows_the_delta_method(shown, reference):
    fit = reference("ols", "y ~ x1 + x2")
    b, se, ends = fit.params["x2"], fit.bse["x2"], fit.conf_int().loc["x2"]
    first, second, *_ = shown('cells("b(fmt(3)) se ci t") transform(x2 @^2 2*@)', "estout m")
    assert first[1] == f"{fit.params['x1']:.3f}"
    interval = ",".join(f"{x:.3f}" for x in sorted(ends**2))
    assert second == ["x2", f"{b**2:.3f}", f"{abs(2 * b) * se:.3f}", interval, f"{b / se:.3f}"]


def test_own_signs_leave_labels_alone(shown, stata):
    row = shown('b(2) nostar keep(x2) coeflabels(x2 "0.5-1") dmarker(,) msign(--) nolz')[0]
    assert row == ["0.5-1", f"--,{-100 * stata.value('_b[x2]'):.0f}"]


def test_beta_and_layout(shown, sample, reference):
    fit = reference("ols", "y ~ x1 + x2")
    beta = fit.params["x1"] * np.std(sample["x1"]) / np.std(sample["y"])
    rows = shown('beta wide nostar stats(N df_m, fmt(0) layout("@ (@)") labels(Size))')
    assert rows[0][:2] == ["x1", f"{beta:.3f}"] and rows[2:] == [["Size", "300", "(2)"]]


def test_the_figures_are_returned(shown, stata, reference):
    fit = reference("ols", "y ~ x1 + x2")
    shown("se r2")
    expected = np.column_stack([fit.params, fit.bse, fit.pvalues])[[1, 2, 0]]
    assert stata.matrix("r(coefs)") == pytest.approx(expected)
    assert stata.matrix("r(stats)")[:, 0] == pytest.approx([300, fit.rsquared])


def test_margins_are_posted_or_added(shown, stata, reference):
    effect = f"{reference('logit', 'd ~ x1').get_margeff().margeff[0]:.4f}"
    stata.run("logit d x1\nestadd margins, dydx(x1)")
    assert shown("cells(margins_b(fmt(4)))", "esttab .")[1] == ["x1", effect]
    stata.run("estpost margins, dydx(x1)")
    assert shown("b(4) nostar", "esttab .")[0] == ["x1", effect]
