from importlib import import_module

import mpmath as mp
import numpy as np
import pytest

from pystatml.numerics import kernels, normal

GRID = np.concatenate([np.linspace(-37.4, 37.4, 187), np.random.default_rng(1).normal(0, 2, 200)])
FAR = np.array([-37.7, -39.99, -40.0, -41.0, -300.0, -1e5])
EXACT = {
    "cdf": mp.ncdf,
    "density": mp.npdf,
    "log_cdf": lambda x: mp.log(mp.ncdf(x)) if x < 0 else mp.log1p(-mp.ncdf(-x)),
    "mills_ratio": lambda x: mp.npdf(x) / mp.ncdf(x),
}


@pytest.fixture(params=sorted({"baseline", kernels.instruction_set()}))
def build(request):
    return import_module(f"pystatml.numerics.compiled.{request.param}.normal")


@pytest.mark.parametrize("name", EXACT)
def test_agrees_with_mpmath(build, name):
    x = np.concatenate([GRID, FAR]) if name in ("log_cdf", "mills_ratio") else GRID
    with mp.workdps(40):
        exact = [float(EXACT[name](mp.mpf(value))) for value in x]
    np.testing.assert_allclose(getattr(build, name)(x), exact, rtol=1.2e-15)


def test_quantile_agrees_with_mpmath(build):
    small = 10.0 ** -np.linspace(0.4, 323, 120)
    p = np.concatenate([small, 1 - small[:6], np.linspace(0.001, 0.999, 150), [0.5 + 1e-12]])
    x = build.quantile(p)
    with mp.workdps(40):
        errors = [float((mp.ncdf(a) - b) / mp.npdf(a) / a) for a, b in zip(x, p, strict=True)]
    assert np.max(np.abs(errors)) < 1.2e-15


def test_edges(build):
    x = np.array([-np.inf, -1e300, 0, 1e300, np.inf, np.nan])
    np.testing.assert_array_equal(build.cdf(x), [0, 0, 0.5, 1, 1, np.nan])
    np.testing.assert_array_equal(build.density(x)[[0, 1, 3, 4, 5]], [0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(build.log_cdf(x)[[0, 3, 4, 5]], [-np.inf, 0, 0, np.nan])
    np.testing.assert_array_equal(build.mills_ratio(x)[[0, 1, 4, 5]], [np.inf, 1e300, 0, np.nan])
    np.testing.assert_array_equal(
        build.quantile([0, 0.5, 1, -0.1, 1.1, np.inf, np.nan]), [-np.inf, 0, np.inf, *[np.nan] * 4]
    )
    assert build.cdf(-38.0) == pytest.approx(float(mp.ncdf(-38)), rel=1e-7, abs=0)


def test_takes_floats_and_any_shape():
    x = np.arange(12.0).reshape(3, 4).T / 5
    assert normal.cdf(x).tolist() == [[normal.cdf(value) for value in row] for row in x.tolist()]
    assert type(normal.cdf(1)) is float
    assert normal.cdf(np.empty((0, 2))).shape == (0, 2)
