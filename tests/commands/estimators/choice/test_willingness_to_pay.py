import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtri, softmax
from scipy.stats import qmc


def test_mixlogitwtp_against_scipys_maximum_of_the_formula(trips):
    trips.run("""generate saving = -cost
        generate air = mode == 1
        mixlogitwtp choice wait, group(id) id(trio) price(saving) rand(air) nrep(20)
        predict p
        mixlpred q, nrep(20)""")
    z = ndtri(qmc.Halton(2, scramble=False).fast_forward(16).random(70 * 20)).T.reshape(
        2, 70, 1, 1, 20
    )
    wait, air, saving, chosen = (
        trips.column(name).reshape(70, 3, 4, 1) for name in ("wait", "air", "saving", "choice")
    )

    def shares(b):
        worth = b[0] * wait + (b[1] + b[3] * z[0]) * air + saving
        return softmax(np.exp(b[2] + b[4] * z[1]) * worth, axis=2)

    def loss(b):
        return -np.log((shares(b) * chosen).sum(axis=2).prod(axis=1).mean(axis=1)).sum()

    b = trips.matrix("e(b)")[0]
    assert -minimize(loss, 1.05 * b).fun == pytest.approx(trips.e["ll"], abs=1e-6)
    np.testing.assert_allclose(trips.column("p"), shares(b).mean(axis=3).ravel())
    np.testing.assert_allclose(trips.column("q"), trips.column("p"))
    trips.fails(
        "mixlogitwtp choice wait, group(id) price(cost)", 498, "Multiply the variable by -1"
    )
    trips.fails("mixlogitwtp choice, group(id) price(saving) rand(saving)", 198, "random anyway")


def test_the_three_kinds_of_limits(trips):
    trips.run("clogit choice cost wait ib4.mode, group(id)\nnlcom -_b[wait]/_b[cost]")
    ratio, error = trips.matrix("r(b)")[0, 0], trips.matrix("r(V)")[0, 0] ** 0.5
    trips.run("wtp cost wait i.mode, level(90)")
    delta = ratio + np.array([0, -1, 1]) * ndtri(0.95) * error
    assert trips.matrix("r(wtp)")[:, 0] == pytest.approx(delta, rel=1e-6)
    assert list(trips.r["wtp"].columns) == ["wait", "1.mode", "2.mode", "3.mode"]
    trips.run("wtp cost wait, fieller")
    fieller = trips.matrix("r(wtp)")[:, 0]
    for limit in fieller[1:]:
        trips.run(f"test wait + {limit} * cost = 0")
        assert trips.r["p"] == pytest.approx(0.05)
    trips.run("wtp cost wait, krinsky reps(100000)")
    assert trips.matrix("r(wtp)")[:, 0] == pytest.approx(fieller, rel=0.02)


def test_a_cost_that_is_not_significant(trips):
    printed = trips.run("clogit choice cost wait if id < 9, group(id)\nwtp cost wait, fieller")
    assert "limits are unbounded" in printed and np.isnan(trips.matrix("r(wtp)")[1:]).all()
    trips.fails("wtp cost", 102, "too few variables")
    trips.fails("wtp cost income", 111, "[income] not found")
    trips.fails("wtp cost wait, reps(10)", 198, "It needs krinsky")
