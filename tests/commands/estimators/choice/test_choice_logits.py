import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def travel(stata):
    stata.run("webuse travel\ncmset id mode")
    return stata


def test_a_published_log(stata, reference_data):
    stata.use(reference_data / "travel2.dta")
    printed = stata.run(
        "asclogit choice time invc, case(id) alternatives(mode) base(3) casevars(hinc psize)"
    )
    assert "Log likelihood = -77.504846" in printed and "Wald chi2(6)    =      69.09" in printed
    assert "_cons |   3.499641   .7579665" in printed


def test_cmclogit_is_clogit_with_interactions(travel):
    travel.run("generate shift = termtime / 50")
    travel.run("clogit choice travelcost ib2.mode 1.mode#c.income 3.mode#c.income "
               "4.mode#c.income, group(id) offset(shift)\npredict double expected")  # fmt: skip
    expected = travel.e["ll"], travel.value("_se[3.mode#c.income]")
    printed = travel.run("cmclogit choice travelcost, casevars(income) offset(shift) or")
    assert (travel.e["ll"], travel.value("_se[Bus:income]")) == pytest.approx(expected)
    assert "Train        |  (base alternative)" in printed, "the most chosen"
    assert printed.count("(offset)") == 1 and "Odds ratio" in printed
    travel.run("predict double p\npredict double s*, scores")
    assert_allclose(travel.column("p"), travel.column("expected"), rtol=1e-6)
    assert abs(travel.column("s1").sum()) < 1e-5


def test_margins_after_cmclogit(travel):
    travel.run("cmclogit choice travelcost termtime, casevars(income)\npredict double p")
    air = travel.column("p")[::4]
    travel.run("margins, dydx(travelcost) outcome(Air) alternative(Air)")
    expected = travel.value("_b[travelcost]") * np.mean(air * (1 - air))
    assert travel.matrix("r(b)")[0, 0] == pytest.approx(expected, rel=1e-6)
    travel.run("margins, outcome(Air)")
    error = travel.matrix("r(V)")[0, 0]
    travel.run("margins, expression(predict(pr)) outcome(Air)")
    assert travel.matrix("r(V)")[0, 0] == pytest.approx(error, rel=1e-4), "by differences"


def test_an_offset_without_other_alternative_specific_variables(travel):
    travel.run("generate shift = termtime / 50\ncmclogit choice, offset(shift)\npredict double p")
    logs = np.log(travel.column("p")[travel.column("choice") == 1])
    assert logs.sum() == pytest.approx(travel.e["ll"])


def test_several_choices_in_a_case(travel):
    travel.run("replace choice = 1 if mode == 1 & id <= 40")
    travel.run("clogit choice travelcost i.mode, group(id)")
    value = travel.e["ll"]
    travel.run("asclogit choice travelcost, case(id) alternatives(mode)")
    assert travel.e["ll"] == pytest.approx(value)
    assert "omitted because of more than one chosen" in travel.run("cmclogit choice travelcost")


def test_femlogit_is_xtmlogit(stata):
    stata.run("webuse wagepan\ngenerate job = mod(occupation, 3)")
    stata.run("xtmlogit job exper married, fe i(nr) baseoutcome(1)\npredict double expected*")
    b, variance = stata.matrix("e(b)"), stata.matrix("e(V)")
    for group in ("group(nr)", ""):
        printed = stata.run(f"femlogit job exper married, {group} baseoutcome(1) or")
        assert_allclose(stata.matrix("e(b)"), b)
        assert_allclose(stata.matrix("e(V)"), variance)
    assert "Odds ratio" in printed and "Pseudo R2" in printed
    stata.run("predict double p*")
    assert_allclose(stata.column("p3"), stata.column("expected3"))


def test_estat_alternatives(travel):
    printed = travel.run("cmclogit choice travelcost\nestat alternatives")
    assert "|     3         3             Bus |        210          30      14.29 |" in printed
    assert list(travel.r["stats"]["selected"]) == [58, 63, 30, 59]
