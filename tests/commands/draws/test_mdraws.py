import numpy as np
import pytest
from scipy.stats import qmc


def draws(stata, prefix, dimension, count):
    return np.column_stack([stata.column(f"{prefix}{dimension}_{d}") for d in range(1, count + 1)])


def test_halton_draws_are_dealt_to_rows_in_bunches(stata):
    stata.run("set obs 7\nmdraws, neq(3) draws(4) prefix(z) burn(10) antithetics")
    sequence = qmc.Halton(3, scramble=False).random(39)[11:]
    for dimension in range(3):
        dealt = sequence[:, dimension].reshape(7, 4)
        np.testing.assert_allclose(
            draws(stata, "z", dimension + 1, 8), np.hstack([dealt, 1 - dealt])
        )
    assert (stata.r["n_draws"], stata.r["type"], stata.r["antithetics"]) == (8, "halton", "yes")


def test_random_draws_take_the_draw_as_the_outer_loop(stata):
    stata.run("set obs 3\nmdraws, neq(2) draws(2) prefix(z) random seed(9)\nset seed 9")
    for name in ("z1_1", "z2_1", "z1_2", "z2_2"):
        stata.run(f"generate double u{name} = runiform()")
        np.testing.assert_array_equal(stata.column(name), stata.column(f"u{name}"))


def test_hrandom_shifts_each_draw_and_shuffle_permutes(stata):
    stata.run(
        "set obs 50\nmdraws, neq(1) draws(2) prefix(a)\nmdraws, neq(1) draws(2) prefix(s) shuffle"
    )
    stata.run("mdraws, neq(1) draws(2) prefix(h) hrandom seed(4)\nset seed 4")
    plain, shuffled = draws(stata, "a", 1, 2), draws(stata, "s", 1, 2)
    shifts = [stata.value("runiform()") for _ in range(2)]
    np.testing.assert_allclose(draws(stata, "h", 1, 2), (plain + shifts) % 1)
    assert sorted(shuffled.ravel()) == sorted(plain.ravel()) and np.any(shuffled != plain)


def test_rows_left_out_get_no_draws(stata):
    stata.run("set obs 4\nmdraws if _n > 2, neq(1) draws(1) prefix(z)")
    np.testing.assert_array_equal(stata.column("z1_1"), [np.nan, np.nan, 0.5, 0.25])


@pytest.mark.parametrize(
    ("commands", "rc", "saying"),
    [
        ("mdraws, neq(1) draws(2)", 198, "option prefix() required"),
        ("generate z1_2 = 1\nmdraws, neq(1) draws(2) prefix(z)", 110, "z1_2 already defined"),
        ("matrix p = (4)\nmdraws, neq(1) draws(2) prefix(z) primes(p)", 198, "different primes"),
        ("matrix p = (2, 3)\nmdraws, neq(1) draws(2) prefix(z) primes(p)", 503, "vector of 1"),
        ("mdraws, neq(1) draws(2) prefix(z) random shuffle", 198, "option shuffle not allowed"),
    ],
)
def test_bad_input_creates_nothing(stata, commands, rc, saying):
    stata.fails(f"set obs 2\n{commands}", rc, saying)
    assert "z1_1" not in stata.to_pandas()
