"""Commands built on ml: their failures, parsing helpers, predictions and resampled variances."""

import shutil

import numpy as np
import pytest

from tests.commands.ml.conftest import FIXTURES

LOGIT = "ml model lf logit_lf (union = educ exper)"
STOPPED = f"{LOGIT}, maximize iterate(1)"


def define(ml, *lines, name="mine"):
    ml.run("\n".join([f"program {name}, eclass", *lines, "end"]))


@pytest.mark.parametrize("line", [STOPPED, f"quietly {STOPPED} nowarning"])
def test_a_fit_that_is_never_shown_fails(ml, line):
    ml.fails(line, 430, "limit of 1 iterations")
    assert ml.value("e(converged)") == 0


def test_the_outermost_program_finishes_before_it_fails(ml):
    define(ml, STOPPED, name="inner")
    define(ml, "inner", "ml display", "ereturn local cmd mine")
    ml.fails("mine", 430, "limit of 1 iterations")
    assert ml.e["cmd"] == "mine"


def test_capture_in_a_program_takes_the_failure(ml):
    define(ml, "capture mylogit union educ, iterate(1)", "ereturn scalar caught = _rc")
    ml.run("mine")
    assert ml.e["caught"] == 430


@pytest.mark.parametrize(
    "later", [f"{LOGIT}, maximize", "ml model lf logit_lf (union = educ exper hisp), max continue"]
)
def test_a_later_stage_answers_for_an_earlier_one(ml, later):
    define(ml, STOPPED, later)
    assert "convergence not achieved" in ml.run("mine")


def test_another_model_does_not(ml):
    define(ml, STOPPED, "ml model lf logit_lf (married = educ exper), maximize")
    ml.fails("mine", 430)


def test_a_smaller_model_passes_over_the_full_ones_constraints(ml, agrees):
    ml.run("constraint 1 hisp = 0")
    agrees(f"{LOGIT}, maximize constraints(1) nocnsnotes", "logit union educ exper")
    ml.fails(f"{LOGIT}, constraints(1)", 111)


def test_hold(ml, agrees):
    other = "ml model lf logit_lf (married =), maximize"
    agrees(f"{LOGIT}\nml hold\n{other}\nml unhold\nml graph\nml max", "logit union educ exper")


# Predictions


def test_predict_finds_an_ado_file(ml, tmp_path):
    shutil.copy(FIXTURES / "mylogit_p.ado", tmp_path)
    ml.run("program drop mylogit_p\nlogit union educ\npredict expected\npredict index, xb")
    ml.run("mylogit union educ\npredict found if hisp == 0\npredict linear, xb")
    expected = np.where(ml.column("hisp") == 0, ml.column("expected"), np.nan)
    np.testing.assert_allclose(ml.column("found"), expected, rtol=1e-4)
    np.testing.assert_allclose(ml.column("linear"), ml.column("index"), rtol=1e-4)


def test_predict_without_its_program(ml):
    ml.fails("program drop mylogit_p\nmylogit union educ\npredict p", 199, "mylogit_p not found")


@pytest.mark.parametrize("margins", [", dydx(*)", "married, at(educ=12)", ", predict(xb) atmeans"])
def test_margins_run_the_users_program(ml, margins):
    tables = []
    for command in ("logit", "mylogit"):
        ml.run(f"{command} union educ i.married\nmargins {margins}")
        tables.append(ml.matrix("r(table)")[:2])
    np.testing.assert_allclose(*tables, rtol=1e-4)


def test_margins_cannot_give_a_program_the_mean_of_a_factor(ml):
    ml.fails("mylogit union i.married\nmargins, atmeans", 198, "expression()")


def test_predict_scores(ml):
    ml.run(f"{LOGIT}, maximize\npredict double index\npredict double score in 1/9, scores")
    expected = ml.column("union") - 1 / (1 + np.exp(-ml.column("index")))
    np.testing.assert_allclose(ml.column("score")[:9], expected[:9], atol=1e-7)
    assert np.isnan(ml.column("score")[9:]).all()


def test_predictions_with_an_exposure(ml):
    ml.run("ml model lf poisson_lf (union = educ, exposure(hours)), maximize")
    ml.run("predict double whole\npredict double bare, nooffset\nmargins, expression(exp(xb()))")
    np.testing.assert_allclose(ml.column("whole") - ml.column("bare"), np.log(ml.column("hours")))
    assert ml.matrix("r(b)").item() == pytest.approx(ml.column("union").mean(), rel=1e-5)


# Resampling


@pytest.mark.parametrize("vce", ["bootstrap, reps(6) seed(1)", "jackknife, cluster(year)"])
@pytest.mark.parametrize("method", ["lf logit_lf", "d2 logit_d"])
def test_resampled_variances(ml, agrees, method, vce):
    rest = f"if hisp == 0 in 9/900, vce({vce})"
    model = f"ml model {method} (union = educ) {rest}\nml maximize, or level(90)"
    printed = agrees(model, f"logit union educ {rest}")
    assert "Replications" in printed and ml.e["vce"] == vce.split(",")[0]
    assert len(ml._session.fits) == 2


@pytest.mark.parametrize("options", ["group(id) vce(boot, {})", "vce(boot, cluster(id) {})"])
def test_two_copies_of_a_group_count_as_two(ml, agrees, options):
    ml.run("webuse travel, clear")
    draws = "reps(5) seed(1)"
    agrees(
        f"ml model d2 choice_d (choice = termtime, noconstant), maximize {options.format(draws)}",
        f"clogit choice termtime, group(id) vce(bootstrap, {draws})",
    )


def test_a_cluster_that_is_a_covariate_keeps_its_values(ml, agrees):
    vce = "vce(bootstrap, cluster(educ) reps(4) seed(1))"
    agrees(f"ml model d2 logit_d (union = educ), maximize {vce}", f"logit union educ, {vce}")


def test_what_cannot_be_resampled(ml):
    ml.fails(f"{LOGIT}, vce(bootstrap) cluster(nr)", 198, "inside vce()")
    ml.fails("xtset nr year\nml model lf logit_lf (union = L.union), max vce(boot)", 198, "lags")


# Helpers for parsing


def test_display_options_are_set_apart(ml):
    ml.run("_get_diopts shown rest, noomit iter(3) cformat(%5.2f)")
    assert ml.run("display \"`shown'|`rest'\"") == "noomitted cformat(%5.2f)|iter(3)\n"
    ml.fails("_fv_check_depvar union\n_fv_check_depvar i.union", 198, "factor variable")


@pytest.mark.parametrize(
    ("given", "expected", "marked"),
    [
        (", cluster(town)", "vce(cluster town)|robust|town", 100),
        ("[pweight=w]", "vce(robust)|robust|", 1200),
        (", vce(opg)", "vce(opg)||", 1200),
        (",", "||", 1200),
    ],
)
def test_vce_parse(ml, given, expected, marked):
    ml.run("generate town = nr in 1/100\ngenerate byte used = 1")
    ml.run(f"_vce_parse used, opt(Robust oim opg) argopt(CLuster): {given}")
    assert ml.run("display \"`r(vceopt)'|`r(robust)'|`r(cluster)'\"").strip() == expected
    assert ml.column("used").sum() == marked


def test_vce_parserun(ml, agrees):
    define(ml, "_vce_parserun mine: `0'", 'if ("`s(exit)\'" != "") exit', "mylogit `0'")
    for options in ("vce(bootstrap, reps(4) seed(2))", "vce(robust)"):
        agrees(f"mine union educ, {options}", f"logit union educ, {options}")
