import numpy as np
import pytest
from scipy.special import softmax

MODEL = "group(id) id(trio) nclasses(2)"


def test_against_lcl(stata):
    """The data of benchmarks/choice.py, on which LCL 0.1.46 gives this log likelihood."""
    random = np.random.default_rng(1)
    x = random.normal(size=(1000, 10, 4, 5))
    shifts = np.array([[0, 0, 0, 0, 0], [-1, -0.8, 0.5, 0, 0], [0.6, 0, -1, 0.8, 0.5]])
    tastes = np.array([-1.0, 0.8, 0.5, -0.5, 0.3]) + shifts[random.integers(0, 3, 1000)]
    utility = np.einsum("ntjk,nk->ntj", x, tastes) + random.gumbel(size=x.shape[:3])
    rows, chosen = np.arange(utility.size), utility == utility.max(axis=2, keepdims=True)
    columns = {f"x{k + 1}": x[..., k].ravel() for k in range(5)}
    stata.load(y=chosen.ravel(), case=rows // 4, person=rows // 40, **columns)
    stata.run("lclogit y x1-x5, group(case) id(person) nclasses(3) seed(1)")
    assert stata.e["ll"] == pytest.approx(-9556.397192245, abs=1e-6)


def test_the_electricity_data(stata, reference_data):
    stata.use(reference_data / "traindata.dta")
    printed = stata.run("""lclogit y price contract local wknown tod seasonal, ///
        id(pid) group(gid) nclasses(2) seed(1) starts(6)""")
    values = stata.matrix("e(ll_starts)")[0]
    assert sorted(set(values.round(3))) == [-1225.126, -1211.352]
    assert f"Note: {np.sum(values > -1212)} of 6 starts reached the best" in printed
    assert stata.e["ll"] == values.max()
    assert stata.matrix("e(B)")[:, 0] == pytest.approx([-1.101792, -0.3183727], rel=1e-5)


def test_the_finisher_adds_the_standard_errors(trips, scores_give_the_variance):
    trips.run(f"""egen rich = mean(income / 10), by(trio)
        lclogit2 choice cost if id > 3, rand(wait) {MODEL} membership(rich) seed(1) iterate(50)""")
    b, value = trips.matrix("e(b)"), trips.e["ll"]
    assert "V" not in trips.e and trips.e["bic"] == pytest.approx(5 * np.log(69) - 2 * value)
    assert "Class Share" in trips.run("lclogitml2, nopost\nlclogit2")
    trips.run("lclogitml2, vce(opg)\nkeep if e(sample)")
    np.testing.assert_allclose(trips.matrix("e(b)"), b, rtol=1e-4)
    assert list(trips.e["b"].columns)[1:4] == ["Class2:wait", "Fix:cost", "Share1:rich"]
    scores_give_the_variance(trips)


def test_probabilities_follow_bayes_rule(trips):
    trips.run(f"""lclogit choice cost wait, {MODEL} seed(1)
        estimates save fit
        estimates use fit
        lclogitpr p
        lclogitpr prior, up
        lclogitpr2 posterior, cp class(2)""")
    x, chosen = (
        np.column_stack([trips.column("cost"), trips.column("wait")]),
        trips.column("choice"),
    )
    given_class = softmax((x @ trips.matrix("e(B)").T).reshape(-1, 4, 2), axis=1).reshape(-1, 2)
    shares = trips.matrix("e(P)")[:, 0]
    joint = given_class[chosen == 1].reshape(-1, 3, 2).prod(axis=1) * shares
    np.testing.assert_allclose(trips.column("p2"), given_class[:, 1])
    np.testing.assert_allclose(trips.column("p"), given_class @ shares)
    np.testing.assert_allclose(trips.column("prior1"), shares[0])
    np.testing.assert_allclose(trips.column("posterior2")[::12], joint[:, 1] / joint.sum(axis=1))
    assert trips.e["ll"] == pytest.approx(np.log(joint.sum(axis=1)).sum())


def test_constraints_by_class(trips):
    trips.run(f"""constraint 1 cost = -1
        lclogit choice cost wait, {MODEL} seed(1) constraints(Class2 1)
        lclogitml""")
    assert (trips.value("_b[choice2:cost]"), trips.value("_se[choice2:cost]")) == (-1, 0)


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        (f"lclogit choice cost, {MODEL} membership(income)", 459, "not constant within trio"),
        ("lclogit choice cost, group(id) nclasses(1)", 198, "nclasses"),
        ("lclogit choice cost, group(id) id(trio) nclasses(71)", 198, "only 70 persons"),
        (f"lclogit choice cost, {MODEL} robust", 198, "has no standard errors"),
        (f"lclogit2 choice cost, rand(cost) {MODEL}", 498, "both common"),
        (f"lclogit choice cost if mode > 1, {MODEL}", 498, "no chosen alternative"),
        ("lclogitml", 301, "last estimates not found"),
        ("clogit choice cost, group(id)\nlclogitpr p", 301, "follows lclogit"),
    ],
)
def test_bad_input(trips, command, rc, saying):
    trips.fails(command, rc, saying)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_search_does_not_stop_where_the_classes_are_alike(stata, seed):
    """EM crawls at the conditional logit's -270.108. Newton's method confirms the maximum."""
    stata.run("webuse travel")
    stata.run(f"lclogit2 choice, rand(travelcost termtime) group(id) nclasses(2) seed({seed})")
    by_em = stata.e["ll"]
    stata.run("lclogitml2")
    assert stata.e["converged"] and by_em == pytest.approx(stata.e["ll"], abs=1e-3)
    assert by_em > -270
