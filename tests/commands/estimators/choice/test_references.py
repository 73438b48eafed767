"""mixlogit on the bundled data, against xlogit 0.2.7 with the same Halton draws.

scripts/references/mixed_logit.py prints the figures.
"""

import numpy as np
import pytest

TRIPS = """
webuse travel
generate air = mode == 1
generate train = mode == 2
generate bus = mode == 3
generate double cost = travelcost / 100
generate double wait = termtime / 10
generate double haste = -wait
generate trio = ceil(id / 3)
"""
# Coefficients and standard errors, in the order of e(b).
NORMAL = [
    (-2.720227, 0.774755), (10.83656, 2.048162), (9.094554, 1.931423), (8.089856, 1.868296),
    (-1.933978, 0.3896041), (1.201368, 0.3554634),
]  # fmt: skip
LOGNORMAL = [
    (-2.108157, 0.5809812), (7.780692, 1.126605), (5.912118, 0.9713591), (5.041315, 0.9360601),
    (0.2277677, 0.1432182), (0.4712823, 0.1190041),
]  # fmt: skip
PANEL = [
    (-1.658383, 0.561212), (-0.6713597, 0.7711805), (-0.178513, 0.05664311),
    (3.773782, 0.9639637), (0.1526351, 0.08566835),
]  # fmt: skip


@pytest.mark.parametrize(
    "model, ll, figures",
    [
        ("cost air train bus, rand(wait)", -183.769234, NORMAL),
        ("cost air train bus, rand(haste) ln(1)", -191.938819, LOGNORMAL),
        ("cost, rand(air wait) id(trio)", -235.945711, PANEL),
    ],
    ids=["normal", "lognormal", "panel"],
)
def test_mixlogit_agrees_with_xlogit(stata, model, ll, figures):
    b, errors = np.transpose(figures)
    # Each sign of a standard deviation has a maximum of its own, so start on xlogit's side.
    start = ", ".join(f"{value:.1g}" for value in b)
    stata.run(f"{TRIPS}matrix start = ({start})")
    stata.run(f"mixlogit choice {model} group(id) nrep(200) from(start, copy)")
    assert stata.e["ll"] == pytest.approx(ll, abs=1e-3)
    assert (stata.matrix("e(b)")[0] - b) / errors == pytest.approx(0, abs=0.01)
    assert np.sqrt(np.diag(stata.matrix("e(V)"))) == pytest.approx(errors, rel=5e-3)
