import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, ndtr

COMMANDS = ["xtlogit", "xtprobit"]


def load_panels(stata, sigma):
    random = np.random.default_rng(1)
    unit, x = np.repeat(np.arange(200), 5), random.normal(size=1000)
    y = x + sigma * random.normal(size=200)[unit] + random.normal(size=1000) > 0
    stata.load(id=unit, x=x, y=y)
    stata.run("xtset id")


@pytest.fixture
def panels(stata):
    load_panels(stata, 1)
    return stata


def test_a_published_log(stata, reference_data):
    stata.use(reference_data / "union.dta")
    printed = stata.run("xtlogit union age grade not_smsa south##c.year, i(id)")
    assert "Log likelihood = -10540.274" in printed and "Wald chi2(6)     = 227.46" in printed
    assert "LR test of rho=0: chibar2(01) = 6004.43                Prob >= chibar2 = 0.0" in printed
    published = {
        "/lnsig2u": [1.749366, 0.0470017, 1.657245, 1.841488],
        "sigma_u": [2.398116, 0.0563577, 2.290162, 2.511158],
        "rho": [0.6361098, 0.0108797, 0.6145307, 0.6571548],
    }
    for name, row in published.items():
        cells = printed.partition(f" {name} |")[2].splitlines()[0].split()
        assert list(map(float, cells)) == row


def test_xtlogit_is_xtmlogit_with_two_outcomes(panels):
    panels.run("xtmlogit y x, baseoutcome(0) intpoints(30)")
    expected = panels.e["ll"], panels.value("_b[/var(u1)]"), panels.e["chi2_c"]
    panels.run("xtlogit y x, intpoints(30)")
    found = panels.e["ll"], panels.e["sigma_u"] ** 2, panels.e["chi2_c"]
    assert found == pytest.approx(expected, rel=1e-5)


def test_fixed_effects_are_clogit(panels):
    panels.run("clogit y x, group(id)\npredict double expected")
    b = panels.matrix("e(b)")
    assert "Number of groups" in panels.run("xtlogit y x, fe or\npredict double p")
    assert_allclose(panels.matrix("e(b)"), b)
    assert_allclose(panels.column("p"), panels.column("expected"))
    panels.fails("xtlogit y x, fe intpoints(8)", 198, "belongs to xtlogit, re")


@pytest.mark.parametrize("command, link", [("xtlogit", expit), ("xtprobit", ndtr)])
def test_predictions(panels, command, link):
    panels.run(f"{command} y x, intpoints(30)")
    panels.run("predict double xb\npredict double p, pr\npredict double p0, pu0")
    index, grid = panels.column("xb"), np.linspace(-8, 8, 401)
    shifted = link(index[:, None] + panels.e["sigma_u"] * grid)
    assert_allclose(panels.column("p"), np.average(shifted, 1, np.exp(-(grid**2) / 2)), rtol=1e-5)
    assert_allclose(panels.column("p0"), link(index))


@pytest.mark.parametrize("command", COMMANDS)
def test_an_offset_is_a_coefficient_of_one(panels, command):
    panels.run(f"constraint 1 x = 1\n{command} y x, constraints(1)")
    expected = panels.e["ll"], panels.e["rho"]
    panels.run(f"{command} y, offset(x)")
    assert (panels.e["ll"], panels.e["rho"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("command", COMMANDS)
def test_lrmodel_and_quadchk(panels, command):
    panels.run(f"{command} y\nscalar null = e(ll)\n{command} y x, lrmodel\nquadchk, nooutput")
    assert panels.e["chi2"] == pytest.approx(panels.value("2 * (e(ll) - null)"), abs=1e-3)
    assert list(panels.r["table"].columns) == ["p12", "p8", "p16"]


@pytest.mark.parametrize("command", COMMANDS)
def test_perfect_predictors_are_dropped(panels, command):
    printed = panels.run(f"generate sure = y & _n < 30\n{command} y x sure")
    assert "sure != 0 predicts success perfectly" in printed
    assert panels.e["N"] == 1000 - panels.column("sure").sum()


@pytest.mark.parametrize("command", COMMANDS)
def test_population_averaged_models_are_refused(panels, command):
    panels.fails(f"{command} y x, pa corr(exchangeable)", 198, f"{command}, pa is not supported")
