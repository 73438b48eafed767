"""Two ways to ask for one model give one result."""

import numpy as np
import pytest
from pytest import approx

DATA = """
set seed 3
set obs 240
generate id = ceil(_n / 4)
generate x = rnormal()
generate z = rnormal()
generate year = 1990 + mod(_n, 20)
generate trend = year - 2000
generate w = 1 + mod(id, 2)
generate y = x + z + sin(id) + rnormal() * exp(trend / 30)
generate d = y > 0
"""


@pytest.fixture
def stata(stata):
    stata.run(DATA)
    return stata


def results(stata, text, *names):
    stata.run(text)
    session = stata._session
    kept = {"e": session.e.results, "r": session.r}
    found = (kept[name[0]][name[2:-1]] for name in names)
    return np.hstack([np.ravel(getattr(each, "values", each)) for each in found])


@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        ("sureg (y d = x z)", "sureg (y x z) (d x z)", "e(b) e(V)"),
        ("ratio share: y/w", "ratio (y/w)", "e(b) e(V)"),
        ("ratio y w", "ratio y / w", "e(b)"),
        ("melogit d x || id:, startvalues(zero) nogroup", "melogit d x || id:", "e(ll)"),
        ("melogit d x || id:, startvalues(constantonly)", "melogit d x || id:", "e(ll)"),
        (
            "constraint 1 [d]x = [d]z\nhetprobit d x z, het(year) constraints(1)",
            "hetprobit d x z, het(trend) constraints(1)",
            "e(ll)",
        ),
        ("probit d x z\nmargins, at((medians) _all)", "margins, at((median) _all)", "r(b)"),
        ("probit d x z\nmargins, at(x = (0,1), z = 2)", "margins, at(x = (0 1) z = 2)", "r(b)"),
    ],
)
def test_they_agree(stata, one, other, names):
    first = results(stata, one, *names.split())
    assert first == approx(results(stata, other, *names.split()), rel=1e-6)


def test_a_frequency_weight_stands_for_copies_of_a_panel_in_margins(stata):
    margins = "margins, dydx(x) vce(unconditional)"
    fit = "gllamm d x {}, i(id) link(logit) family(binomial) robust"
    weighted = results(stata, f"{fit.format('[fweight = w]')}\n{margins}", "r(b)", "r(V)")
    stata.run("expand w, generate(copy)\nreplace id = id + 100 * copy")
    copied = results(stata, f"{fit.format('')}\n{margins}", "r(b)", "r(V)")
    assert weighted == approx(copied, rel=1e-4)


def test_classification_after_ivprobit_counts_its_predictions(stata):
    stata.run("generate v = x + z + rnormal()\nivprobit d (v = x)")
    share = results(stata, "estat classification", "r(P_corr)")
    hits = results(stata, "predict p, pr\ncount if (p >= .5) == d", "r(N)")
    assert share == approx(100 * hits / 240)


def test_sureg_shows_its_correlations_without_its_table(stata):
    shown = stata.run("sureg (y x) (d z), corr notable noheader")
    assert "test of independence" in shown and "_cons" not in shown
