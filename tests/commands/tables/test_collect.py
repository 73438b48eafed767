import re
from pathlib import Path

import pytest


def rows(printed):
    """The lines of a table, each as its cells."""
    lines = [line for line in printed.splitlines() if line.strip("-+ |")]
    return [re.split(r"\s{2,}", line.replace("|", " ").strip()) for line in lines]


@pytest.fixture
def fitted(stata):
    stata.run("""
        label variable x1 "First x"
        label define g 1 low 2 middle 3 high
        label values g g
        collect _r_b _r_se, tags(model[(1)]): regress y x1
        regress y x1 i.g
        estimates store wide
        collect get _r_b _r_se, tags(model[(2)])
        collect style cell, nformat(%9.2f)
        collect style column, extraspace(1)
    """)
    return stata


def test_the_usual_recipe(fitted, reference):
    short, wide = reference("ols", "y ~ x1"), reference("ols", "y ~ x1 + C(g)")
    fitted.run("""
        collect style cell result[N], nformat(%9.0f)
        collect style cell result[_r_se], sformat("(%s)")
        collect style header result[_r_b _r_se], level(hide)
        collect style showbase off
        collect stars _r_p 0.01 "***" 0.05 "**", attach(_r_b) shownote
        collect title Wages
        collect notes "A note"
        collect layout (colname[x1 i.g]#result result[N]) (model)
    """)
    shown = rows(fitted.run("collect preview"))
    assert shown[:4] == [
        ["Wages"],
        ["(1)", "(2)"],
        ["First x", f"{short.params['x1']:.2f}***", f"{wide.params['x1']:.2f}***"],
        [f"({short.bse['x1']:.2f})", f"({wide.bse['x1']:.2f})"],
    ]
    assert [shown[4][0], shown[6][0]] == ["middle", "high"]
    assert shown[-3:] == [
        ["Number of observations", "300", "300"], ["*** p<.01, ** p<.05"], ["A note"],
    ]  # fmt: skip


def test_a_cell_that_two_items_match_stays_empty(fitted):
    printed = fitted.run("collect layout (colname) (result)")
    assert "First x" not in printed and "middle" in printed
    assert "they differ in cmdset, model" in printed
    assert "(dimension absent not found)" in fitted.run("collect layout (absent) (result)")


def test_intervals_composites_and_tags(fitted, reference):
    fit = reference("ols", "y ~ x1")
    lower, upper = fit.conf_int().loc["x1"]
    fitted.run("""
        collect composite define both = _r_b _r_ci
        collect style cell result[_r_ci], sformat("[%s]") cidelimiter(", ")
        collect style cell result[_r_p], nformat(%5.3f) minimum(0.001)
        collect recode model (1)=short
        collect addtags kind[a b], fortags(model[short])
        collect remap colname[x1] = term[slope]
        collect layout (kind#term) (result[both _r_p])
    """)
    assert rows(fitted.run("collect preview"))[1:] == [
        ["a b"], ["slope", f"{fit.params['x1']:.2f} [{lower:.2f}, {upper:.2f}]", "<0.001"],
    ]  # fmt: skip


def test_each_group_and_margins_are_collected(stata, sample):
    stata.run("collect: bysort g: summarize y\ncollect style cell, nformat(%9.3f)")
    shown = rows(stata.run("quietly collect layout (g) (result[mean])\ncollect preview"))
    assert shown[1:] == [[str(g), f"{sample['y'][sample['g'] == g].mean():.3f}"] for g in (1, 2, 3)]
    stata.run("collect create second\nregress y i.g\ncollect _r_b: margins g")
    stata.run("collect style cell, nformat(%9.3f)\ncollect layout (g) (result)")
    assert rows(stata.run("collect preview"))[1:] == shown[1:]
    stata.run("collect combine both = default second\ncollect levelsof collection")
    assert stata.value("s(levels)") == "default second"
    stata.run("clear collect")
    stata.fails("collect preview, name(both)", 111, "not found")


def test_a_saved_style_gives_the_same_table(fitted):
    fitted.run("collect layout (colname#result) (model)\ncollect style save mine")
    before = fitted.run("collect preview")
    assert fitted.run("collect style clear\ncollect style use mine\ncollect preview") == before
    Path("theirs.stjson").write_text('{"Style": {}}')
    fitted.fails("collect style use theirs", 610, "Stata's own files")


def test_etable_shows_what_the_command_showed(stata, reference):
    import numpy as np

    fit = reference("logit", "d ~ x1")
    printed = stata.run("quietly logit d x1, or\netable, cstat(_r_b) mstat(aic) keep(x1)")
    assert rows(printed) == [
        ["d"], ["x1", f"{np.exp(fit.params['x1']):.3f}"], [f"AIC {fit.aic:.2f}"],
    ]  # fmt: skip
    stata.run("estimates store a\nquietly summarize y")
    assert f"{fit.params['x1']:.3f}" in stata.run("etable, estimates(a)")


def test_etable_sets_stars_in_a_column_and_appends(fitted):
    fitted.run("etable, estimates(wide) column(estimates) showstars keep(x1)")
    b, se = fitted.value("_b[x1]"), fitted.value("_se[x1]")
    fitted.fails("etable, append keep(absent)", 111, "absent not found")
    assert fitted.run("etable, append").splitlines()[2:6] == [
        "                          wide      Active",
        "--------------------------------------------",
        f"First x                  {b:.3f} **   {b:.3f} **",
        f"                       ({se:.3f})    ({se:.3f})",
    ]


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("collect style cell, nformat(wide)", 120, "invalid %format"),
        ("collect style cell, sformat(none)", 198, "needs %s"),
        ("collect style header, level(some)", 198, "not allowed"),
        ("collect stars _r_p 5 *", 198, "significance level"),
        ("summarize y\ncollect get absent", 111, "absent not found"),
        ("collect get _r_b, tags(model)", 198, "a level"),
        ("collect create default", 110, "already defined"),
        ("collect save x", 198, "not supported"),
        ("collect export x.pdf", 198, "not supported"),
        ("collect export x.txt", 459, "no table"),
        ("etable, cstat(N)", 198, "_r_b"),
        ("etable, margins", 301, "margins"),
    ],
)
def test_errors(fitted, command, rc, saying):
    fitted.fails(command, rc, saying)


def test_parameters_are_shown_as_the_command_shows_them(stata):
    stata.run("generate n = floor(exp(y / 2))\nnbreg n x1\netable, showstars")
    shown = {row[0]: row[1:] for row in rows(stata.run("collect preview"))}
    assert shown["alpha"] == [f"{stata.value('e(alpha)'):.3f}"]
    assert shown["lnalpha"] == [f"{stata.value('_b[/lnalpha]'):.3f}"]


def test_a_collected_command_may_read_earlier_results(stata, sample):
    stata.run("summarize y\ncollect: count if y > r(mean)")
    assert stata.r["N"] == (sample["y"] > sample["y"].mean()).sum()
