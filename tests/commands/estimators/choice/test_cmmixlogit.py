import numpy as np
import pytest
from scipy.special import ndtri, softmax

XLOGIT = "base(Car) intmethod(halton) intpoints(50) intburn(15)"


@pytest.mark.parametrize(
    ("command", "value", "expected"),
    [
        ("cmmixlogit choice cost, random(wait, triangle)", -184.459461,
         {"mode:wait": (-1.87106, 0.3987835), "/Triangle:spread(wait)": (2.78487, 0.9305756)}),
        ("cmmixlogit choice cost, random(wait, uniform)", -185.266306,
         {"Air:_cons": (10.9125, 2.295334), "/Uniform:spread(wait)": (1.995097, 0.6325059)}),
        ("cmset trio id mode\ncmxtmixlogit choice cost, random(wait)", -171.499148,
         {"mode:cost": (-2.018948, 0.5804189), "/Normal:sd(wait)": (0.7758536, 0.1604507)}),
    ],
)  # fmt: skip
def test_against_xlogit(trips, agrees, command, value, expected):
    trips.run(f"{command} {XLOGIT}")
    agrees(trips, value, expected)


def test_statas_log_on_the_margarine_data(stata, reference_data):
    stata.use(reference_data / "margarine.dta")
    printed = stata.run("""reshape long price, i(purchase) j(brand)
        drop if brand == 1 | bought == 1
        generate picked = brand == bought
        asmixlogit picked, case(purchase) alternatives(brand) casevars(income) random(price)""")
    path = [-4883.1504, -4870.2454, -4844.4496, -4842.7837, -4842.7761, -4842.7761, 0]
    assert stata.matrix("e(ilog)")[0, :7] == pytest.approx(path, abs=5e-5)
    assert "   .4457008                      3.344387    5.104547" in printed
    assert (
        "LR test vs. fixed parameters: chibar2(01) =    82.80  Prob >= chibar2 = 0.0000" in printed
    )


def test_without_random_coefficients_it_is_cmclogit(trips):
    trips.run("cmclogit choice cost, casevars(income)")
    expected = trips.matrix("e(b)")
    assert "Integration points:                 0" in trips.run(
        "cmmixlogit choice cost, casev(income)"
    )
    np.testing.assert_allclose(trips.matrix("e(b)"), expected, rtol=1e-5)


def test_the_default_points_and_the_pilot_fit(trips):
    trips.run("cmmixlogit choice cost, random(wait)")
    value = trips.e["ll"]
    assert trips.e["intpoints"] == 561 and trips.e["ic"] <= 4
    trips.run("cmmixlogit choice cost, random(wait) from(/Normal:sd(wait) = -1)")
    assert trips.e["ll"] == pytest.approx(value, abs=1e-7)
    assert trips.value("_b[/Normal:sd(wait)]") > 0


def test_predictions_average_over_the_points(trips):
    trips.run("""cmmixlogit choice cost, random(wait) noconstant intpoints(20)
        estimates save fit
        estimates use fit
        predict p""")
    cost, mean, deviation = trips.matrix("e(b)")[0]
    tastes = mean + deviation * ndtri((np.arange(20) + 0.5) / 20)
    utilities = cost * trips.column("cost")[:, None] + np.outer(trips.column("wait"), tastes)
    expected = softmax(utilities.reshape(-1, 4, 20), axis=1).mean(axis=2)
    np.testing.assert_allclose(trips.column("p"), expected.ravel(), rtol=1e-10)
    trips.run("cmmixlogit choice cost, random(wait) noconstant intpoints(20)\nmargins")
    np.testing.assert_allclose(trips.matrix("r(b)")[0], expected.mean(axis=0), rtol=1e-8)


def test_the_metrics_describe_one_covariance(trips, scores_give_the_variance):
    command = """cmset trio id mode
        cmxtmixlogit choice, random(cost wait, correlated) intmethod(random, antithetics) ///
            intseed(1) intpoints(30) vce(opg)"""
    trips.run(f"{command} corrmetric(covariance)")
    first, second, crossed = trips.matrix("e(b)")[0, 2:5]
    trips.run(command)
    expected = [first**0.5, second**0.5, crossed / (first * second) ** 0.5]
    assert trips.matrix("e(b)")[0, 2:5] == pytest.approx(expected)
    assert (trips.e["df_c"], trips.e["N_panel"], trips.e["t_avg"]) == (3, 70, 3)
    scores_give_the_variance(trips)


def test_factor_variables_and_repeated_options_survive_resampling(trips):
    trips.run("""generate slow = ceil(min(traveltime, 900) / 300)
        cmmixlogit choice, random(i.slow, uniform) random(wait) noconstant intpoints(10) ///
            vce(bootstrap, reps(2) seed(1))""")
    spreads = ["/Normal:sd(wait)", "/Uniform:spread(2.slow)", "/Uniform:spread(3.slow)"]
    assert list(trips.e["b"].columns)[-3:] == spreads and trips.e["N_reps"] == 2


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("cmmixlogit choice cost, random(cost)", 198, "cost is specified more than once"),
        ("cmmixlogit choice, random(cost, lnormal)", 498, "Multiply the variable by -1"),
        ("cmmixlogit choice, random(cost, correlated)", 198, "two variables or more"),
        ("cmmixlogit choice, random(cost, uniform triangle)", 184, "uniform"),
        ("cmmixlogit choice, random(cost) corrmetric(cov)", 198, "option corrmetric() not allowed"),
        ("cmmixlogit choice, random(cost) intseed(1)", 198, "option intseed() not allowed"),
        ("cmxtmixlogit choice, random(cost)", 459, "data not cmset as panel data"),
    ],
)
def test_bad_input(trips, command, rc, saying):
    trips.fails(command, rc, saying)


@pytest.mark.parametrize(
    ("named", "unnamed", "command"),
    [
        ("cmset id mode", "cmset id, noalternatives", "cmmixlogit"),
        ("cmset person id mode", "cmset person id, noalternatives", "cmxtmixlogit"),
    ],
)
def test_alternatives_need_no_names(stata, named, unnamed, command):
    found = []
    for declaration, options in ((named, "noconstant"), (unnamed, "")):
        stata.run(f"webuse travel, clear\ngenerate person = ceil(id / 3)\n{declaration}")
        printed = stata.run(
            f"{command} choice termtime, random(traveltime) intpoints(30) {options}"
        )
        stata.run("predict double p\npredict double s*, scores\nsort id mode")
        scores = stata.column("s1") ** 2
        found.append(
            [*np.diag(stata.matrix("e(V)")), stata.e["ll"], *stata.column("p"), sum(scores)]
        )
    np.testing.assert_allclose(*found, rtol=1e-7)
    assert "the model has no constants" in printed
    stata.fails("estat alternatives", 321, "no names")
    stata.fails(
        f"{command} choice, random(termtime) casevars(income)", 198, "alternatives variable"
    )


def test_coefficients_that_run_off_together_are_named(stata):
    stata.run("webuse travel, clear\ncmset id mode")
    random = "random(traveltime invehiclecost travelcost, correlated) intpoints(100)"
    assert "Not identified: mode:termtime" in stata.run(
        f"cmmixlogit choice termtime, {random} casevars(income)"
    )
