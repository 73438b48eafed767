import numpy as np
import pytest

MODEL = "cmmprobit choice travelcost termtime, casevars(income)"


@pytest.fixture
def travel(stata):
    stata.run("webuse travel\ncmset id mode")
    return stata


def test_the_structural_form_has_the_manuals_digits(travel):
    """Stata's choice-models manual, cmmprobit, example 3."""
    printed = travel.run(f"{MODEL} structural")
    assert "Log simulated-likelihood = -190.09321" in printed
    assert (
        "    termtime |  -.0377166   .0093909    -4.02   0.000    -.0561223   -.0193108" in printed
    )
    assert "      sigma2 |          1  (scale alternative)" in printed


def test_notransform_reports_the_same_fit_as_a_cholesky_factor(travel):
    travel.run(f"{MODEL} structural technique(nr)\nestat covariance")
    transformed = travel.matrix("r(cov)")
    assert "/lnl2_2" in travel.run(f"{MODEL} structural notransform technique(nr)")
    travel.run("estat covariance")
    np.testing.assert_allclose(travel.matrix("r(cov)"), transformed, atol=1e-6)


def test_fixed_matrices_equal_the_named_structures(travel):
    travel.run(f"{MODEL} correlation(independent) stddev(homoskedastic)")
    named = travel.e["ll"]
    travel.run("matrix C = J(4, 4, 0)\nmatrix S = J(1, 4, 1)")
    travel.run(f"{MODEL} correlation(fixed C) stddev(fixed S)")
    assert travel.e["ll"] == pytest.approx(named, abs=1e-9)


def test_a_deviation_pattern_implies_base_and_scale(travel):
    travel.run(f"matrix S = (1, 1, ., .)\n{MODEL} stddev(pattern S) correlation(independent)")
    assert (travel.e["i_base"], travel.e["i_scale"]) == (3, 4)
    travel.run("estat covariance")
    variances = np.diag(travel.matrix("r(cov)"))
    assert variances[0] == variances[1] and list(variances[2:]) == [1, 1]


def test_a_model_that_is_not_scaled_gets_a_warning(travel):
    printed = travel.run(
        f"matrix S = (., 1, 2, 3)\ncapture noisily {MODEL} stddev(pattern S) iterate(1)"
    )
    assert "not scaled" in printed


def test_alternatives_may_be_numbers_labels_or_strings(travel):
    values = []
    for base in ("3", "Bus"):
        travel.run(f"{MODEL} basealternative({base}) scalealternative(Car)")
        values.append(travel.value("_b[Air:_cons]"))
    travel.run("decode mode, generate(name)\ncmset id name")
    travel.run(f'{MODEL} basealternative("Bus") scalealternative(Car)')
    assert values[0] == values[1] == pytest.approx(travel.value("_b[Air:_cons]"), abs=1e-3)


@pytest.mark.parametrize(
    "options",
    ["intmethod(halton) intburn(9)", "antithetics", "nopivot intpoints(3000)", "initbhhh(3)",
     "intmethod(random) intseed(5) intpoints(8000)"],
)  # fmt: skip
def test_other_simulations_come_near_the_exact_maximum(travel, options):
    if "intpoints" in options:  # so many that a start near the maximum is worth a rough fit
        travel.run(f"{MODEL} intpoints(50)\nmatrix rough = e(b)")
        options += " from(rough) technique(nr)"
    travel.run(f"{MODEL} {options}")
    assert travel.e["ll"] == pytest.approx(-190.0925, abs=0.15 if "random" in options else 0.03)


def test_two_alternatives_are_a_probit_on_differences(travel):
    travel.run("keep if mode <= 2\nbysort id (mode): generate gap = termtime[2] - termtime[1]")
    travel.run("by id: keep if choice[1] | choice[2]\nprobit choice gap if mode == 2")
    expected = travel.value("_b[gap]") * 2**0.5, travel.e["ll"]
    travel.run("cmmprobit choice termtime, technique(nr)")
    assert (travel.value("_b[termtime]"), travel.e["ll"]) == pytest.approx(expected, rel=1e-6)


def test_a_missing_value_drops_its_case_or_with_altwise_its_row(travel):
    travel.run(f"replace termtime = . in 1\n{MODEL}")
    assert (travel.e["N"], travel.e["N_case"]) == (836, 209)
    travel.run(f"{MODEL} altwise")
    assert (travel.e["N"], travel.e["N_case"], travel.e["alt_min"]) == (839, 210, 3)


def test_cases_whose_choice_is_left_out_are_dropped_with_a_note(travel):
    printed = travel.run("cmmprobit choice travelcost termtime if mode != 3")
    assert "note: 30 cases (90 obs) omitted because of no chosen alternative." in printed


def test_factor_weights_rebuild_the_covariance(travel):
    travel.run(f"{MODEL} factor(1)\nestat facweights")
    weights = travel.matrix("r(C)")
    travel.run("estat covariance")
    np.testing.assert_allclose(travel.matrix("r(cov)"), np.eye(3) + weights.T @ weights)


def test_a_covariance_on_its_boundary_is_pointed_out(stata):
    random = np.random.default_rng(0)
    x = random.normal(size=(600, 3))
    utilities = x + random.normal(size=(600, 1)) * [0, 2, 2] + random.normal(size=(600, 3)) * 0.02
    choice = utilities == utilities.max(axis=1, keepdims=True)
    stata.load(
        id=np.repeat(np.arange(600), 3), alt=np.tile([1, 2, 3], 600), x=x.ravel(), y=choice.ravel()
    )
    printed = stata.run("cmset id alt\ncmmprobit y x, structural")
    assert "covariance is all but singular" in " ".join(printed.split())
    assert stata.e["converged"] and stata.e["k_boundary"] >= 1 and stata.value("_se[x]") > 0.01


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        (f"cmset, clear\n{MODEL}", 459, "cmset"),
        (f"replace choice = 0 in 4\n{MODEL}", 459, "1 case has no chosen alternative"),
        (f"replace choice = 1 in 5\n{MODEL}", 459, "id = 2"),
        (f"replace income = 1 in 5\n{MODEL}", 459, "income is not constant within case"),
        (f"replace mode = 1 in 2\n{MODEL}", 459, "same alternative"),
        (f"{MODEL} base(Air) scale(Air)", 198, "must be different"),
        (f"{MODEL} base(Boat)", 459, "Boat is not a value of mode"),
        (f"{MODEL} factor(1) stddev(hom)", 184, "may not be combined"),
        (f"{MODEL} factor(3)", 198, "from 1 to 2"),
        (f"{MODEL} intseed(1)", 198, "option intseed() not allowed"),
        (f"{MODEL} technique(bhhh nr)", 198, "initbhhh"),
        (f"matrix P = J(4, 4, 2)\n{MODEL} correlation(pattern P)", 198, "without gaps"),
        (f"matrix P = I(3)\n{MODEL} correlation(pattern P)", 503, "4 x 4"),
        ("asmprobit choice termtime, case(id)", 198, "option alternatives() required"),
    ],
)
def test_bad_input_names_its_cause(travel, commands, rc, saying):
    travel.fails(commands, rc, saying)


WITH_MATRIX = "webuse travel\ncmset id mode\nmatrix m = {}\ncapture noisily cmmprobit choice {}"


def test_a_singular_maximum_is_a_result_with_usable_standard_errors(stata):
    printed = stata.run(
        WITH_MATRIX.format("(0)", "travelcost termtime if income > 30, casevars(income)")
    )
    assert "singular, with /lnl3_3 at the limit" in " ".join(printed.split())
    assert stata.e["converged"] and stata.e["ic"] < 80 and 1 < stata.e["chi2"] < 100
    assert stata.value("_se[/lnl3_3]") == 0 < stata.value("_se[/lnl2_2]")


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("travelcost, correlation(fixed m) iterate(3)", "only 5 of its"),
        (", iterate(3)", "not identified"),
    ],
)
def test_a_covariance_that_is_not_identified(stata, text, saying):
    assert saying in stata.run(WITH_MATRIX.format("J(4, 4, .)", text))


@pytest.mark.parametrize("unit", [0.01, 10])
def test_fixed_deviations_only_set_the_scale(stata, unit):
    text = "travelcost termtime, casevars(income) stddev(fixed m)"
    assert "Note" not in stata.run(WITH_MATRIX.format(f"({unit}, {unit}, ., .)", text))
    assert stata.e["ll"] == pytest.approx(-190.09322, abs=1e-4)
    stata.fails(f"cmmprobit choice {text} scale(4)", 198, "must be fixed")
