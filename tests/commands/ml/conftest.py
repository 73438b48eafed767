from pathlib import Path

import numpy as np
import pytest

FIXTURES = Path(__file__).resolve().parents[3] / "fixtures" / "ml"


@pytest.fixture
def ml(stata):
    """A session with the evaluators of fixtures/ml, and 150 men over 8 years."""
    for file in FIXTURES.iterdir():
        stata.run(f'run "{file}"')
    stata.run("webuse wagepan\nkeep in 1/1200\ngenerate w = 1 + mod(nr, 3)\nglobal case id")
    return stata


@pytest.fixture
def agrees(ml):
    """Asserts that a fit by ml has the leading coefficients and variances of another command."""

    def check(model, command, tolerance=2e-6):
        ml.run(command)
        b, variance, ll = ml.matrix("e(b)")[0], ml.matrix("e(V)"), ml.value("e(ll)")
        printed = ml.run(model)
        count, errors = len(b), np.sqrt(np.diag(variance))
        errors[errors == 0] = 1
        assert ml.value("e(converged)") == 1
        np.testing.assert_allclose((ml.matrix("e(b)")[0, :count] - b) / errors, 0, atol=2e-3)
        gaps = (ml.matrix("e(V)")[:count, :count] - variance) / np.outer(errors, errors)
        np.testing.assert_allclose(gaps, 0, atol=max(tolerance, 1e-4))
        np.testing.assert_allclose(ml.value("e(ll)"), ll, rtol=tolerance)
        return printed

    return check
