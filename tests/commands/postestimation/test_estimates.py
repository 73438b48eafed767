from pathlib import Path

import numpy as np
import pytest
from pytest import approx

FIXTURES = Path(__file__).resolve().parents[3] / "fixtures" / "estimates"


@pytest.fixture
def stata(stata):
    stata.run("""
        regress y x1 in 1/100
        estimates store small, title(The small one)
        logit d x1 i.g
        estimates store large
    """)
    return stata


def test_restoring_brings_back_results_and_sample(stata):
    assert stata.run("estimates restore small") == "(results small are active now)\n"
    stata.run("generate used = e(sample)")
    assert (stata.e["cmd"], stata.column("used").sum()) == ("regress", 100)
    assert "also stored as small" in stata.run("estimates query")
    stata.run("estimates drop s*\nestimates dir")
    assert stata.r["names"] == "large"
    stata.fails("estimates clear\nestimates restore large", 111, "large not found")


def test_replay_leaves_the_active_results(stata):
    printed = stata.run("estimates replay small, level(90)")
    assert "Model small (The small one)" in printed and "Root MSE" in printed
    assert "[90% conf. interval]" in printed
    stata.fails("estimates replay small, or", 198)
    assert stata.e["cmd"] == "logit"


def test_resampled_results_replay_with_their_legend(stata):
    stata.run("eststo boot: bootstrap slope = _b[x1], reps(5) seed(1): regress y x1")
    assert "slope: _b[x1]" in stata.run("estimates replay boot")
    assert "Bias" in stata.run("estat bootstrap")


def test_titles_and_notes_reach_the_stored_copy(stata):
    stata.run("estimates title: Mine\nestimates notes: first try\nestimates restore small")
    printed = stata.run("estimates describe large")
    assert '"Mine"' in printed and ". logit d x1 i.g" in printed and "1.  first try" in printed


def test_table(stata, reference):
    fit = reference("logit", "d ~ x1 + C(g)")
    printed = stata.run(
        "estimates table small large, equations(1) b(%7.3f) se keep(i.g x1) stats(N aic cmd)"
    )
    b, se = fit.params.to_numpy(), fit.bse.to_numpy()
    lines = printed.splitlines()
    assert lines[2:8] == [
        "    Variable |  small     large   ",
        "-------------+--------------------",
        "#1           |",
        "           g |",
        f"          2  |           {b[1]:7.3f}  ",
        f"             |           {se[1]:7.3f}  ",
    ]
    assert "         cmd | regress     logit  " in lines
    assert lines[-1].endswith("Legend: b/se")
    assert stata.matrix("r(coef)")[-1, 2:] == approx([b[3], se[3] ** 2], rel=1e-5)
    assert stata.matrix("r(stats)")[:2, 1] == approx([300, fit.aic])


def test_table_with_stars_and_odds_ratios(stata):
    ratio = stata.value("exp(_b[x1])")
    printed = stata.run("estimates table, eform star(.1 .05 .01) b(%5.2f) drop(_cons)")
    assert f"x1 | {ratio:5.2f}***" in printed and "_cons" not in printed
    assert "Legend: * p<.1; ** p<.05; *** p<.01" in printed


def test_stats_lists_each_model(stata):
    stata.run("estimates stats _all")
    assert stata.r["S"]["N"].to_dict() == {"small": 100, "large": 300}


def test_saved_results_come_back_exactly(stata):
    stata.run("estadd scalar gap = .c")
    table, variance = stata.run("logit"), stata.matrix("e(V)")
    stata.run("estimates save fits\nestimates restore small\nestimates save fits, append")
    stata.run("estimates use fits")
    assert stata.run("logit") == table
    assert np.array_equal(stata.matrix("e(V)"), variance)
    assert stata.value("e(gap) == .c") == 1
    stata.run("estimates use fits.ster, number(2)")
    assert stata.e["cmd"] == "regress"
    stata.run("estimates describe using fits")
    assert stata.r["nestresults"] == 2
    stata.fails("estimates use fits, number(3)", 111, "holds 2")
    stata.fails("estimates save fits", 602, "already exists")


def test_the_sample_of_saved_results_can_be_set(stata):
    stata.run("estimates save fit\nestimates use fit")
    stata.fails("estat summarize", 2000, "estimates esample")
    stata.run("replace x1 = . in 1\nestimates esample: d x1 i.g in 1/50\ngenerate used = e(sample)")
    assert stata.column("used").sum() == 49
    stata.fails("estimates esample:", 322, "already set")


def test_a_file_of_version_1_opens_whole(stata):
    stata.run(f'estimates use "{FIXTURES / "version1.ster"}"')
    assert stata.run("mlogit") == (FIXTURES / "version1.txt").read_text()
    assert stata.value("e(gap) == .c & e(third) == 1/3 & _b[2:educ] == [2]educ") == 1
    assert "Größe" in stata.run("estimates describe")
    stata.run(f'estimates use "{FIXTURES / "version1.ster"}", number(2)')
    assert (stata.e["cmd"], stata.e["N"]) == ("regress", 4360)


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        (lambda text: text[:-40], "is damaged"),
        (lambda text: text.replace('"N": 300', '"N": 301'), "is damaged"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer pystata-ml"),
        (lambda text: "*! Stata(R) estimation results\n*! <sterheader>\n", "saved by Stata"),
        (lambda text: "", "not a file of estimates"),
    ],
)
def test_other_files_are_refused_and_left_alone(stata, change, saying):
    stata.run("estimates save fit\nestimates restore small")
    path = Path("fit.ster")
    content = change(path.read_text())
    path.write_text(content)
    stata.fails("estimates use fit", 610, saying)
    stata.fails("estimates save fit, append", 610, saying)
    assert (path.read_text(), stata.e["cmd"]) == (content, "regress")


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("estimates store 1st", 7, "invalid name"),
        ("estimates alter", 198, "alter not allowed"),
        ("estimates use absent", 601, "not found"),
        ("estimates table large, keep(x3)", 111, "coefficient x3 not found"),
        ("estimates table large, star se", 198, "star"),
        ("estimates table large, star(.01 .05 .1)", 198, "falling"),
    ],
)
def test_errors(stata, command, rc, saying):
    stata.fails(command, rc, saying)
