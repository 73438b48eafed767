"""What ml says about a likelihood that cannot be maximized as written."""

import io

import pytest

from pystatml import StataError
from pystatml.output import progress


def define(ml, body, arguments="lnf xb"):
    ml.run(f"program mine\nargs {arguments}\ntempvar p q\nquietly {{\n{body}\n}}\nend")


def test_the_line_and_rows_that_went_missing(ml):
    body = "generate double `p' = ln(exper)\ngenerate double `q' = 1 if 0\nsort hours"
    define(ml, f"{body}\nreplace `lnf' = -(`p' - `xb')^2")
    ml.run("keep in 1/40\nreplace exper = cond(inlist(_n, 7, 19), 0, 1)")
    for saying in ("observations: 7, 19.", "line 5: generate double `p' = ln(exper)"):
        ml.fails("ml model lf mine (union = educ)\nml maximize, search(off)", 1400, saying)
    ml.fails("ml search", 491, "line 5: generate double `p' = ln(exper)")


def test_a_variable_that_is_not_in_the_model(ml):
    define(ml, "mleval `p' = `b'\nmlsum `lnf' = -(lwage - `p')^2", "todo b lnf")
    ml.run("replace lwage = .a in 30\nml model d0 mine (educ) in 21/60")
    ml.fails("ml maximize, search(off)", 1400, "observations: 30.\n    lwage is .a")


def test_rows_that_no_line_fills(ml):
    define(ml, "replace `lnf' = ln(normal(`xb')) if $ML_y1 == 1")
    ml.fails("ml model lf mine (union = educ)\nml report", 1400, "No line of mine gave it a value")


def test_a_missing_scalar(ml):
    define(ml, "scalar `p' = sqrt(-1)\nreplace `lnf' = `p'*`xb'")
    ml.fails("ml model lf mine (union = educ)\nml report", 1400, "scalar `p' = sqrt(-1)")


@pytest.mark.parametrize("method", ["lf logit_lf", "d0 logit_d"])
def test_a_parameter_that_is_never_used(ml, method):
    ml.fails(f"ml model {method} (union = educ) /idle\nml maximize", 430, "not change with /idle")


def test_a_constant_that_cancels(ml):
    ml.fails(
        "webuse travel, clear\nml model d0 choice_d (choice = termtime), max", 430, "eq1:_cons"
    )


def test_parameters_that_are_identified_only_together(ml):
    define(ml, "replace `lnf' = ln(invlogit((2*$ML_y1 - 1)*(`xb' + 3*`more')))", "lnf xb more")
    ml.fails("ml model lf mine (union = educ) /more\nml maximize", 430, "eq1:_cons, /more")


@pytest.mark.parametrize(
    ("kind", "saying", "tolerance"), [("", "kept as a double", 2e-6), ("float", "7 digits", 5e-3)]
)
@pytest.mark.parametrize("method", ["lf", "d0"])
def test_floats(ml, agrees, method, kind, saying, tolerance):
    body = f"generate `q' = $ML_y1 - .3\ngenerate {kind} `p' = normal(sign(`q')*`xb')"
    if method == "lf":
        define(ml, f"{body}\nreplace `lnf' = ln(`p')")
    else:
        define(ml, f"tempvar xb\nmleval `xb' = `b'\n{body}\nmlsum `lnf' = ln(`p')", "todo b lnf")
    model = f"ml model {method} mine (union = educ exper), maximize"
    printed = agrees(model, "probit union educ exper", tolerance)
    assert printed.count("Warning:") == 1 and "`p' holds part" in printed and saying in printed


def test_a_long_fit_on_a_terminal_shows_progress(ml, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "SECONDS_BEFORE_SHOWING", 0)
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    monkeypatch.setattr(type(ml._session.out), "is_terminal", True)
    ml.run("ml model d2 logit_d (union = educ), maximize")
    assert "Calls of logit_d" in screen.getvalue()


@pytest.mark.parametrize("method", ["d0", "d2"])
def test_a_covariate_that_cancels(ml, method):
    ml.run("webuse travel, clear\nclogit choice travelcost termtime, group(id)")
    error = ml.value("_se[termtime]")
    model = f"ml model {method} choice_d (choice = travelcost termtime income, noconstant), max"
    ml.fails(model, 430, "along eq1:income.")
    assert ml.value("_se[termtime]") == pytest.approx(error, rel=1e-3)


def test_wrong_derivatives_are_blamed(ml):
    ml.fails("ml model d2 logit_old (union = educ exper), maximize", 430, "see the option negh")


def test_rows_that_depend_on_others_under_lf(ml, agrees):
    total = "egen double `p' = total(exp(`xb')), by(id)"
    define(ml, f"{total}\nreplace `lnf' = $ML_y1*(`xb' - ln(`p'))")
    ml.run("webuse travel, clear")
    printed = agrees(
        "ml model lf mine (choice = travelcost termtime, noconstant), maximize",
        "clogit choice travelcost termtime, group(id)",
    )
    assert printed.count("Warning: rows depend") == 1


def test_a_constant_may_be_read_from_any_row(ml):
    define(ml, "replace `lnf' = lnnormalden($ML_y1, `xb', exp(`s'[1]))", "lnf xb s")
    assert "Warning" not in ml.run("ml model lf mine (lwage = educ) /s, maximize")


def test_an_outcome_that_the_model_lacks(ml):
    ml.fails("ml model lf normal_lf (lwage educ) /s, maximize", 198, "uses $ML_y1, but")


def test_a_likelihood_without_a_bound(ml):
    define(ml, "replace `lnf' = ln(`s') - (lwage - `xb')^2", "lnf xb s")
    ml.fails("ml model lf mine (educ) /s, maximize init(/s=1e200) search(off) iterate(3)", 430)


def test_a_gradient_that_is_wrong_by_a_factor(ml):
    body = "mleval `p' = `b'\nreplace `lnf' = $ML_y1*`p' - exp(`p')\n"
    define(ml, body + "replace `g' = $factor * ($ML_y1 - exp(`p'))", "todo b lnf g")
    fit = "ml model lf1 mine (exper = educ), maximize"
    assert "standard errors that rest on them" in ml.run(f"global factor 2\n{fit}")
    assert "Warning" not in ml.run(f"global factor 1\n{fit}")


def test_a_parameter_that_is_used_where_it_has_no_effect(ml):
    mixture = "ln(normalden($ML_y1, `first', 500) + normalden($ML_y1, `second', 1))"
    define(ml, f"replace `lnf' = {mixture}", "lnf first second")
    ml.run("keep if hours > 500\nml model lf mine (hours =) /second\nml init 2000 -900, copy")
    ml.fails("ml maximize, search(off)", 430, "It is used, but has no effect")
    assert "PASSED ALL" in ml.run("ml check")


@pytest.mark.parametrize(
    ("body", "saying"),
    [
        ("replace `lnf' = -'xb'^2", "Write the macro as `xb'"),
        ("replace `lnf' = -‘xb’^2", "Write the macro as `xb'"),
        ("generate double `r' = 1", "Empty in this line: `r'."),
        ("generate double `lnf' = 1", "is `lnf'."),
    ],
)
def test_slips_with_macros(ml, body, saying):
    define(ml, body)
    with pytest.raises(StataError) as caught:
        ml.run("ml model lf mine (union = educ), maximize")
    assert saying in caught.value.hint


def test_options_in_the_wrong_place(ml):
    define(ml, "replace `lnf' = ln(normal((2*$ML_y1 - 1) * `xb'))")
    ml.fails("ml model lf mine (union = educ if married)", 198, "after the last equation")
    ml.fails("ml model lf mine (union = educ)\nml maximize, robust", 198, "belongs on ml model")
    ml.run("ml maximize, technique(bhhh)")
    assert ml.e["vce"] == "opg"


def test_a_free_parameter_has_an_equation_number(ml):
    define(ml, "replace `lnf' = lnnormalden($ML_y1, `xb', exp(`s'))", "lnf xb s")
    ml.run("ml model lf mine (lwage = educ) /s, maximize\nml score g*, scores")
    assert ml.value("[#2]_cons") == ml.value("_b[/s]") == ml.value("[/]s")
