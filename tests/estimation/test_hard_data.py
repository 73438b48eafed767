"""Data on which Stata's steps stall, or stop where there is no maximum."""

import numpy as np
import pytest

PANELS = """
clear
set seed 2
set obs 120
generate id = _n
generate u = rnormal()
expand 5
bysort id: generate year = 2000 + _n
generate near = year - 2003
generate x = rnormal()
generate y = cond(x + 1.5 * u + rnormal() > 1, 1, cond(runiform() < .5, 2, 3))
generate binary = x + rnormal() > 0
xtset id
"""


@pytest.fixture
def panels(stata):
    stata.run(PANELS)
    return stata


def notes(printed):
    return " ".join(printed.split())


@pytest.mark.parametrize("command", ["mlogit y", "xtmlogit y", "xtlogit binary", "mprobit y"])
def test_five_years_and_their_squares_need_no_centring(panels, command):
    def results(name):
        panels.run(f"{command} x c.{name}##c.{name}")
        square = f"c.{name}#c.{name}"
        return panels.e["ll"], panels.value(f"_b[{square}]"), panels.value(f"_se[{square}]")

    assert results("year") == pytest.approx(results("near"), rel=2e-3, abs=1e-4)


def test_a_variance_constrained_to_zero_removes_its_effect(panels):
    panels.run("xtmlogit y x, baseoutcome(3)")
    assert panels.e["k_boundary"] == 1 and panels.value("_se[/var(u2)]") == 0
    free = panels.e["ll"], panels.value("_se[/var(u1)]")
    panels.run("constraint 1 _b[/var(u2)] = 0")
    for structure in ("independent", "unstructured"):
        panels.run(f"xtmlogit y x, baseoutcome(3) constraints(1) covariance({structure})")
        assert (panels.e["ll"], panels.value("_se[/var(u1)]")) == pytest.approx(free, abs=1e-3)
        assert "ll_c" not in panels.e
    panels.run("predict p*\nestat sd")
    assert panels.column("p1") + panels.column("p2") + panels.column("p3") == pytest.approx(1)


def test_a_rescue_is_noted_recorded_and_can_be_turned_off(panels):
    printed = panels.run("xtmlogit y x, baseoutcome(3)")
    assert "Option norescue" in notes(printed) and panels.e["ll_first"] < panels.e["ll"]
    assert "safer" in printed
    assert "safer" not in panels.run("capture noisily xtmlogit y x, baseoutcome(3) norescue")
    assert "ll_first" not in panels.e and "k_boundary" not in panels.e


@pytest.mark.parametrize("seed", range(3))
def test_no_panel_effect_gives_the_pooled_logit(panels, seed):
    panels.run(f"set seed {seed}\nreplace binary = runiform() < invlogit(x)\nlogit binary x")
    pooled = panels.e["ll"]
    panels.run("xtlogit binary x, intpoints(7)")
    assert pooled - 1e-3 < panels.e["ll"] < pooled + 2


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("ml model lf logit_lf (binary = x sure), maximize\nml display", "eq1:sure"),
        ("mvprobit (binary = x sure) (second = x), halton draws(20)", "binary:sure"),
        ("xtmlogit three x sure, baseoutcome(1) covariance(shared)", "2:sure"),
    ],
)
def test_quasi_separation_is_named(panels, command, name):
    panels.run("""
        generate sure = binary & id < 15
        generate second = y == 1
        generate three = cond(sure & y == 2, 1, y)
        program logit_lf
            args lnf xb
            quietly replace `lnf' = ln(invlogit(cond($ML_y1, `xb', -`xb')))
        end
    """)
    assert f"Not identified: {name}." in notes(panels.run(command))


def test_a_ratio_that_runs_off_comes_back(stata):
    random = np.random.default_rng(4)
    offer = random.choice([80.0, 160, 240, 320], 500)
    stata.load(offer=offer, yes=100 + 300 * random.normal(size=500) > offer)
    stata.run("""
        probit yes offer
        scalar best = e(ll)
        program ratio_lf
            args lnf worth spread
            quietly replace `lnf' = ln(normal(cond(yes, 1, -1) * (`worth' - offer) / `spread'))
        end
        ml model lf ratio_lf /worth /spread, maximize init(4e14 -1e15, copy) search(off)
    """)
    assert stata.e["ll"] == pytest.approx(stata.value("best"), abs=1e-6)


def choices(stata, loadings, cases=250):
    random, count = np.random.default_rng(3), len(loadings)
    x = random.normal(size=(cases, count))
    utilities = x + random.normal(size=(cases, 1)) * loadings + random.normal(size=(cases, count))
    case, alternative = np.indices(x.shape) + 1
    chosen = utilities == utilities.max(axis=1, keepdims=True)
    stata.load(id=case.ravel(), alt=alternative.ravel(), x=x.ravel(), y=chosen.ravel())
    stata.run("cmset id alt")


def test_negative_loadings_are_found(stata):
    choices(stata, [0, 1.5, -2, -2])
    command = "cmmprobit y x, factor(1) intpoints(40)"
    stata.run(f"{command} from(1 0 0 0 -1.5 -1.5, copy) technique(nr)")
    best = stata.e["ll"]
    stata.run(command)
    assert stata.e["ll"] > best - 0.01 and stata.value("_b[/c1_3]") < 0


def test_alternatives_that_never_meet_are_named(stata):
    choices(stata, [0, 1, 1, 0], cases=400)
    stata.run("drop if alt == 3 + mod(id, 2)\nbysort id: egen picks = total(y)")
    printed = stata.run("capture noisily cmmprobit y x if picks, intpoints(40)")
    assert "No case offers 3 and 4 together" in notes(printed)
