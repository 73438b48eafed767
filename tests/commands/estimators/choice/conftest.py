import numpy as np
import pytest


@pytest.fixture
def trips(stata):
    """The travel data, as scripts/references/choice_models.py prepares them."""
    stata.run("""webuse travel
        set type double
        generate cost = travelcost / 100
        generate wait = termtime / 10
        generate trio = ceil(id / 3)
        cmset id mode""")
    return stata


@pytest.fixture
def agrees():
    """Holds the last fit against another program's log likelihood, estimates and errors."""

    def check(stata, value, expected, tolerance=1e-3):
        assert stata.e["ll"] == pytest.approx(value, abs=2e-6)
        for name, (estimate, error) in expected.items():
            assert stata.value(f"_b[{name}]") == pytest.approx(estimate, abs=tolerance * error)
            assert stata.value(f"_se[{name}]") == pytest.approx(error, rel=tolerance)

    return check


@pytest.fixture
def scores_give_the_variance():
    """After a fit with vce(opg), whose units each have their scores in one row."""

    def check(stata):
        variance = stata.matrix("e(V)")
        stata.run("predict double score*, scores")
        scores = np.array([stata.column(f"score{k + 1}") for k in range(len(variance))])
        np.testing.assert_allclose(scores.sum(axis=1) * np.sqrt(np.diag(variance)), 0, atol=0.02)
        np.testing.assert_allclose(np.linalg.pinv(scores @ scores.T), variance, 1e-4, 1e-10)

    return check
