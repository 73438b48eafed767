import csv
import io
from pathlib import Path
from xml.etree import ElementTree

import pytest

# Two regressions on the 1978 automobile data.
EXPECTED = """
--------------------------------------------
                      (1)             (2)
                    price           price
--------------------------------------------
weight              1.747**         3.465***
                   (2.72)          (5.49)

mpg                -49.51           21.85
                  (-0.57)          (0.29)

foreign                            3673.1***
                                   (5.37)

_cons              1946.1         -5853.7
                   (0.54)         (-1.73)
--------------------------------------------
N                      74              74
--------------------------------------------
t statistics in parentheses
* p<0.05, ** p<0.01, *** p<0.001
"""


def test_the_default_layout(stata, reference_data):
    stata.use(reference_data / "auto.dta")
    stata.run("eststo: regress price weight mpg\neststo: regress price weight mpg foreign")
    assert [line.rstrip() for line in stata.run("esttab").split("\n")] == EXPECTED.split("\n")


@pytest.fixture
def fitted(stata):
    stata.run("eststo: regress y x1 x2\neststo second, title(Full): regress y x1 x2 i.g")
    return stata


def _cells(stata, options, models=""):
    printed = stata.run(f"esttab {models}, tab {options}")
    return list(csv.reader(io.StringIO(printed.lstrip("\n")), delimiter="\t"))


def _labels(stata, options):
    return [row[0] for row in _cells(stata, f"not noobs nonotes {options}")[2:]]


def test_each_statistic_agrees_with_statsmodels(fitted, reference):
    fit = reference("ols", "y ~ x1 + x2")
    lower, upper = fit.conf_int(0.1).loc["x2"]
    expected = {
        "se": f"({fit.bse['x2']:.4f})",
        "t(3) brackets": f"[{fit.tvalues['x2']:.3f}]",
        "p(%9.2e) noparentheses": f"{fit.pvalues['x2']:.2e}",
        "ci level(90)": f"[{lower:.4f},{upper:.4f}]",
    }
    for option, cell in expected.items():
        row = _cells(fitted, f"b(4) wide keep(x2) star(+ .5) {option}", "est1")[2]
        assert row == ["x2", f"{fit.params['x2']:.4f}+", cell]
    assert _cells(fitted, "drop(*) r2 ar2(4) aic(1) bic(1) obslast nonotes", "est1")[2:] == [
        ["R-sq", f"{fit.rsquared:.3f}"],
        ["adj. R-sq", f"{fit.rsquared_adj:.4f}"],
        ["AIC", f"{fit.aic:.1f}"],
        ["BIC", f"{fit.bic:.1f}"],
        ["N", "300"],
    ]


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ("", "x1 x2 1.g 2.g 3.g _cons"),
        ("nobaselevels noconstant", "x1 x2 2.g 3.g"),
        ("keep(x* 2.g) order(2.g x2)", "2.g x2 x1"),
        ("keep(x*) order(heading x2)", "heading x2 x1"),
        ("drop(*.g absent, relax) rename(x1 age)", "age x2 _cons"),
        ("eform drop(i.g) coeflabels(x2 Two)", "x1 Two"),
        ("label drop(x* 1.g)", "g=2 g=3 Constant"),
    ],
)
def test_choice_of_rows(fitted, options, labels):
    assert _labels(fitted, options) == labels.split()


def test_titles_and_notes(fitted):
    rows = _cells(fitted, 'title("A table") mtitles nonumbers se addnotes("One" "Two b")')
    assert rows[:2] == [["A table"], ["", "est1", "Full"]]
    assert [row[0] for row in rows[-4:]] == [
        "Standard errors in parentheses", "* p<0.05, ** p<0.01, *** p<0.001", "One", "Two b",
    ]  # fmt: skip
    assert _cells(fitted, 'mtitles("A b" C)')[1] == ["", "A b", "C"]


def test_added_statistics(fitted):
    fitted.run("""
        estadd local controls "Yes, all"
        test x1
        estadd scalar r(df)
        estadd scalar half = e(df_m) / 2 : *
    """)
    rows = _cells(fitted, 'stats(controls df half, fmt(0 0 1) labels("Has controls")) nonotes')
    assert rows[-3:] == [["Has controls", "", "Yes, all"], ["df", "", "1"], ["half", "1.0", "2.0"]]
    fitted.fails("estadd scalar half = 1", 110, "already defined")
    fitted.run("eststo third, addscalars(slope _b[x1]): regress y x1")
    assert _cells(fitted, 'scalars("slope The slope") sfmt(2) nonotes', "third")[-1] == [
        "The slope", f"{fitted.value('_b[x1]'):.2f}",
    ]  # fmt: skip


def test_equations_are_stacked_matched_or_unstacked(stata):
    stata.run("eststo a: mlogit m x1, base(1)")
    assert _labels(stata, "noomitted") == ["2", "x1", "_cons", "3", "x1", "_cons"]
    rows = _cells(stata, "unstack noomitted not nostar b(3) eqlabels(Two Three)")
    assert rows[2:4] == [["", "Two", "Three"], ["x1", *_slopes(stata, "2", "3")]]
    stata.run("eststo clear\neststo: regress y x1\neststo: logit d x1")
    assert _labels(stata, "") == ["main", "x1", "_cons"]
    assert _labels(stata, "eqlabels(none)") == ["x1", "_cons"]


def _slopes(stata, *equations):
    return [f"{stata.value(f'[{eq}]x1'):.3f}" for eq in equations]


def test_eststo_numbers_and_drops_models(fitted):
    assert fitted.run("eststo") == "(est3 stored)\n"
    fitted.run("estimates store apart\neststo drop 1\nesttab")
    assert fitted.r["names"] == "second est3"
    fitted.run("eststo clear\nestimates dir")
    assert fitted.r["names"] == "apart"
    fitted.fails("eststo: regress y absent", 111)
    fitted.run("esttab")
    assert fitted.r["names"] == "."


LABEL = r"=1+1 <b>&50%_$|{é}\,'"


def _written(stata, file, options=""):
    stata.run(f'esttab using {file}, coeflabels(x1 "{LABEL}") title("@{LABEL}") {options}')
    return Path(file).read_text(encoding="utf-8")


def test_labels_do_not_become_formulas(fitted):
    rows = list(csv.reader(io.StringIO(_written(fitted, "t.csv", "plain"))))
    assert rows[0] == [f"'@{LABEL}"]
    assert rows[3][0] == f"'{LABEL}"
    assert float(rows[3][2]) == pytest.approx(fitted.value("_b[x1]"), rel=1e-6)
    rows = list(csv.reader(io.StringIO(_written(fitted, "t.csv", "ci replace"))))
    assert len(rows[4]) == 3 and rows[4][1].startswith('="[')


def test_html_holds_labels_as_text(fitted):
    markup = _written(fitted, "t.html", "nolines nogaps")
    table = ElementTree.fromstring(markup)
    assert table.find("caption").text == f"@{LABEL}"
    assert table.findall("tr")[2][0].text == LABEL


def test_latex_is_escaped(fitted):
    text = _written(fitted, "t.tex", "booktabs")
    assert r"=1+1 \textless{}b\textgreater{}\&50\%\_\$\textbar{}\{é\}\textbackslash{},'&" in text
    assert text.count(r"\midrule") == 2 and text.endswith("\\end{tabular}\n\\end{table}\n")
    assert "tabular" not in _written(fitted, "t.tex", "fragment replace")
    assert r"\caption{A\_b\label{t:a_b}}" in fitted.run(r"esttab, tex title(A_b\label{t:a_b})")
    assert "\n$x_1$ " in fitted.run("esttab, tex substitute(x1 \\$x_1\\$)")


def test_markdown_is_escaped(fitted):
    lines = _written(fitted, "t.md").splitlines()
    assert lines[2:4] == ["|  | (1) y | (2) y |", "| --- | :---: | :---: |"]
    assert lines[4].startswith(r"| =1+1 \<b\>\&50%\_\$\|{é}\\,' | ")


def test_rtf_is_escaped_and_stays_one_document(fitted):
    _written(fitted, "t.rtf")
    text = _written(fitted, "t.rtf", "append")
    assert text.count(r"\{\u233?\}\\,") == 4
    assert text.count(r"\rtf1") == 1 and text.count("{") == text.count("}")


def test_files_are_kept_unless_replaced(fitted):
    first = _written(fitted, "t.txt")
    fitted.fails("esttab using t", 602, "already exists")
    fitted.fails("esttab using t, replace keep(absent)", 111, "absent not found")
    assert _written(fitted, "t.txt", "append") == first * 2


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("esttab, meqs(a)", 198, "option meqs() of esttab is not supported"),
        ("esttab, transform(exp(@))", 198, "derivative"),
        ('esttab, stats(N r2, layout("@ @"))', 198, "more cells"),
        ("esttab, cells(mean)", 111, "e(mean) not found"),
        ("esttab, indicate(absent)", 111, "absent not found"),
        ("estadd r(absent)", 111, "r(absent) not found"),
        ("estat szroeter", 198, "estat szroeter is not supported"),
        ("bysort g: eststo one: regress y x1", 190, "no name"),
        ("esttab, se p", 184, "may not be combined"),
        ("esttab, b(wide)", 120, "invalid %format"),
        ("esttab, star(* .01 ** .05)", 198, "falling"),
        ("esttab, rename(x1 x2)", 198, "same name"),
        ("esttab, coeflabels(x1)", 198, "pairs"),
        ("esttab absent", 111, "absent not found"),
        ("estadd fitstat", 198, "estadd fitstat is not supported"),
    ],
)
def test_errors(fitted, command, rc, saying):
    fitted.fails(command, rc, saying)


def test_cells_lists_lines_of_figures(fitted, reference):
    fit = reference("ols", "y ~ x1 + x2")
    lines = 'cells("b(star fmt(3)) t(abs fmt(1))" se(par([ ]) label(SE)))'
    assert _cells(fitted, f"{lines} keep(x2) noobs star(+ .5)", "est1")[2:] == [
        ["", "b/SE", "t"],
        ["x2", f"{fit.params['x2']:.3f}+", f"{abs(fit.tvalues['x2']):.1f}"],
        ["", f"[{fit.bse['x2']:.3f}]", ""],
    ]
    rows = _cells(fitted, 'cells("b(fmt(0 2)) p(pattern(0 1) keep(x2))") keep(x*) noobs')
    assert rows[2] == ["", "b", "b", "p"]
    assert rows[3][1::2] == [f"{fit.params['x1']:.0f}", ""]
    assert rows[4][1] == f"{fit.params['x2']:.2f}"


def test_indicators_and_reference_rows(fitted):
    rows = _cells(fitted, 'not noobs nonotes drop(x* _cons) indicate("Group effects = *.g")')
    assert rows[2:] == [["Group effects", "No", "Yes"]]
    rows = _cells(fitted, "not noobs nonotes keep(2.g) refcat(2.g First)")
    assert rows[2] == ["First", "", "ref."] and rows[3][0] == "2.g"


def test_groups_span_their_models(fitted):
    markup = r"prefix(\multicolumn{@span}{c}{) suffix(}) span erepeat(\cmidrule{@span})"
    text = fitted.run(
        f'esttab est1 second est1, tex wide mgroups("A&B" C, pattern(1 0 1) {markup})'
    )
    assert r"&\multicolumn{4}{c}{A\&B}&\multicolumn{2}{c}{C}\\\cmidrule{2-5}\cmidrule{6-7}" in text
    assert _cells(fitted, "mgroups(A B, pattern(1 1)) mlabels(none)")[:2] == [
        ["", "A", "B"], ["", "(1)", "(2)"],
    ]  # fmt: skip


def test_own_lines_replace_the_frame(fitted):
    lines = r'prehead("\begin{tabular}{l*{@M}{c}}" @title) posthead(H) prefoot(F) postfoot(@span)'
    text = fitted.run(f"esttab, tex keep(x1) not nomtitles title(5%) {lines}")
    starts = [line.split("&")[0].strip() for line in text.strip().splitlines()]
    assert starts == [r"\begin{tabular}{l*{2}{c}}", r"5\%", "", "H", "x1", "F", "N", "3"]


def test_latex_in_labels_runs_only_when_asked(fitted):
    command = r'esttab, tex coeflabels(x1 "\emph{a}")'
    assert "noescape lets it run" in fitted.run(command)
    assert "\n\\emph{a} " in fitted.run(f"{command} noescape")
    text = fitted.run("esttab, booktabs page longtable title(T) alignment(r)")
    assert "\\begin{longtable}{l*{2}{r}}\n\\caption{T}\\\\\n" in text
    assert r"\usepackage{longtable}" in text and text.endswith("\\end{document}\n")


def test_estout_adds_nothing_of_its_own(fitted):
    fitted.run("estout second using plain.txt, keep(x1) cells(b(fmt(2)))")
    assert Path("plain.txt").read_text() == f"\tFull\n\tb\nx1\t{fitted.value('_b[x1]'):.2f}\n"


def test_a_matrix_as_a_table(stata):
    stata.run("matrix A = (1.234, 2 \\ 3, 4)")
    assert _cells(stata, "nomtitles", "matrix(A, fmt(2 0))") == [
        ["", "c1", "c2"], ["r1", "1.23", "2"], ["r2", "3.00", "4"],
    ]  # fmt: skip
    assert _cells(stata, "nomtitles", "matrix(A, transpose)")[1] == ["c1", "1.234", "3"]


def test_the_outcome_is_summarized_in_the_weighted_sample(stata, sample):
    stata.run("regress y x1 if g > 1 [pweight = w]\nestadd ysumm\ncount\nestadd r(N), replace")
    y, w = (sample[name][sample["g"] > 1] for name in "yw")
    assert stata.e["ymean"] == pytest.approx(y @ w / w.sum())
    assert (stata.e["ymin"], stata.e["N"]) == (y.min(), 300)
    stata.run("estadd matrix twice = 2 * e(b)")
    assert _cells(stata, "cells(twice(fmt(3)))")[3] == ["x1", f"{2 * stata.value('_b[x1]'):.3f}"]


def test_eststo_stores_a_fit_for_each_group(stata, sample):
    stata.run("bysort g: eststo: quietly regress y x1")
    rows = _cells(stata, "nodepvars nonotes")
    assert rows[1] == ["", "1", "2", "3"]
    assert rows[-1][1:] == [str((sample["g"] == g).sum()) for g in (1, 2, 3)]


def test_rows_of_a_matrix_may_share_a_name(stata):
    stata.run("matrix T = (1.5, .2, 2.5, .3)'\nmatrix rownames T = _cons se x se")
    rows = [line.split() for line in stata.run("esttab matrix(T)").splitlines()[-5:-1]]
    assert rows == [["_cons", "1.5"], ["se", ".2"], ["x", "2.5"], ["se", ".3"]]
    stata.fails("esttab matrix(T), keep(x)", 198, "share a name")
    stata.fails("matrix b = T'\nereturn post b\nesttab", 198, "repeated names")
