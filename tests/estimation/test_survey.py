import numpy as np
import pytest


@pytest.fixture
def survey(stata):
    stata.run(
        "webuse wagepan\ngenerate stratum = mod(nr, 4)\ngenerate population = 400 + 100*stratum"
    )
    return stata


def variance_of_mean(stata, members, corrected=False):
    """The textbook linearization of a weighted mean over a subpopulation."""
    y, w = stata.column("lwage"), stata.column("educ") * members
    terms = w * (y - w @ y / w.sum()) / w.sum()
    variance = 0.0
    for stratum in range(4):
        units = stata.column("nr") * (stata.column("stratum") == stratum)
        totals = np.array([terms[units == unit].sum() for unit in np.unique(units[units > 0])])
        rate = corrected * len(totals) / (400 + 100 * stratum)
        variance += (1 - rate) * len(totals) * totals.var(ddof=1)
    return variance


def test_strata_and_a_finite_population(survey):
    survey.run("svyset nr [pw=educ], strata(stratum) fpc(population)\nsvy: regress lwage")
    assert survey.value("_se[_cons]^2") == pytest.approx(
        variance_of_mean(survey, 1, corrected=True)
    )
    assert (survey.e["N_strata"], survey.e["N_psu"], survey.e["df_r"]) == (4, 545, 541)


@pytest.mark.parametrize("subpop", ["black", "if black == 1"])
def test_a_subpopulation_keeps_the_whole_design(survey, subpop):
    survey.run(f"svyset nr [pw=educ], strata(stratum)\nsvy, subpop({subpop}): regress lwage")
    assert survey.value("_se[_cons]^2") == pytest.approx(
        variance_of_mean(survey, survey.column("black"))
    )
    assert (survey.e["N"], survey.e["N_sub"], survey.e["df_r"]) == (
        4360,
        survey.column("black").sum(),
        541,
    )


def test_the_model_test_is_an_adjusted_f(survey):
    printed = survey.run("svyset nr [pw=educ]\nsvy: logit union exper married")
    b, variance = survey.matrix("e(b)")[0, :2], survey.matrix("e(V)")[:2, :2]
    assert survey.e["F"] == pytest.approx(b @ np.linalg.solve(variance, b) * 543 / (2 * 544))
    assert "F(2, 543)" in printed and "Linearized" in printed and "P>|t|" in printed


def test_a_stratum_with_one_unit(survey):
    survey.run("replace stratum = 9 if nr == 13\nsvyset nr, strata(stratum)")
    assert "single sampling unit" in survey.run("svy: probit union educ")
    errors = {}
    for rule in ("certainty", "scaled"):
        survey.run(f"svyset nr, strata(stratum) singleunit({rule})\nsvy: probit union educ")
        errors[rule] = survey.value("_se[educ]")
    assert errors["scaled"] == pytest.approx(errors["certainty"] * (5 / 4) ** 0.5)


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("svy: probit union educ", 119, "svyset"),
        ("svyset nr\nsvy: probit union educ [pw=educ]", 101, "weights not allowed"),
        ("svyset nr\nsvy: probit union educ, robust", 198, "option robust not allowed"),
        ("svyset nr\nsvy brr: probit union educ", 198, "svy brr is not supported"),
        ("svyset year\nsvy: clogit union exper, group(nr)", 459, "nested"),
        ("svyset nr\nsvy: xtreg lwage educ", 322, "not supported by svy"),
        ("svyset nr, poststrata(year)", 198, "option poststrata() not allowed"),
    ],
)
def test_refusals(survey, commands, rc, saying):
    survey.fails(commands, rc, saying)
