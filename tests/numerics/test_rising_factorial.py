import mpmath
import numpy as np
import pytest

from pystatml.numerics.rising_factorial import log_rising, log_rising_slopes


@pytest.mark.parametrize("m", [1e-8, 0.3, 1.0, 25.0, 1e12])
def test_against_mpmath(m):
    y = np.array([0.0, 0.5, 1, 7, 1e6])
    found = log_rising(np.array([m]), y), *log_rising_slopes(np.array([m]), y)
    with mpmath.workdps(50):
        functions = mpmath.loggamma, mpmath.digamma, lambda x: mpmath.psi(1, x)
        for values, function in zip(found, functions, strict=True):
            expected = [float(function(mpmath.mpf(m) + count) - function(m)) for count in y]
            floor = 1e-13 if values is found[0] else 0
            np.testing.assert_allclose(values, expected, rtol=1e-12, atol=floor)
