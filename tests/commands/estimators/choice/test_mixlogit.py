import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri, softmax
from scipy.stats import chi2, qmc

TRAVEL = "mixlogit choice travelcost, group(id) rand(termtime traveltime)"


@pytest.fixture
def travel(stata):
    stata.run("webuse travel\ngenerate trip = ceil(id / 3)\ngenerate haste = -termtime")
    return stata


def simulated_probabilities(stata, draws):
    """Persons x choices x alternatives x draws after TRAVEL with id(trip), and the coefficients."""
    b = stata.matrix("e(b)")[0]
    z = ndtri(qmc.Halton(2, scramble=False).fast_forward(16).random(70 * draws))
    betas = b[:3] + np.pad(z * b[3:], [(0, 0), (1, 0)]).reshape(70, draws, 3)
    x = np.column_stack([stata.column(n) for n in ("travelcost", "termtime", "traveltime")])
    return softmax(np.einsum("itjk,irk->itjr", x.reshape(70, 3, 4, 3), betas), axis=2), betas


def test_the_electricity_example(stata, reference_data):
    stata.use(reference_data / "traindata.dta")
    printed = stata.run(
        "mixlogit y price, group(gid) id(pid) rand(contract local wknown tod seasonal)"
    )
    assert "Log likelihood = -1137.7962" in printed
    assert "interpret them as\nbeing positive" in printed
    assert [stata.e[n] for n in ("kfix", "krnd", "krln", "nrep", "burn")] == [1, 5, 0, 50, 15]


def test_the_model_test_is_against_clogit(travel):
    travel.run("clogit choice travelcost termtime traveltime, group(id)")
    plain = travel.e["ll"]
    travel.run(f"{TRAVEL} corr")
    e = travel.e
    assert (e["chi2type"], e["df_m"]) == ("LR", 3)
    assert e["p"] == pytest.approx(chi2.sf(2 * (e["ll"] - plain), 3))
    assert list(e["b"].columns)[3:] == ["l11:_cons", "l21:_cons", "l22:_cons"]
    travel.run(f"{TRAVEL} robust")
    wald = travel.e["chi2"]
    travel.run("test [Mean]")
    assert (travel.r["chi2"], travel.r["df"]) == (pytest.approx(wald), 3)


def test_mixlpred_averages_over_the_draws(travel):
    travel.run(f"{TRAVEL} id(trip)\nmixlpred p, nrep(30)\nmixlpred part if mode < 4")
    expected = simulated_probabilities(travel, 30)[0].mean(axis=3).ravel()
    assert_allclose(travel.column("p"), expected, rtol=1e-9)
    part = travel.column("part").reshape(-1, 4)
    assert np.isnan(part[:, 3]).all()
    assert_allclose(part[:, :3].sum(axis=1), 1)


def test_mixlbeta_saves_the_conditional_means(travel):
    travel.run(f"{TRAVEL} id(trip)\nmixlbeta termtime, saving(tastes)")
    probabilities, betas = simulated_probabilities(travel, 50)
    chosen = travel.column("choice").reshape(70, 3, 4, 1)
    weights = (probabilities * chosen).sum(axis=2).prod(axis=1)
    saved = pd.read_stata("tastes.dta")
    assert saved.trip.tolist() == list(range(1, 71))
    assert_allclose(saved.termtime, np.average(betas[..., 1], 1, weights), rtol=1e-9)
    travel.fails("mixlbeta termtime, saving(tastes)", 602)
    travel.fails("mixlbeta income, saving(other)", 111, "not a variable of the model")


def test_mixlcov_multiplies_out_the_factor(travel):
    travel.run(f"{TRAVEL} corr")
    first, below, second = travel.matrix("e(b)")[0, 3:]
    error = travel.value("_se[/l11]")
    travel.run("mixlcov")
    assert_allclose(travel.matrix("r(b)")[0], [first**2, first * below, below**2 + second**2])
    travel.run("mixlcov, sd post")
    assert travel.value("_b[traveltime]") == pytest.approx(np.hypot(below, second))
    assert travel.value("_se[termtime]") == pytest.approx(error, rel=1e-5)


def test_factor_variables_are_their_indicators(travel):
    travel.run("generate air = mode == 1\ngenerate train = mode == 2")
    travel.run("mixlogit choice air travelcost, group(id) rand(termtime train)")
    value = travel.e["ll"]
    travel.run("mixlogit choice 1.mode travelcost, group(id) rand(termtime i.train)\nmixlpred p")
    assert travel.e["ll"] == pytest.approx(value)
    assert travel.column("p").mean() == pytest.approx(0.25)


def test_quadchk_varies_the_draws(travel):
    travel.run(f"{TRAVEL}\nquadchk, nooutput")
    assert list(travel.r["table"].columns) == ["p50", "p25", "p100"]


@pytest.mark.parametrize(
    "command, rc, saying",
    [
        ("mixlogit choice travelcost, group(id)", 198, "rand() required"),
        ("mixlogit choice travelcost, rand(termtime)", 198, "group() required"),
        (f"{TRAVEL} ln(3)", 198, "ln()"),
        (f"{TRAVEL} ln(1)", 498, "traveltime cannot have a lognormal"),
        (f"{TRAVEL} id(mode)", 498, "not nested"),
        (f"{TRAVEL} userdraws", 198, "userdraws not allowed"),
        ("mixlogit choice, group(id) rand(income)", 459, "income cannot have a random"),
        ("mixlogit choice termtime, group(id) rand(termtime)", 498, "both a fixed and a random"),
        ("mixlogit mode, group(id) rand(termtime)", 450, "0/1"),
        ("mixlogit choice, group(trip) rand(termtime)", 498, "The first is trip = 1."),
        ("mixlogit choice if mode > 1, group(id) rand(termtime)", 498, "no chosen alternative"),
        ("mixlogit choice [fw=id], group(id) id(trip) rand(termtime)", 407, "same trip"),
        ("mixlpred p", 301, "follows mixlogit"),
        (f"{TRAVEL}\nmixlcov", 498, "correlated"),
    ],
)
def test_refusals(travel, command, rc, saying):
    travel.fails(command, rc, saying)
