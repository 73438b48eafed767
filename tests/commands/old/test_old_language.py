import numpy as np
import pytest


@pytest.fixture
def small(stata):
    rng = np.random.default_rng(3)
    x, z = rng.normal(size=(2, 60))
    y = x + rng.normal(size=60)
    stata.load(
        y=y > 0, w=y, kind=np.digitize(y, [-0.5, 0.5]), x=x, z=z, twice=2 * x, id=np.arange(60) // 3
    )
    return stata


def test_names_of_macros_count_to_seven_characters_before_version_7(stata):
    printed = stata.run("""
        program modern
            version 9
            local something a
            local somethings b
            display "`something'`somethings'"
        end
        program old
            version 6
            syntax [, noCONstant]
            global long_name_1 kept
            display "`constan' `constant' $long_nam $long_name_2"
            modern
        end
        old, nocon
    """)
    assert printed == "noconstant noconstant kept kept\nab\n"


def test_results_by_number(small):
    small.run("summarize x, detail")
    assert small.value("_result(10)") == np.median(small.column("x"))
    small.run("regress w x\nlocal fit = _result(7)\ntest x")
    assert small.value("_result(6)") == pytest.approx(small.value("(_b[x] / _se[x])^2"))
    assert small.run("display `fit' - e(r2) < 1e-12, _result(99)") == "1 .\n"


def test_old_globals(small):
    assert small.run('quietly version 10: _rmcoll x z twice\ndisplay `"$S_1"\'') == "x z\n"
    small.run("global S_E_cmd stale\nprobit y x\nlincom 2 * x")
    assert small.run('display "$S_E_cmd $S_E_depv $S_E_nobs"') == "probit y 60\n"
    assert small.run("display reldif($S_1, 2 * _b[x]) < 1e-12") == "1\n"
    assert small.run('unabbrev tw k\nxt_iis id\ndisplay "$S_2 $S_1 `s(ivar)\'"') == "2 id id\n"


def test_parse_reads_what_is_allowed_from_locals(small):
    small.run("""
        program old
            version 5
            local varlist "req ex min(1) max(2)"
            local if "opt nopre"
            local weight "fweight"
            local options "Times(real 2) noLOg"
            parse "`*'"
            display "`varlist'|`if'|`weight'`exp'|`times'|`log'|`options'"
            parse "a+b", parse ("+")
            display "`3'`2'`1'"
        end
    """)
    assert small.run("old tw if x>0 [fw=id], nolo") == "twice|x>0|fweight= id|2|nolog|\nb+a\n"
    small.fails("old x z y", 103)
    small.fails("old x in 1", 101)


def test_estimates_and_matrix_had_the_work_of_ereturn(small):
    printed = small.run("""
        program old, eclass
            version 6
            quietly regress w x
            matrix b = get(_b)
            matrix V = get(VCE)
            estimates hold first
            matrix post b V, obs(7)
            est local cmd old
            est scalar half = .5
            matrix mlout
        end
        old
    """)
    assert "_cons |" in printed and small.value("e(N) * e(half)") == 3.5
    small.run("estimates unhold first")
    assert small.value("e(cmd)") == "regress"


def test_lrtest_kept_the_larger_model_itself(small):
    small.run("logit y x z\nscalar full = e(ll)\nlrtest, saving(0)\nlogit y x\nlrtest")
    assert small.value("r(chi2)") == pytest.approx(small.value("2 * (full - e(ll))"))


def test_mlogit_called_its_outcomes_categories(small):
    small.run("version 9: mlogit kind x, base(1)")
    assert small.value("e(k_cat) + e(basecat)") == 4 and small.matrix("e(cat)").size == 3


def test_old_ml_shares_its_values_and_may_stop_early(small):
    printed = small.run("""
        program normal_lf
            args lnf mean lnsigma
            quietly replace `lnf' = lnnormalden($ML_y1, `mean', exp(`lnsigma'))
        end
        version 8
        ml model lf normal_lf (w = x) /lnsigma
        matrix ML_b[1, 1] = 3
        ml maximize, search(off) iterate(1) noclear nooutput
    """)
    first = -0.5 * np.sum((small.column("w") - 3 * small.column("x")) ** 2 + np.log(2 * np.pi))
    assert f"{first:.3f}"[:-1] in printed and "convergence not achieved" in printed
    assert (small.matrix("ML_b") == small.matrix("e(b)")).all()


def test_query_born(stata):
    assert stata.run("quietly query born\ndisplay $S_1 > td(1jan2023)") == "1\n"
    assert stata.run("quietly version 6: query born\ndisplay %td $S_1") == "25oct2001\n"


def test_the_ml_of_version_5(small):
    small.run("""
        program logit_lf
            quietly replace `1' = $S_mldepn*`2' - ln(1 + exp(`2'))
        end
        version 5
        eq first: y x
        ml begin
        ml function logit_lf
        ml method lf
        ml model b = first, from(none)
        ml sample used if id > 2 [fw = id]
        ml maximize f V
        ml post mine, title("Mine") lf0(i0) pr2
    """)
    assert "Mine" in small.run("ml mlout mine")
    assert small.value("e(ll_0)") == pytest.approx(small.value("e(N) * ln(.5)"))
    small.run("logit y x if id > 2 [fw = id], score(u)")
    assert small.matrix("V") == pytest.approx(small.matrix("e(V)"), rel=1e-4)
    assert small.value("f") == pytest.approx(small.value("e(ll)"))
    assert np.nansum(small.column("u") * small.column("id")) == pytest.approx(0, abs=1e-4)
    small.fails("ml begin\nml method deriv2", 198, "not supported")


def test_for_and_qby(small):
    small.run("for var x z \\ num 2 3: generate double X_Y = X^Y \\ qbys id: generate nX = _N")
    assert small.column("z_3") == pytest.approx(small.column("z") ** 3)
    assert small.value("nx + nz") == 6
    small.fails("for any a b \\ num 1: display Y", 198, "unequal")
