"""A year and its square give what the centred year gives."""

import pytest

COMMANDS = [
    "regress lwage educ {}, vce(cluster nr)",
    "logit union educ {}",
    "probit union educ {}, vce(cluster nr)",
    "probit union educ {}, vce(opg)",
    "xtprobit union educ {}, vce(robust)",
    "xtreg lwage educ {}, mle",
]


def results(stata, command, name, origin):
    printed = stata.run(command.format(f"c.{name}##c.{name}"))
    error = stata.value(f"_se[c.{name}#c.{name}]")
    stata.run(f"test {name} c.{name}#c.{name}")
    test = stata.r.get("chi2") or stata.r["F"]
    stata.run(f"margins, at({name} = {origin})")
    return printed, error, test, stata.value("r(table)[2, 1]")


@pytest.mark.parametrize("command", COMMANDS)
def test_centring_changes_nothing(stata, command):
    stata.run("webuse wagepan\ngenerate near = year - 1984")
    far, near = results(stata, command, "year", 1984), results(stata, command, "near", 0)
    assert "nearly collinear" in far[0] and "nearly collinear" not in near[0]
    assert far[1] == pytest.approx(near[1], rel=5e-6)
    assert far[2] == pytest.approx(near[2], rel=1e-4)
    assert far[3] == pytest.approx(near[3], rel=1e-3)


def test_a_year_in_the_variance_of_a_probit(stata):
    stata.run("webuse wagepan\nkeep in 1/1200\ngenerate near = year - 1984")
    found = []
    for name in ("near", "year"):
        printed = stata.run(f"hetprobit married educ exper, het({name})")
        fit = [stata.value(text) for text in ("e(ll)", f"_b[lnsigma:{name}]", "_b[educ]/_b[exper]")]
        stata.run("margins, dydx(*)")
        found.append([*fit, *stata.matrix("r(table)")[:2].ravel()])
    assert found[1] == pytest.approx(found[0], rel=1e-3)
    assert "refer to a zero of year" in printed
    stata.fails("replace year = year + 1e6\nhetprobit married educ exper, het(year)", 430, "Centre")


def test_a_year_and_its_square_have_not_run_off_in_a_model_of_rare_events(stata):
    stata.run("""
        set seed 173
        set obs 200
        generate year = 2010 + mod(_n, 10)
        generate people = 50000 + int(runiform() * 50000)
        generate x = rnormal()
        generate deaths = rpoisson(people * 1e-4 * exp(.2 * x))
    """)
    assert "Not identified" not in stata.run("poisson deaths x c.year##c.year, exposure(people)")
