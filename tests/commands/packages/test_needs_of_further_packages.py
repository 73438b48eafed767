"""Each test is one thing that a community package was found to count on."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def small(stata):
    rng = np.random.default_rng(5)
    x = rng.normal(size=40)
    stata.load(x=x, y=rng.poisson(np.exp(0.5 + 0.4 * x)), g=np.arange(40) % 4, e=x**2)
    return stata


def test_an_else_answers_to_the_ifs_of_its_own_program(stata):
    stata.run("""
        program stray
            else scalar ran = 1
        end
        program inner
            if 0 display
        end
        if 1 scalar ran = 0
        stray
        inner
        else scalar ran = 2
    """)
    assert stata.value("ran") == 1


def test_historical_results_and_postrtoe_leave_r_readable(stata):
    stata.run("""
        program old, rclass
            return historical (14) scalar k = 3
        end
        old
        postrtoe
    """)
    assert (stata.value("e(k)"), stata.value("r(k)")) == (3, 3)


def test_matlist_takes_a_list_of_borders(stata):
    listed = stata.run("matlist I(2), border(top bottom)")
    assert listed == stata.run("matlist I(2), border(rows)")
    assert "aligncolnames() skipped" in stata.run("matlist I(2), aligncolnames(ralign)")
    stata.fails("matlist I(2), border(top side)", 198)


def test_quoted_names_need_no_blanks_between_them(stata):
    stata.run("""matrix A = I(2)\nmatrix rownames A = `"bus:Mean"'`"bus:SD"'""")
    assert stata.value('rownumb(A, "bus:SD")') == 2


def test_a_parenthesis_ends_the_name_of_a_macro(stata):
    stata.run("""local dropped(x z)\nscalar text = "`dropped'" """)
    assert stata.value("text") == "(x z)"


def test_margins_stores_the_size_of_each_group(small):
    small.run("regress y x in 2/l\nmargins, over(g)")
    assert small.matrix("r(_N)").tolist() == [[9, 10, 10, 10]]
    small.run("regress y x [fweight = g + 1]\nmargins, over(g)")
    assert small.matrix("r(_N)").tolist() == [[10, 20, 30, 40]]


def test_ds_util_lists_all_variables(small):
    small.run("ds_util")
    assert small.value("r(varlist)") == "x y g e"


def test_opaccum(small):
    small.run("matrix opaccum A = x if g, group(g) opvar(e)")
    x, e, g = map(small.column, "xeg")
    totals = np.array([[(x * e)[g == k].sum(), e[g == k].sum()] for k in (1, 2, 3)])
    assert_allclose(small.matrix("A"), totals.T @ totals)


def test_sums_work_after_ml_model_alone(small):
    small.run("""
        program never
        end
        ml model d2 never (y = x) if g
        scalar lnf = 0
        replace y = 2 * y
        mlvecsum lnf G = e, eq(1)
    """)
    x, e = (small.column(name)[small.column("g") > 0] for name in "xe")
    assert_allclose(small.matrix("G"), [[x @ e, e.sum()]])


def test_ml_display_takes_a_title(small):
    small.run("""
        program counts
            quietly replace `1' = $ML_y1 * `2' - exp(`2')
        end
        ml model lf counts (y = x), maximize
    """)
    assert "My own model" in small.run("ml display, title(My own model)")


@pytest.mark.parametrize("option", ["fisher(4)", "mu(e)", "irls init(e)", "mu()"])
def test_glm_reaches_its_maximum_from_any_start(small, option):
    small.run("poisson y x\nmatrix b = e(b)")
    small.run(f"glm y x, family(poisson) {option}")
    assert_allclose(small.matrix("e(b)"), small.matrix("b"), rtol=1e-5)


def test_glm_starts_where_it_is_told(small):
    small.run("poisson y x\nmatrix b = e(b)\npredict double m")
    for option in ("mu(m)", "fisher(8)"):
        small.run(f"glm y x, family(poisson) {option} iterate(0)")
        assert_allclose(small.matrix("e(b)"), small.matrix("b"), rtol=1e-5)


def test_regress_as_a_step_of_another_fit(small):
    small.run("regress y x [iweight = e], mse1 depname(z) dof(1000)")
    design = np.column_stack([small.column("x"), np.ones(40)])
    assert_allclose(small.matrix("e(V)"), np.linalg.inv(design.T * small.column("e") @ design))
    assert (small.value("e(depvar)"), small.value("e(df_r)")) == ("z", 1000)


def test_subpop_keeps_the_categories_of_other_rows(stata):
    stata.load(kind=[1, 2, 2, 3], chosen=[1, 1, 1, 0])
    stata.run("tabulate kind, subpop(chosen) matcell(T)")
    assert (stata.matrix("T").ravel().tolist(), stata.value("r(N)")) == ([1, 2, 0], 3)


def test_outfile_runs_cells_together(stata):
    stata.load(name=["a b", "c"], n=[1.5, np.nan])
    stata.run("outfile using t, runtogether")
    assert Path("t.raw").read_text() == "a b1.5\nc.\n"


def test_options_for_graphs_are_sorted(stata):
    stata.run("_get_gropts, graphopts(ci(a) title(b) name(c)) getallowed(CIopts) getcombine")
    found = [stata.value(f"s({name})") for name in ("ciopts", "graphopts", "combineopts")]
    assert found == ["a", "title(b)", "name(c)"]
    stata.fails("_check4gropts ciopts, opt(by(g))", 191)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("r = eigenvalues((1, 2 \\ 0, -3))", [[-3, 1]]),
        ("eigensystem(A = (1, 2 \\ 0, -3), X = ., L = .); r = A * X - X :* L", np.zeros((2, 2))),
        ("r = (3 \\ 3); _cholsolve((2, 1 \\ 1, 2), r)", [[1], [1]]),
        ("fullsvd((3 \\ 4), U = ., s = ., V = .); r = s, cols(U)", [[5, 2]]),
        ("r = polyeval(polymult((1, 1), polyadd((1, 2), (0, -1))), (2 \\ 3))", [[9], [16]]),
        ("r = polyderiv((5, 1, 3), 1), polyinteg((2, 2), 1)", [[1, 6, 0, 2, 1]]),
        ("moptimize_init_userinfo(M=moptimize_init(),2,5); r = moptimize_init_userinfo(M,2)", 5),
        ('r = plural(2, "cat") + plural(1, "cat") + plural(0, "is", "are") == "catscatare"', 1),
        ("M = moptimize_init(); moptimize_init_by(M, 7::8); r = *moptimize_util_by(M)", [[7], [8]]),
    ],
)  # fmt: skip
def test_mata_functions(stata, statements, expected):
    stata.run(f'mata: {statements}\nmata: st_matrix("r", r)')
    assert_allclose(stata.matrix("r"), expected, atol=1e-12)


def test_what_mata_cannot_do_is_an_error(stata):
    stata.fails("mata: eigenvalues((0, 1 \\ -1, 0))", 198, "complex")
    stata.fails('mata: x = "a" * 1e12', 3900)
    stata.fails('mata: optimize_init_trace_dots(optimize_init(), "on")', 198, "trace of dots")


def test_a_source_may_build_its_macros_in_a_loop(stata):
    Path("lmine.mlib").write_bytes(b"")
    Path("mf_total.sthlp").write_text("{smcl}\nAdds three numbers.\n")
    Path("total.mata").write_text(
        "forvalues i = 1/3 {\nlocal sum `sum' + `i'\n}\n"
        "forvalues i = 1/1 {\nerase lmine.mlib\n}\n"
        "mata:\nreal total() return(0 `sum')\nend\n"
    )
    stata.run('mata: st_numscalar("found", total())')
    assert stata.value("found") == 6
    assert Path("lmine.mlib").exists()
    assert "Adds three numbers." in stata.run("help mata total()")


def test_a_solved_problem_gives_its_outcome_as_numbers(small):
    small.run("""mata:
        void squares(M, b, f) f = -(moptimize_util_depvar(M, 1) :- moptimize_util_xb(M, b, 1)):^2
        M = moptimize_init()
        moptimize_init_evaluator(M, &squares())
        moptimize_init_depvar(M, 1, "y")
        moptimize(M)
        st_numscalar("total", sum(moptimize_init_depvar(M, 1)))
        end
    """)
    assert small.value("total") == small.column("y").sum()
