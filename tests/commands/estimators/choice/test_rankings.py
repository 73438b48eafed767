import numpy as np
import pytest
from scipy.stats import multivariate_normal


@pytest.fixture
def ranked(trips):
    """`hours` has ties, and its value 4 stands for unranked."""
    trips.run("""generate hours = min(ceil(traveltime / 240), 4)
        set seed 1
        generate taste = rnormal() - cost - wait / 3
        bysort id (taste): generate rank = _n
        sort id mode""")
    return trips


@pytest.mark.parametrize(
    ("method", "value", "expected"),
    [
        ("efron", -418.0759693, {"cost": (-3.6171782, 0.3519121), "wait": (0.3274901, 0.0260736)}),
        ("breslow", -597.2273986, {"cost": (-3.5679013, 0.3496471),
                                   "wait": (0.3238947, 0.0259248)}),
    ],
)  # fmt: skip
def test_against_rs_survival(ranked, agrees, method, value, expected):
    printed = ranked.run(f"rologit hours cost wait, group(id) reverse incomplete(4) ties({method})")
    assert f"Ties handled via the {method} method" in printed
    agrees(ranked, value, expected)


def test_a_first_choice_alone_is_clogit(ranked):
    ranked.run("clogit choice cost wait, group(id)\npredict expected")
    ranked.run("cmset id, noalternatives\ncmrologit choice cost wait\npredict p")
    np.testing.assert_allclose(ranked.column("p"), ranked.column("expected"), rtol=1e-5)
    ranked.fails("cmclogit choice cost", 459, "not cmset with an alternatives variable")


def test_missing_ranks_are_noted(ranked):
    ranked.run("replace rank = . in 1/2")
    for command, lost, size in [
        ("rologit rank cost, group(id)", "2 rows", 838), ("cmrologit rank cost", "1 case", 836),
        ("cmrologit rank cost, altwise", "2 rows", 838),
    ]:  # fmt: skip
        assert f"note: {lost} omitted because of missing ranks in rank." in ranked.run(command)
        assert ranked.e["N"] == size


def test_cmroprobit_against_scipys_normal_probabilities(ranked, scores_give_the_variance):
    ranked.run("keep if mode < 4 & id <= 60\ncmroprobit rank cost wait, intpoints(400) vce(opg)")
    scores_give_the_variance(ranked)
    value = ranked.e["ll"]
    ranked.run("predict index, xb\npredict p\npredict first, pr1\nestat covariance")
    covariance, exact = np.pad(ranked.matrix("r(cov)"), (1, 0)), []
    for index, rank in zip(
        *(ranked.column(x).reshape(-1, 3) for x in ("index", "rank")), strict=True
    ):
        falls = np.diff(np.eye(3)[np.argsort(-rank)], axis=0)
        exact.append(multivariate_normal(falls @ index, falls @ covariance @ falls.T).cdf([0, 0]))
    np.testing.assert_allclose(ranked.column("p")[::3], exact, rtol=2e-3)
    assert value == pytest.approx(np.log(exact).sum(), abs=0.02)
    np.testing.assert_allclose(ranked.column("first").reshape(-1, 3).sum(axis=1), 1, atol=2e-3)


def test_cmroprobit_of_a_first_choice_is_cmmprobit(ranked):
    options = "correlation(independent) stddev(homoskedastic) intpoints(20) technique(nr)"
    ranked.run(f"cmmprobit choice cost wait, {options}")
    expected = ranked.matrix("e(b)")
    printed = ranked.run(f"""generate place = 2 - choice
        asroprobit place cost wait, case(id) alternatives(mode) reverse {options}""")
    assert "note: tied ranks in 210 cases" in printed
    np.testing.assert_allclose(ranked.matrix("e(b)"), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("rologit hours cost, group(id) ties(none)", 459, "hours has tied ranks"),
        ("rologit income cost, group(id)", 2000, "income does not vary within any group"),
        ("cmroprobit income cost", 2000, "No case has two distinct ranks"),
        ("rologit rank cost", 198, "option group() required"),
        ("cmrologit rank", 102, "too few variables"),
    ],
)
def test_bad_input(ranked, command, rc, saying):
    ranked.fails(command, rc, saying)
