import numpy as np
import pytest

LOGIT_E1 = """
program logit_e1
    args todo b lnf g H score
    tempvar xb
    mleval `xb' = `b'
    mlsum `lnf' = $ML_y1 * `xb' - ln(1 + exp(`xb'))
    if !`todo' exit
    quietly replace `score' = $ML_y1 - invlogit(`xb')
    mlvecsum `lnf' `g' = `score'
end
"""


@pytest.fixture
def small(stata):
    rng = np.random.default_rng(4)
    x, z, u = rng.normal(size=(3, 80))
    stata.load(y=x + u > 0, w=x + u, x=x, z=z, kind=rng.integers(1, 4, 80), id=np.arange(80) // 4)
    return stata


def test_held_estimates_come_back_even_after_an_error(small):
    small.run("""
        program aside
            tempname kept
            _estimates hold `kept', restore
            regress w x in 1/9
            if "`1'" == "keep" _estimates unhold `kept', not
            else error 459
        end
        logit y x
        capture aside
        count if e(sample)
    """)
    assert (small.value("e(cmd)"), small.value("r(N)")) == ("logit", 80)
    small.run("aside keep")
    assert small.value("e(N)") == 9
    small.fails("_est unhold none", 111)
    small.fails("ereturn clear\n_est hold none", 301)


def test_held_returns_and_the_macros_of_a_caller(small):
    small.run("program give\nc_local `1' = r(N) + 1\nend")
    printed = small.run("""
        quietly count
        _return hold rows
        quietly count if y
        _return restore rows
        give more
        display `more'
    """)
    assert printed == "81\n"


def test_the_names_of_coefficients(small):
    small.run("regress w i.kind x\n_ms_omit_info e(b)")
    assert small.matrix("r(omit)").tolist() == [[1, 0, 0, 0, 0]]
    small.run("_ms_extract_varlist i.kind, noomitted")
    assert small.value("r(varlist)") == "2.kind 3.kind"
    small.fails("_ms_extract_varlist z", 111)
    small.run("_evlist")
    assert small.value("s(varlist)") == "2.kind 3.kind x"
    small.run("_ms_parse_parts 1b.kind#co.x")
    assert small.r == small.r | {"type": "interaction", "level1": 1, "name2": "x", "omit": 1}
    small.run("mlogit kind x\n_ms_eq_info")
    assert small.r == small.r | {"k_eq": 3, "eq2": "2", "k2": 2}
    small.run("_score_spec double s*")
    assert small.value("s(varlist) + s(typlist)") == "s1 s2 s3double double double"
    small.run("_score_spec s, equation(3)")
    assert small.value("s(eqspec)") == "#3"
    small.fails("_stubstar2names a b, nvars(3)", 102)


def test_parsing(small):
    printed = small.run("""
        local typed "f(a, b), c"
        _parse comma left right : typed
        _on_colon_parse a (b:c) : d
        display "`left'|`right'|`s(after)'"
        _get_eformopts, eformopts(irr plus) allowed(IRr) soptions
        display `"`s(eform)' `s(options)'"'
        label define kinds 2 "two words"
        label values kind kinds
        _labels2names kind
        display `"`s(n_cat)' `: word 2 of `s(labels)''"'
    """)
    assert printed == 'f(a, b)|, c|d\neform("IRR") plus\n3 two words\n'
    small.fails('opts_exclusive "fe re"', 198, "only one of fe or re")
    small.fails('_egennoby f() "id"', 190)
    small.fails("generate double sum = x + z\n_rmdcoll sum x z", 459)


@pytest.mark.parametrize("cluster", ["", "cluster(id)"])
@pytest.mark.parametrize("weight", ["", "[pw = kind]", "[fw = kind]"])
def test_robust_gives_the_variance_of_regress(small, weight, cluster):
    small.run(f"""
        regress w x z {weight}, robust {cluster}
        predict double u, residuals
        matrix accum D = x z [iw = {"kind" if weight else 1}]
        matrix D = invsym(D)
        _robust u {weight}, variance(D) minus(3) {cluster}
    """)
    assert small.matrix("D") == pytest.approx(small.matrix("e(V)"))


def test_matcproc_spans_the_constrained_coefficients(small):
    small.run("regress w x z\nconstraint 1 x + 2*z = 1\nmakecns 1\nmatcproc T a C")
    assert small.matrix("(5, -7) * T' + a") @ [1, 2, 0] == pytest.approx([1])


def test_test_leaves_its_variance_and_restrictions(small):
    small.run("regress w x z\ntest 2*x = 1, matvlc(W)")
    assert small.value("W[1, 1]") == pytest.approx(small.value("4 * _se[x]^2"))
    assert small.matrix("get(Rr)").tolist() == [[2, 0, 0, 1]]


def test_stddp_is_the_error_of_a_difference(small):
    small.run("mlogit kind x, base(1)\npredict double s, stddp outcome(2, 3)")
    small.run("lincom [2]_cons - [3]_cons + `=x[1]' * ([2]x - [3]x)")
    assert small.value("s[1]") == pytest.approx(small.value("r(se)"))


def test_method_e1_with_the_options_that_commands_pass_on(small):
    small.run(f"{LOGIT_E1}\nlogit y x, robust nocoef\nmatrix b = e(b)\nmatrix V = e(V)")
    small.run("ml model e1 logit_e1 (y = x), maximize robust level(90) init(b, noskip)")
    assert small.matrix("e(V)") == pytest.approx(small.matrix("V"), rel=1e-4)
    assert small.value("[eq1][x]") == pytest.approx(small.value("b[1, 1]"), rel=1e-5)
    printed = small.run("_coef_table_header, title(Mine)\n_coef_table, coeftitle(Slope)")
    assert "Mine" in printed and "Slope" in printed


def test_lf0_gives_an_lr_test_without_a_constant_and_with_continue(small):
    small.run(f"{LOGIT_E1}\nml model e1 logit_e1 (y = z, nocons), maximize")
    small.run("ml model e1 logit_e1 (y = z x, nocons), maximize continue lf0(0 -55)")
    assert small.value("e(chi2type)") == "LR" and small.value("e(df_m)") == 2
    assert small.value("e(chi2)") == pytest.approx(small.value("2 * (e(ll) + 55)"))


def test_the_columns_style_of_estimates_table(small):
    lines = small.run("quietly regress w x\nestimates table, style(columns)").splitlines()
    assert lines[4].count("|") == 2 and lines[3].count("+") == 2


def test_rmcoll_with_logit_drops_a_perfect_predictor_and_its_rows(small):
    small.run("generate sure = y & _n < 20\nmark used\n_rmcoll y x sure, logit touse(used)")
    assert small.value("r(varlist)") == "y x o.sure"
    assert (small.column("used") == 1 - small.column("sure")).all()


def test_time_variables_and_gaps(stata):
    stata.load(id=[1, 1, 1, 2, 2], t=[1, 2, 4, 1, 2])
    assert stata.run("quietly xtset id t\n_ts a b, panel\ndisplay \"`a' `b'\"") == "t id\n"
    stata.fails("_ts a, onepanel", 459)
    stata.run("tsreport, panel")
    assert stata.value("r(N_gaps)") == 1
    stata.fails('_assert t < 4, msg("too late") rc(459)', 459, "too late")


def test_a_table_of_the_class_tab(stata):
    printed = stata.run("""
        .t = ._tab.new, col(2) lmargin(0) ignore(.z)
        .t.width 4 | 6
        .t.numfmt . %4.1f
        .t.titles "" "mean"
        .t.sep
        .t.row "x" (1 + 2)
        .t.row "y" .z
    """)
    assert printed.splitlines() == ["    |  mean", "----+------", "   x|   3.0", "   y|"]
    assert stata.run(".a = {}\n.a.Arrpush 2 * 3\ndisplay `.a[`.a.arrnels']'") == "6\n"
    stata.fails(".other = .graph.new", 199, "class programming is not supported")


def test_the_index_of_one_equation_does_not_need_the_variables_of_another(small):
    small.run("""
        matrix b = (2, 3, 4)
        matrix colnames b = one:x two:z two:2.kind
        matrix V = b' * b
        ereturn post b V
        replace z = . in 1
        replace kind = . in 1
        replace x = . in 2
        _predict double first
        _predict double second, equation(two)
    """)
    assert small.value("first[1] / x[1]") == 2 and small.value("missing(first[2], second[1])")
    assert small.value("second[2] - 4 * (kind[2] == 2)") == pytest.approx(small.value("3 * z[2]"))
