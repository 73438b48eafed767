"""What packages with Mata also need of the ado-language."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats


@pytest.fixture(autouse=True)
def data(stata):
    stata.load(y=[3, 1, 2, 2, 2, 3], x=[1, 2, 3, 4, 5, 2.5])


def test_an_ado_file_can_come_before_a_prefix(stata):
    Path("eststo.ado").write_text("program eststo\nscalar mine = 1\nend")
    stata.run("set adofirst eststo\neststo")
    assert stata.value("mine") == 1


def test_stored_fits_are_listed_and_can_be_put_back(stata):
    stata.run("regress y x\nestimates store m\n_est unhold m\n_est hold m, estimates\n_est dir")
    assert stata.value("r(names)") == "m"


def test_latex_passes_through_macros(stata):
    stata.run('local star : display %-9s "\\sym{**}"\nscalar s = "`star\'\\\\\\"')
    assert stata.value("s") == "\\sym{**} \\\\"


def test_slips_that_stata_forgives(stata):
    stata.run('if 0 error 1\nelse scalar a = 1\nelse scalar b = "x"\'!=""\nset dp per\nxi, noomit')
    assert stata.value("a + b") == 2


def test_anything_clears_an_earlier_varlist(stata):
    stata.run("local varlist x\nlocal 0 y\nsyntax [anything]\nscalar s = \"`varlist'|`anything'\"")
    assert stata.value("s") == "|y"


def test_indicators_without_a_prefix(stata):
    stata.run('xi, prefix(" ") noomit i.y\nlevels y_1')
    assert stata.value("r(levels)") == "0 1"


def test_a_file_name_in_two_pairs_of_quotes(stata):
    stata.run('_getfilename `" "out/my table.tex""\'')
    assert stata.value("r(filename)") == "my table.tex"


def test_matrices_joined_by_name(stata):
    stata.run("""
        matrix a = 1 \\ 2
        matrix rownames a = x _cons
        matrix b = 3 \\ 4
        matrix rownames b = z x
        mat_capp c : a b, miss(.z) cons""")
    assert_array_equal(stata.matrix("c"), [[1, 4], [np.nan, 3], [2, np.nan]])
    stata.fails("mat_capp c : a b", 507)


def test_matlist_by_specification(stata):
    stata.run('matrix m = 1.234, 20\nmatrix colnames m = `""a b""\' c_d')
    printed = stata.run("matlist m, cspec(| %4s | %5.2f & %5.0f |) rspec(--&) underscore")
    assert printed.split("\n")[-5:-1] == [
        "+---------------------+",
        "|      |   a b    c d |",
        "|------+--------------|",
        "|   r1 |  1.23     20 |",
    ]


def test_the_outcomes_of_a_multinomial_model(stata):
    stata.run("_rmcoll y x, mlogit")
    assert [stata.value(f"r({name})") for name in ("k_out", "baseout", "varlist")] == [3, 2, "y x"]


def test_margins_names_its_prediction(stata):
    stata.run("regress y x\nmargins")
    assert stata.value("r(predict1_label) + r(expression)") == "Linear predictionpredict()"


def test_the_level_of_a_comparison(stata):
    stata.run("label define l 3 high\nlabel values y l\nregress x i.y\npwcompare y")
    stata.run("_ms_element_info, element(2) matrix(r(table_vs)) compare")
    assert stata.value("r(level)") == "high vs 1"


def test_centiles(stata):
    stata.load(x=np.arange(1, 41))
    stata.run("centile x, centile(25) cci")
    low, high = stats.binom(40, 0.25).ppf([0.025, 0.975])
    assert [stata.value(f"r({name}_1)") for name in ("c", "lb", "ub")] == [10.25, low, high + 1]
