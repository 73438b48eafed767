import numpy as np
import pytest


@pytest.mark.parametrize(
    "model",
    [
        "cmclogit choice cost, casevars(c.year##c.year)",
        "nlogit choice cost wait || way: c.year##c.year || mode:, case(id)",
    ],
)
def test_calendar_years_do_not_push_out_a_constant(trips, model):
    trips.run(f"""nlogitgen way = mode(fast: Air | Car, slow: Train | Bus)
        generate year = mod(id, 4)
        {model}""")
    centred = trips.e["ll"]
    assert "omitted" not in trips.run(f"replace year = year + 2015\n{model}")
    assert trips.e["ll"] == pytest.approx(centred, abs=1e-5)


def test_random_coefficients_that_swamp_the_errors_are_named(stata):
    random, rows = np.random.default_rng(3), np.arange(600)
    x, effects = random.normal(size=(150, 4)), random.normal(size=(150, 1)) * [0, 1, -1, 0.5]
    utility = x + effects + random.normal(size=(150, 4))
    chosen = utility == utility.max(axis=1, keepdims=True)
    stata.load(y=chosen.ravel(), x=x.ravel(), id=rows // 4, alt=rows % 4)
    printed = stata.run("cmset id alt\ncmmixlogit y x, random(i.alt) noconstant intpoints(30)")
    assert stata.value("_b[x]") > 100 and "Not identified: alt:x" in printed
