"""Slips that Stata forgives, and that published commands therefore have."""

import pytest


@pytest.mark.parametrize(
    ("commands", "printed"),
    [
        ('display in text "a" as yellow "b" in ye "c"', "abc"),
        ('display "a" 1 + 1 "', "a2"),
        ('if 1 display "{hline 2}{c +}', "--+"),
        ("display (0 | ) + (1 & )\nif 0 | {\ndisplay 5\n}", "1"),
        ('local brace {\ndisplay "`brace\'"', "{"),
        ('forvalues i = 1/1 {\nlocal close }\ndisplay "`close\'"\n}', "}"),
        ("version 7\nif 0 {\ndisplay 1 }\ndisplay 2", "2"),
        ("program open\nif `1' {\ndisplay 3\nend\nopen 0\nopen 1", "3"),
        ("#delimit ;\ndisplay 4;//remark\n#delimit cr", "4"),
        ("\x01 display 1.e-1 _quote", '.1"'),
        ('foreach a of any b {\ndisplay "`a\'"\n}', "b"),
        ("quietly set obs 3\ngen a = 2 * _n\nlocal b = a + 1 in 2\ndisplay `b'", "5"),
        ('matrix A = I(2)\nmatname A z, c(2) e\ndisplay colnumb(matrix(A), "z")', "2"),
        ("version 6\nlocal 0 , a(1) a(2)\nsyntax [, a(real 0) *]\ndisplay `a' `options'", "2"),
        ("program p\npreserve, changed\nquietly set obs 4\nend\np\ndisplay _N", "4"),
        ("sca five = 5\ndisplay five", "5"),
        ('matrix A = (1, 2)\ndisplay colsof("A") "`: colnames(A)\'"', "2c1 c2"),
        ('matrix A = (1, 2)\nmatrix coleq A = p:x q\ndisplay "`: colfullnames A\'"', "p:x q:c2"),
        ('matrix A = (1, 2)\nmatrix B = A[1, "c2"]\ndisplay "`: colnames B\'"', "c2"),
        ("matrix A = (7 \\ 8)\nquietly set obs 2\ngen a = matrix(A[_n, 1])\ndisplay a[2]", "8"),
        ('constraint 1 a = b\nconstraint drop\ndisplay "`: constraint 1\'"', "a = b"),
        ('local tab = char(9)\ntokenize "`tab\'a", parse("`tab\'")\ndisplay "`2\'"', "a"),
        ("local 0 , rowN(2)\nsyntax [, ROWn(real 0) rowN(real 1)]\ndisplay `rowN'", "2"),
        ('local 0 , drop\nsyntax, [keep | drop]\ndisplay "`drop\'"', "drop"),
        ('display "`: set dp\' `: adosubdir "Ab.ado"\' `c(obs_t)\'"', "period a byte"),
    ],
)
def test_forgiven(stata, commands, printed):
    assert stata.run(commands) == f"{printed}\n"


def test_a_plugin_is_refused_by_name_and_opens_no_program(stata):
    assert stata.run('capture program fast, plugin using("f.plugin")\ndisplay 1').endswith("\n1\n")
    stata.fails("program fast, plugin", 198, "plugin is not supported")


def test_a_table_comes_back_with_its_empty_rows(stata, tmp_path):
    (tmp_path / "table.txt").write_text("a\tb\n\t\nc\td\n")
    stata.run("insheet using table.txt, nonames")
    assert stata.column("v2").tolist() == ["b", "", "d"]


def test_xtreg_finds_that_a_variable_is_constant_within_panels(stata):
    stata.load(id=[1, 1, 2, 2, 3, 3], race=[1, 1, 2, 2, 2, 2])
    stata.run("xtreg race, i(id)")
    assert stata.value("e(rho)") == 1 and stata.value("_b[_cons]") == pytest.approx(5 / 3)


def test_tabi(stata):
    stata.run("tabi 10 20 \\ 30 40, chi2")
    assert stata.value("r(chi2)") == pytest.approx(100 * 200**2 / (30 * 70 * 40 * 60))
    assert stata.value("_N") == 0
    stata.run('tabi 1 2 3 \\ 4 5 6, replace\nreshape wide "pop", i(row) j(col)')
    assert stata.column("pop3").tolist() == [3, 6]


def test_tabdisp(stata):
    stata.load(a=[2, 1, 1, 1], b=["p", "p", "q", "q"], v=[5, 6, 7, 8])
    lines = stata.run("tabdisp a b, cellvar(v) format(%3.1f)").splitlines()
    assert [line.split() for line in lines[5:7]] == [["1", "|", "6.0", "7.0"], ["2", "|", "5.0"]]


def test_matlist_with_a_box_and_an_equation_over_each_column(stata):
    stata.run("matrix A = (1, 2)\nmatrix coleq A = one")
    lines = stata.run("matlist A, border(all) showcoleq(each)").splitlines()
    assert lines[2].split() == ["|", "|", "one", "one", "|"] and lines[-1][:2] == "+-"


def test_proportion_without_labels(stata):
    stata.load(kind=[1, 1, 2, 1])
    stata.run("label define kinds 1 first\nlabel values kind kinds")
    assert "first" in stata.run("proportion kind")
    assert "first" not in stata.run("proportion kind, nolabel")
    assert stata.matrix("e(b)").tolist() == [[0.75, 0.25]]
