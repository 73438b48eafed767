import csv
from pathlib import Path

import numpy as np
import pytest

from pystatml.commands.tables.outreg2.figures import automatic


def sheet(name="t.txt"):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t"))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (10.7191, "10.72"), (-691.656, "-691.7"), (3943.33, "3,943"), (0.88912, "0.889"),
        (-0.0042, "-0.00420"), (0.000792, "0.000792"), (4.6812e-10, "4.68e-10"), (67.0, "67"),
    ],
)  # fmt: skip
def test_digits_as_in_files_that_outreg2_wrote(value, text):
    assert automatic(value) == text


def test_columns_are_added_to_the_file(stata, reference):
    short, wide = reference("ols", "y ~ x1"), reference("ols", "y ~ x1 + x2")
    stata.run(
        "regress y x1\noutreg2 using t, replace dec(2) title(T) addtext(FE, No)\nclear results"
    )
    stata.run("outreg2 using t, dec(2) ctitle(A, B) nocons addstat(F, e(F)): regress y x1 x2")
    assert sheet() == [
        ["T", "", ""],
        ["", "(1)", "(2)"],
        ["", "", "A"],
        ["VARIABLES", "y", "B"],
        ["", "", ""],
        ["x1", f"{short.params['x1']:.2f}***", f"{wide.params['x1']:.2f}***"],
        ["", f"({short.bse['x1']:.2f})", f"({wide.bse['x1']:.2f})"],
        ["x2", "", f"{wide.params['x2']:.2f}***"],
        ["", "", f"({wide.bse['x2']:.2f})"],
        ["Constant", f"{short.params['Intercept']:.2f}***", ""],
        ["", f"({short.bse['Intercept']:.2f})", ""],
        ["", "", ""],
        ["Observations", "300", "300"],
        ["R-squared", f"{short.rsquared:.2f}", f"{wide.rsquared:.2f}"],
        ["FE", "No", ""],
        ["F", "", automatic(wide.fvalue)],
        ["Standard errors in parentheses", "", ""],
        ["*** p<0.01, ** p<0.05, * p<0.1", "", ""],
    ]


def test_figures_side_by_side(stata, reference):
    fit = reference("logit", "d ~ x1")
    stata.run("logit d x1")
    stata.run(
        "outreg2 using t, eform stats(coef ci tstat) sideway dec(3) bracket level(90) noaster"
    )
    lower, upper = np.exp(fit.conf_int(0.1).loc["x1"])
    odds, z = np.exp(fit.params["x1"]), fit.tvalues["x1"]
    assert sheet()[2] == ["VARIABLES", "coef", "ci", "tstat"]
    assert sheet()[4] == ["x1", f"{odds:.3f}", f"[{lower:.3f} - {upper:.3f}]", f"{z:.3f}"]


def test_equations_give_columns_or_stand_in_one(stata):
    stata.run("mlogit m x1, base(1)\noutreg2 using t, nose nonotes dec(2) alpha(.5) symbol(+)")
    slopes = [f"{stata.value(f'[{eq}]x1'):.2f}" for eq in "23"]
    assert sheet()[1] == ["VARIABLES", "1", "2", "3"]
    assert sheet()[3] == ["o.x1", "-", "", ""]
    assert [cell.rstrip("+") for cell in sheet()[5]] == ["x1", "", *slopes]
    stata.run("outreg2 using t, replace onecol noomitted nocons nose noaster dec(2)\noutreg2")
    assert sheet()[3:5] == [["2", "x1", *[slopes[0]] * 2], ["3", "x1", *[slopes[1]] * 2]]


@pytest.mark.parametrize("options", ["", "nose", "noobs nonotes", "sideway", "label nocons"])
def test_adding_changes_nothing_that_was_there(stata, options):
    stata.run('generate twin = x1\nlabel variable x1 `"="a", b"\'\nregress y i.g x1 twin')
    stata.run(f"outreg2 using t, nor2 {options}")
    before = sheet()
    stata.run(f"outreg2 using t, nor2 {options}")
    assert [row[: len(before[0])] for row in sheet()] == before


def test_a_file_saved_by_windows_is_read_alike(stata):
    stata.run("regress y x1\noutreg2 using t\noutreg2 using u\noutreg2 using t")
    lines = Path("u.txt").read_text().splitlines()
    Path("u.txt").write_bytes("\r\n".join([*map(str.rstrip, lines), "", ""]).encode("utf-16"))
    stata.run("outreg2 using u")
    assert sheet("u.txt") == sheet()


def test_descriptive_statistics(stata, sample):
    stata.run("outreg2 using t if g == 1, sum(log) keep(y) eqkeep(N sd) dec(3)")
    y = sample["y"][sample["g"] == 1]
    assert sheet()[1:4:2] == [["VARIABLES", "N", "sd"], ["y", str(len(y)), f"{y.std(ddof=1):.3f}"]]


def test_a_failure_leaves_every_file_as_it_was(stata):
    Path("mine.txt").write_text("my notes\n")
    stata.run("regress y x1\noutreg2 using t")
    before = sheet()
    stata.fails("outreg2 using mine.doc", 610, "no table of outreg2")
    stata.fails("outreg2 using t, keep(absent)", 111, "absent not found")
    stata.fails("outreg2 using t, addstat(R2)", 198, "a label and a value")
    stata.fails("outreg2 using t, dta", 198, "not allowed")
    Path("t.rtf").mkdir()
    stata.fails("outreg2 using t, word", 603)
    assert sheet() == before and Path("mine.txt").read_text() == "my notes\n"
    assert sorted(path.name for path in Path().iterdir()) == ["mine.txt", "t.rtf", "t.txt"]


def test_marginal_effects_of_mfx_and_dprobit(stata, reference):
    effects = reference("probit", "d ~ x1").get_margeff(at="mean")
    stata.run("probit d x1\nmfx\noutreg2 using t, mfx noaster dec(4)")
    stata.run("dprobit d x1\noutreg2 using t, noaster dec(4)")
    assert sheet()[3:5] == [
        ["x1", *[f"{effects.margeff[0]:.4f}"] * 2],
        ["", *[f"({effects.margeff_se[0]:.4f})"] * 2],
    ]
