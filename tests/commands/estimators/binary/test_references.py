"""biprobit on the bundled data, against binom2.rho of VGAM 1.1.7.

scripts/references/wagepan.R prints the figures. VGAM's standard errors rest on the expected
information, so the script takes these from a numerical Hessian at VGAM's estimates.
"""

import pytest

FIGURES = {
    "union:educ": (-0.0022594, 0.0129303),
    "union:exper": (0.005204386, 0.007824769),
    "union:_cons": (-0.7007922, 0.1767193),
    "married:educ": (0.1024004, 0.01203792),
    "married:exper": (0.1578244, 0.007717924),
    "married:_cons": (-2.402649, 0.1688386),
    "/athrho": (0.07301613, 0.02688697),
}


def test_biprobit_agrees_with_vgam(stata):
    stata.run("webuse wagepan\nbiprobit union married educ exper")
    assert stata.e["ll"] == pytest.approx(-5186.613815, abs=1e-3)
    for name, (value, error) in FIGURES.items():
        assert stata.value(f"_b[{name}]") == pytest.approx(value, abs=0.01 * error), name
        assert stata.value(f"_se[{name}]") == pytest.approx(error, rel=1e-3), name
