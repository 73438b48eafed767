import numpy as np
import pytest

CLASSES = "lclogitml2 choice, rand(cost wait) group(id) id(person) nclasses(2) seed(1)"


@pytest.mark.parametrize(
    "model",
    [
        "rologit choice cost wait, group(id)",
        "mixlogitwtp choice wait, group(id) price(saving) nrep(10)",
        CLASSES,
    ],
)
def test_unnamed_alternatives_change_only_as_the_user_says(trips, model):
    trips.run(f"generate saving = -cost\ngenerate person = trio\n{model}")
    for options in ("dydx(wait)", "at(wait = 1)", "atmeans"):
        trips.fails(f"margins, predict(pr) {options}", 322, "cannot change a covariate")
    trips.fails("margins, predict(pr) subpop(if mode == 1)", 459, "subpop() is not constant")
    trips.run("margins, predict(pr) over(mode) at(wait = generate(wait + (mode == 1)))")
    shares = trips.matrix("r(b)")[0]
    trips.run("replace wait = wait + (mode == 1)\npredict p, pr")
    np.testing.assert_allclose(shares, trips.column("p").reshape(-1, 4).mean(axis=0))


def test_class_shares_are_averaged_over_persons(trips):
    trips.run(f"""generate person = ceil(sqrt(id) * 4)
        egen rich = mean(income / 10), by(person)
        {CLASSES} membership(rich)
        margins""")
    np.testing.assert_allclose(trips.matrix("r(b)")[0], trips.matrix("e(P)")[:, 0])


def test_a_nested_logit_gives_its_lowest_level_everywhere(trips):
    trips.run("""nlogitgen way = mode(fast: Air | Car, slow: Train | Bus)
        nlogit choice cost wait || way: || mode:, case(id)
        predict p
        predictnl again = predict(pr)
        margins, predict(pr)""")
    shares = trips.column("p").reshape(-1, 4).mean(axis=0)
    np.testing.assert_allclose(trips.matrix("r(b)")[0], shares)
    np.testing.assert_allclose(trips.column("again"), trips.column("p"))
