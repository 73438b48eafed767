import numpy as np
import pytest
from pytest import approx
from scipy import stats


def test_one_way_layout_and_matrices(small):
    assert small.run("tabulate s, sort").splitlines()[1:] == [
        "          s |      Freq.     Percent        Cum.",
        "------------+-----------------------------------",
        "          b |          3       50.00       50.00",
        "          a |          2       33.33       83.33",
        "        c c |          1       16.67      100.00",
        "------------+-----------------------------------",
        "      Total |          6      100.00",
    ]
    small.run("tabulate g [fweight = w + 1], missing matcell(F) matrow(R)")
    np.testing.assert_array_equal(small.matrix("F, R"), [[9, 1], [7, 2], [1, np.nan]])
    assert small.r == {"N": 17, "r": 3}
    assert small.run("tabulate g if 0") == "no observations\n"
    assert small.run("tab1 g z").count("-> tabulation of") == 2


def test_indicators_are_missing_outside_the_sample_and_all_or_none(small):
    small.run("tabulate g if _n > 1, generate(d)")
    np.testing.assert_array_equal(small.column("d2"), [np.nan, 0, 0, 1, 1, 1, np.nan])
    small.run("drop d1")
    small.fails("tabulate g, generate(d)", 110)
    assert "d1" not in small.to_pandas()


def test_two_way_layout(small):
    assert small.run("tabulate g z").splitlines()[1:] == [
        "           |           z",
        "         g |         0          1 |     Total",
        "-----------+----------------------+----------",
        "         1 |         1          2 |         3 ",
        "         2 |         2          1 |         3 ",
        "-----------+----------------------+----------",
        "     Total |         3          3 |         6 ",
    ]
    assert "         1 |     33.33      66.67 |    100.00" in small.run("tab2 g z, row nofreq")


def test_tests_of_independence_against_scipy(stata):
    table = np.array([[12, 5], [4, 9]])
    stata.load(a=[0, 0, 1, 1], b=[0, 1, 0, 1], n=table.ravel())
    stata.run("tabulate a b [fweight = n], chi2 lrchi2 V exact")
    pearson, ratio = (stats.chi2_contingency(table, False, power) for power in (1, 0))
    expected = {
        "chi2": pearson.statistic, "p": pearson.pvalue, "chi2_lr": ratio.statistic,
        "CramersV": stats.contingency.association(table),
        "p_exact": stats.fisher_exact(table).pvalue,
        "p1_exact": stats.fisher_exact(table, "greater").pvalue,
    }  # fmt: skip
    assert {name: stata.r[name] for name in expected} == approx(expected)


def test_summaries_in_cells(small):
    assert "          2 |         6.5   4.9497475           2" in small.run("tab g, summarize(x)")
    assert "         1 |         1          4 |         3" in small.run("tab g z, su(x) means")


def test_cmtab_gives_the_published_shares_and_drops_whole_cases(stata):
    printed = stata.run("webuse travel\ncmset id mode\ncmtab, choice(choice)")
    assert "      Train |         63       30.00       57.62" in printed
    stata.run("replace choice = . if id == 1 & choice == 0")
    for option, cases in {"": 209, "altwise": 210}.items():
        stata.run(f"cmtab, choice(choice) {option}")
        assert stata.r["N"] == cases
    stata.fails("cmtab, choice(income)", 450)


def test_list_layouts(small):
    assert small.run("list g s in 3/4, sepby(g)").splitlines()[1:] == [
        "     +---------+",
        "     | g     s |",
        "     |---------|",
        "  3. | 1     b |",
        "     |---------|",
        "  4. | 2   c c |",
        "     +---------+",
    ]
    assert small.run("list x in 5/6, clean noobs") == "\n     x\n     .\n    10\n"
    assert small.run("list if 0") == ""


def test_list_shows_labels_and_keeps_wide_rows_within_the_line(auto):
    printed = auto.run("list in 1/2")
    assert max(map(len, printed.splitlines())) <= 80
    assert printed.count("Domestic") == printed.count("displa~t") == 2
    assert "Domestic" not in auto.run("list foreign in 1, nolabel")
    assert "displacement" in auto.run("list displacement in 1, abbreviate(12)")


def test_describe_and_ds(auto, reference_data):
    line = "foreign         byte    %8.0g      origin     Car type\n"
    assert line in auto.run("describe, varlist")
    assert (auto.r["N"], auto.r["k"], auto.r["width"], auto.r["sortlist"]) == (
        74,
        12,
        43,
        "foreign",
    )
    for options, names in {"has(vallabel)": "foreign", "not(type numeric)": "make"}.items():
        auto.run(f"ds, {options}")
        assert auto.r["varlist"] == names
    auto.run("keep make")
    assert "Dataset has changed" in auto.run("describe, short")
    assert line in auto.run(f'describe for* using "{reference_data / "auto.dta"}"')


def test_levelsof(small):
    assert small.run("levelsof s") == '`"a"\' `"b"\' `"c c"\'\n'
    assert small.run("levelsof g, missing separate(,)") == "1,2,.\n"
    counts = small.run("""
        quietly generate third = x/3
        quietly levelsof third, local(levels)
        foreach level of local levels {
            count if third == `level'
        }
    """)
    assert counts.split() == ["1"] * 6


def test_codebook(small):
    printed = small.run("codebook g s x, tabulate(3)")
    for text in ("Range: [1,2]", "Missing .: 1/7", '3  "b"', "Mean: 4.33333"):
        assert text in printed
    assert "x 6 6 4.333333 1 10" in " ".join(small.run("codebook, compact").split())


@pytest.mark.parametrize(
    ("command", "rc"),
    {
        "tabulate": 100, "tabulate g x z": 103, "tabulate g, chi2": 198, "tab g z, gen(d)": 198,
        "tabulate g z [aw = w], chi2": 198, "tabulate g, exact": 198, "tab s, matrow(R)": 198,
        "tabulate g, summarize(s)": 109, "tab2 g": 102, "cmtab, choice(z)": 459,
        "list in 99": 198, "describe using none": 601, "ds, has(type word)": 198,
        "levelsof g x": 103, "codebook none": 111, "list, sum sepby(g)": 198,
    }.items(),
)  # fmt: skip
def test_errors(small, command, rc):
    small.fails(command, rc)


def test_tables_within_panels(stata):
    stata.load(id=[1, 1, 1, 2, 2], t=[1, 2, 5, 1, 2], z=[0, 1, 1, 1, 1])
    stata.run("xtset id t\nxttab z")
    assert stata.r["results"].values.ravel().tolist() == pytest.approx(
        [0, 1, 20, 1, 50, 100 / 3, 1, 4, 80, 2, 100, 250 / 3]
    )
    lines = stata.run("gsort -t\nxttrans z, freq").splitlines()
    assert [line.split()[2] for line in lines if line.startswith(("         0", "         1"))] == [
        "1",
        "2",
    ]


def test_list_with_sums(small):
    lines = small.run("list x w in 4/6, sum(x) N").splitlines()
    assert lines[-3:-1] == [" Sum | 13     |", "   N |  2   3 |"]


def test_missing_values_and_lookfor(small):
    printed = small.run(
        'replace x = .a in 1\nlabel variable w "Hours X"\nmisstable summarize x z s'
    )
    assert printed.splitlines()[-2].split() == ["x", "|", "1", "1", "5", "|", "5", "2", "10"]
    small.run("lookfor x")
    assert small.r["varlist"] == "x w"
