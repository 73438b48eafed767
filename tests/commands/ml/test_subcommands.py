"""ml init, search, check, query, report, display and score, and the state between them."""

import numpy as np
import pytest

from pystatml.runtime.table import Command

LOGIT = "ml model lf logit_lf (union = educ exper)"
NORMAL = "ml model lf normal_lf (mean: lwage = educ) /lnsigma"


def start_of(ml, commands):
    ml.run(f"{commands}\nml maximize, iterate(0) search(off)")
    return ml.matrix("e(b)")[0].tolist()


def test_names_of_equations(ml):
    ml.run("ml model lf normal_lf (lwage union = educ)/s, maximize")
    assert list(ml.e["b"].columns) == ["eq1:educ", "eq1:_cons", "/:s"]
    assert (ml.e["depvar"], ml.e["k_eq"], ml.e["k_dv"]) == ("lwage union", 2, 2)
    ml.run("version 14: ml model lf normal_lf (m: lwage = educ) /s, maximize")
    assert list(ml.e["b"].columns) == ["m:educ", "m:_cons", "s:_cons"]
    ml.run("ml model lf normal_lf (lwage =) (s:, freeparm), maximize")
    assert list(ml.e["b"].columns) == ["eq1:_cons", "/:s"]


def test_init(ml):
    assert start_of(ml, f"{NORMAL}\nml init educ=.1 /lnsigma=2\nml init mean:_cons=3") == [
        0.1,
        3,
        2,
    ]
    assert start_of(ml, f"matrix m = (1, 2)\n{NORMAL}\nml init m 3, copy") == [1, 2, 3]
    ml.run("logit union educ exper hisp\nmatrix m = e(b)")
    expected = ml.matrix("m")[0, [0, 1, 3]].tolist()
    ml.fails(f"{LOGIT}\nml init m", 111, "extra parameter")
    ml.run("logit union educ exper\nmatrix m2 = e(b)\nmatrix coleq m = eq1")
    assert start_of(ml, f"{LOGIT}\nml init m2") == ml.matrix("m2")[0].tolist()
    assert start_of(ml, f"{LOGIT}\nml init m, skip") == expected


def test_the_search_follows_statas_published_path(ml, reference_data):
    ml.use(reference_data / "oaxaca.dta")
    terms = "educ exper i.female"
    printed = ml.run(f"ml model lf normal_lf (lnwage = {terms}) ({terms}), maximize")
    assert printed.split("\n")[1:5] == [
        "Initial:      Log likelihood = -9602.9223",
        "Alternative:  Log likelihood = -4263.0081",
        "Rescale:      Log likelihood = -3318.4554",
        "Rescale eq:   Log likelihood =  -1777.883",
    ]


def test_search_leaves_the_users_random_numbers_alone(ml):
    ml.run("set seed 1\nscalar first = runiform()\nset seed 1")
    assert "Improve:" in ml.run(f"{NORMAL}\nml search")
    assert ml.value("runiform()") == ml.value("first")


def test_search_within_bounds(ml):
    start = start_of(ml, f"{NORMAL}\nml search mean: 7 8 -3 -2, restart norescale repeat(3)")
    assert start[0] == 0 and 7 <= start[1] <= 8 and -3 <= start[2] <= -2
    start = start_of(ml, f"{NORMAL}\nml search 7 . lnsigma -inf -2, restart norescale")
    assert start[1] >= 7 and start[2] <= -2
    assert "Rescale" not in ml.run(f"{NORMAL}, maximize search(norescale) bounds(1 2) repeat(2)")
    assert "Initial" not in ml.run(f"{NORMAL}, maximize search(quietly)")
    assert "mean:_cons" in ml.run(f"{NORMAL}\nml search, trace")
    assert ml.run("ml search, nolog") == ""


def test_report_and_query(ml):
    assert "no ml model" in ml.run("ml query")
    assert "equation eq1: educ exper _cons" in ml.run(f"{LOGIT}\nml query")
    row = next(line for line in ml.run("ml report").split("\n") if "eq1:educ" in line)
    gradient = (ml.column("union") - 0.5) @ ml.column("educ")
    assert float(row.split()[2]) == pytest.approx(gradient, rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        "lf normal_lf (lwage = educ year) (exper)",
        "lf2 normal_rows (lwage = educ i.married) (exper)",
        "d2 logit_d (union = educ hours), constraints(1)",
        "d0 logit_d (union = educ)",
    ],
)
def test_check_passes_what_is_right(ml, model):
    assert "HAS PASSED ALL TESTS" in ml.run(f"constraint 1 educ = .1\nml model {model}\nml check")


@pytest.mark.parametrize(
    ("method", "body", "saying"),
    [
        ("d1", "mlsum `3' = -(lwage - `x')^2\nmlvecsum `3' `4' = lwage - `x'", "the gradient is"),
        ("d0", "mlsum `3' = -(lwage - `x' - runiform())^2", "random draws"),
        ("lf0", "replace `3' = -(lwage - `x'[1])^2", "d0 or gf0"),
    ],
)
def test_check_names_what_is_wrong(ml, method, body, saying):
    ml.run(f"program wrong\ntempvar x\nmleval `x' = `2'\nquietly {{\n{body}\n}}\nend")
    ml.fails(f"ml model {method} wrong (lwage = educ)\nml check", 9, saying)


def test_debug_methods_report_the_gap(ml):
    printed = ml.run("ml model d2debug logit_d (union = educ), maximize")
    gaps = [float(line.split("=")[1]) for line in printed.split("\n") if "mreldif" in line]
    assert len(gaps) >= 4 and max(gaps) < 1e-3
    printed = ml.run("ml model d2debug logit_old (union = educ), maximize")
    assert "mreldif(Hessian) =  1.99" in printed


def test_display(ml):
    ml.run("ml model lf normal_lf (mean: lwage = educ) (s: exper), title(Wages) maximize")
    assert "Wages" in ml.run("ml display") and "Wages" not in ml.run("ml display, noheader")
    assert "exper" not in ml.run("ml display, first") + ml.run("ml display, neq(1)")
    assert "mean " in ml.run("ml display, first showeqns")
    assert ml.run("ml display, plus").endswith("-------------+" + "-" * 64 + "\n")
    assert "[90% conf. interval]" in ml.run("ml display, level(90)")
    printed = ml.run("ml display, eform(Factor)")
    assert "Factor" in printed and "transformed only in the first equation." in printed
    b = ml.matrix("e(b)")[0]
    np.testing.assert_allclose(ml.matrix("r(table)")[0], [*np.exp(b[:2]), *b[2:]])


def test_diparm(ml):
    printed = ml.run(f'{NORMAL}, diparm(lnsigma, exp label("sigma"))\nml maximize')
    row = next(line for line in printed.split("\n") if line.startswith("       sigma |"))
    assert float(row.split()[2]) == pytest.approx(ml.value("exp(_b[/lnsigma])"), rel=1e-6)
    assert "twice |" in ml.run('ml display, diparm(lnsigma, f(2*@) label("twice"))')


def test_a_command_of_the_users_own(ml, agrees):
    printed = agrees("mylogit union educ if hisp == 0, or", "logit union educ if hisp == 0")
    assert "My logit" in printed and "Odds ratio" in printed
    assert [fit.macro("cmd") for fit in ml._session.fits] == ["logit", "mylogit"]
    assert "[80% conf. interval]" in ml.run("estimates store mine\nmylogit, level(80)")
    assert "My logit" in ml.run("logit union\nestimates replay mine")
    ml.fails("mylogit union educ, iterate(1)", 430, "convergence not achieved")
    assert "Warning: Convergence not achieved." in ml.run("mylogit")


def test_mlopts(ml):
    ml.run("mlopts mine rest, iter(5) draws(9) tech(bhhh 2 nr) const(1/2) coll")
    printed = ml.run("display \"`mine'|`rest'|`s(constraints)'|`s(technique)'|`s(collinear)'\"")
    assert printed.strip().split("|") == [
        "iterate(5) technique(bhhh 2 nr) constraints(1/2) collinear",
        *("draws(9)", "1/2", "bhhh 2 nr", "collinear"),
    ]


def test_bootstrap_of_a_users_command(ml):
    ml.run("bootstrap, reps(5) seed(1): logit union educ")
    expected = ml.matrix("e(V)")
    ml.run("bootstrap, reps(5) seed(1): mylogit union educ")
    np.testing.assert_allclose(ml.matrix("e(V)"), expected, rtol=1e-3)


def test_notes_on_constraints(ml):
    ml.run("constraint 1 educ = 0\nconstraint 2 2*educ = 0")
    assert ml.run(f"{LOGIT}, constraints(1 2)\nml maximize").count("is redundant") == 1
    assert ml.run(f"{LOGIT}, constraints(1 2) nocnsnotes") == ""


def test_auxiliary_equations_of_a_users_command(ml):
    ml.run("program mark_last, eclass\nereturn scalar k_aux = 1\nend")
    assert "/lnsigma |" in ml.run(f"version 12\n{NORMAL}, maximize\nmark_last\nml display")


def test_a_fit_that_stops_early(ml):
    ml.fails(f"{LOGIT}\nml maximize, iterate(1)", 430, "limit of 1 iterations")
    assert "|" not in ml.run(f"{LOGIT}\nml maximize, iterate(0) nooutput noclear novce")
    assert not ml.matrix("e(V)").any()
    assert "Convergence not achieved" in ml.run("ml footnote")
    assert "Convergence" not in ml.run("ml display, nofootnote")
    ml.run("ml maximize")
    assert ml.value("e(converged)") == 1


def test_scores(ml):
    ml.run(f"{NORMAL} if hisp == 0\nml maximize, score(double s*)\npredict double fit")
    ml.run("ml score double second in 1/50, equation(#2)")
    z = (ml.column("lwage") - ml.column("fit")) / ml.value("exp(_b[/lnsigma])")
    expected = np.where(ml.column("hisp") == 0, z**2 - 1, np.nan)
    np.testing.assert_allclose(ml.column("s2"), expected, atol=1e-5)
    np.testing.assert_array_equal(ml.column("second")[:50], ml.column("s2")[:50])
    assert np.isnan(ml.column("second")[50:]).all()


def test_count_and_trace(ml):
    ml.run("set autodiff off")
    ml.run(f"ml count on\n{LOGIT}\nml init _cons=-1\nml maximize, search(off) iterate(0)\nml count")
    assert 3 <= ml.value("r(calls)") <= 6
    assert "= quietly replace __" in ml.run(f"ml trace on\n{LOGIT}\nml report")
    assert "- quietly" not in ml.run("ml trace off\nml report")


@pytest.mark.parametrize(
    ("method", "options", "rows"), [("d0", "", 600), ("d0", "nopreserve", 1200), ("lf", "", 1200)]
)
def test_the_rows_that_an_evaluator_sees(ml, method, options, rows):
    ml.run(f"""
        program spy
            quietly summarize $ML_w if $ML_samp
            global seen = "`=_N' `r(N)' `r(sum)' $ML_n $ML_y1"
            quietly regress lwage educ
            logit_{method[0].replace("l", "lf")} `0'
        end
        ml model {method} spy (union = educ) if year < 1984 [iweight=2], {options} maximize
    """)
    assert ml.run('display "$seen"') == f"{rows} 600 1200 1 union\n"
    assert len(ml._session.fits) == 1


@pytest.mark.parametrize("ending", ["error 42", "interrupt"])
def test_the_data_come_back_after_a_failure(ml, ending, monkeypatch):
    def interrupt(session, call):
        raise KeyboardInterrupt

    command = Command("interrupt", "")
    command.__dict__["handler"] = interrupt
    monkeypatch.setitem(ml._session.commands._by_spelling, "interrupt", command)
    before = ml.to_pandas()
    ml.run(f"program rude\nsort lwage\ngenerate junk = 1\n{ending}\nend")
    with pytest.raises(BaseException, match="42" if ending != "interrupt" else None):
        ml.run("ml model d0 rude (union = educ) in 1/100, maximize")
    assert ml.to_pandas().equals(before)
    assert ml.run('display "`: sortedby\'$ML_samp"') == "nr year\n"


def test_what_an_evaluator_saves_is_for_the_estimates(ml):
    ml.run("""
        generate double index = .
        program keeper
            sort lwage
            quietly replace index = `2'
            logit_lf `0'
        end
        ml model lf keeper (union = educ), maximize
        predict double expected
    """)
    np.testing.assert_allclose(ml.column("index"), ml.column("expected"), rtol=1e-12)
    assert ml.run('display "`: sortedby\'"') == "nr year\n"


def test_an_evaluator_may_use_ml(ml, agrees):
    ml.run("""
        program outer
            quietly ml model d2 logit_d (married =), maximize
            logit_lf `0'
        end
    """)
    agrees("ml model lf outer (union = educ), maximize", "logit union educ")


def test_the_sample_is_that_of_ml_model(ml, agrees):
    ml.run("expand 2 in 1/99")
    agrees(f"{LOGIT} if _n > 50\nsort hours\nml maximize", "logit union educ exper if _n > 50")
    ml.fails(f"{LOGIT}\nreplace educ = 0 in 1\nml maximize", 459, "educ has other values")
    ml.fails(f"{LOGIT}\ndrop in 1\nml maximize", 459, "are gone")


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("ml init 1, copy", 198, "after that line"),
        (f"{LOGIT}\nml clear\nml maximize", 198, "-ml model- first"),
        ("ml display", 301, "not found"),
        ("ml model lf nowhere (union = educ), maximize", 199, "evaluator nowhere not found"),
        ("ml model d3 logit_d (union = educ)", 198, "The choices are"),
        ("ml model lf logit_lf union educ", 198, "is not an equation"),
        ("ml model lf normal_lf (a: lwage =) /a", 110, "multiply defined"),
        (f"{LOGIT}, iterate(1)\nml maximize", 430, "limit of 1"),
        (f"{LOGIT}, subpop(hisp)", 198, "goes with the option svy"),
        ("ml model d1 logit_old (union = educ), noscvars maximize", 100, "varlist required"),
        ("mlopts mine, nolog other", 198, "option other not allowed"),
        ("ml model lf normal_lf (lwage = educ), maximize", 198, "the model has 1 equation"),
        ("ml model lf logit_d (union = educ), maximize", 111, "method lf passes"),
        ("ml model lf1 logit_lf (union = educ), maximize", 111, "passes todo b lnf"),
        ("ml model lf2 logit_d (union = educ), maximize", 491, "No line of logit_d"),
        ("mlsum s = 1", 198, "only in an evaluator"),
        ("ml unhold", 198, "follows ml hold"),
    ],
)
def test_slips(ml, commands, rc, saying):
    ml.fails(commands, rc, saying)
