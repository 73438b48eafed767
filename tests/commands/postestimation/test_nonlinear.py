import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pystatml.commands.postestimation.diparm import add_diparm
from pystatml.output.coefficient_table import CoefficientTable, TableStyle


def _fit(stata, command="logit d x1 x2"):
    stata.run(command)
    return stata.matrix("e(b)")[0], stata.matrix("e(V)")


def test_nlcom_agrees_with_exact_derivatives_on_bad_scales(stata):
    stata.run("generate double big = x1 * 1e8\ngenerate double small = x2 / 1e6")
    b, variance = _fit(stata, "regress y big small")
    stata.run("nlcom (ratio: _b[big]/_b[small]) (exp(1e8*_b[big]))")
    slopes = np.array([[1 / b[1], -b[0] / b[1] ** 2, 0], [1e8 * np.exp(1e8 * b[0]), 0, 0]])
    assert stata.matrix("r(V)") == approx(slopes @ variance @ slopes.T, rel=1e-8, abs=0)
    assert list(stata.r["b"].columns) == ["ratio", "_nl_2"]
    assert stata.e["cmd"] == "regress"


def test_nlcom_posts_results_that_can_be_tested_and_replayed(stata):
    b, variance = _fit(stata)
    printed = stata.run("nlcom (a: _b[x1]) (c: 2*_b[x2]), post")
    assert printed.startswith("\n           a: _b[x1]\n           c: 2*_b[x2]\n\n---")
    stata.run("test c")
    assert stata.r["chi2"] == approx(b[1] ** 2 / variance[1, 1])
    assert (stata.e["cmd"], stata.e["N"], stata.value("e(sample)")) == ("nlcom", 300, 1)
    assert stata.run("nlcom") in printed
    assert stata.run("nlcom") in stata.run("estimates replay")


def test_testnl(stata):
    b, variance = _fit(stata)
    printed = stata.run("testnl _b[x1]*_b[x2] = -.5 = -_b[_cons]")
    gap = np.array([b[0] * b[1] + 0.5, b[0] * b[1] + b[2]])
    slopes = np.array([[b[1], b[0], 0], [b[1], b[0], 1]])
    chi2 = gap @ np.linalg.solve(slopes @ variance @ slopes.T, gap)
    assert (stata.r["chi2"], stata.r["p"]) == approx((chi2, stats.chi2.sf(chi2, 2)))
    assert "  (2)  _b[x1]*_b[x2] = -_b[_cons]\n" in printed
    stata.run("testnl (exp(_b[x1]) = 1) (_b[x1]^3 = 0), df(20)")
    assert (stata.r["df"], stata.r["df_r"]) == (1, 20)


@pytest.fixture
def parameters(stata):
    """Two estimates of Haan and Uhlendorff (2006), one under each style of name."""
    stata.run("""
        matrix b = (-.3369519, 1.614593)
        matrix V = (.1695314^2, .01 \\ .01, .3185383^2)
        matrix colnames b = lnsig1:_cons /:atsig12
        matrix colnames V = lnsig1:_cons /:atsig12
        matrix rownames V = lnsig1:_cons /:atsig12
        ereturn post b V
    """)
    return stata


@pytest.mark.parametrize(
    ("text", "published"),
    [
        (
            "lnsig1, function((exp(@))^2) deriv(2*(exp(@))*(exp(@)))",
            [0.5097149, 0.1728254, 0.2622506, 0.9906909],
        ),
        ("lnsig1, f(exp(2*@)) ci(log)", [0.5097149, 0.1728254, 0.2622506, 0.9906909]),
        ("atsig12, tanh", [0.9238359, 0.0466745, 0.7574773, 0.9775391]),
        (
            "/atsig12, f([exp(2*@)-1]/[exp(2*@)+1]) ci(atanh)",
            [0.9238359, 0.0466745, 0.7574773, 0.9775391],
        ),
    ],
)
def test_diparm_gives_the_published_rows(parameters, text, published):
    label, cells = parameters.run(f'_diparm {text} label("row")').split("|")
    assert label == "         row "
    assert list(map(float, cells.split())) == approx(published, abs=3e-7)


def test_diparm_of_several_parameters(parameters):
    printed = parameters.run("_diparm lnsig1 atsig12, f(@1*@2) d(@2 @1) prob level(90)")
    slopes = np.array([1.614593, -0.3369519])
    value, error = slopes.prod(), np.sqrt(slopes @ parameters.matrix("e(V)") @ slopes)
    found = [parameters.r[name] for name in ("est", "se", "z", "ub")]
    assert found == approx([value, error, value / error, value + stats.norm.ppf(0.95) * error])
    assert "Warning" not in printed
    assert "not the derivative" in parameters.run("_diparm lnsig1 atsig12, f(@1*@2) d(@1 @2)")


def test_a_diparm_row_can_be_added_to_a_table(parameters):
    session, table = parameters._session, CoefficientTable(TableStyle())
    add_diparm(session, session.e, table, "atsig12, tanh label(rho)")
    assert table.bare_lines() == parameters.run("_diparm atsig12, tanh label(rho)").splitlines()


@pytest.mark.parametrize(("scale", "function"), [("logit", "invlogit"), ("probit", "normal")])
def test_diparm_forms_intervals_on_another_scale(parameters, scale, function):
    direct = parameters.run(f"_diparm lnsig1, f({function}(@))")
    assert parameters.run(f"_diparm lnsig1, f({function}(@)) ci({scale})") == direct


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        ("nlcom x1/x2", 198, "Write _b[x1]"),
        ("nlcom 2", 198, "no coefficient"),
        ("nlcom _b[x3]", 111, "x3"),
        ("nlcom ln(_b[x2])", 498, "evaluates to missing"),
        ("nlcom (a: _b[x1]) (a: _b[x2])", 198, "two expressions"),
        ("testnl _b[x1]", 198, "EXPRESSION = EXPRESSION"),
        ("_diparm nothing", 303, "nothing"),
        ("_diparm d d, exp", 198, "function() required"),
        ("_diparm d:x1 d, f(@1*@3)", 198, "@1 to @2"),
        ("_diparm d:x1 d, f(@1*@2) d(1)", 198, "2 expressions"),
    ],
)
def test_errors(stata, command, rc, saying):
    _fit(stata)
    stata.fails(command, rc, saying)
