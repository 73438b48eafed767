from importlib import import_module

import mpmath as mp
import numpy as np
import pytest
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from pystatml.inference.differences.central import jacobian
from pystatml.numerics import kernels, threads
from pystatml.numerics.ghk import Orthants, PointSet, UniformColumns, simulate
from pystatml.numerics.points import halton


@pytest.fixture(autouse=True, params=sorted({"baseline", kernels.instruction_set()}))
def each_build(request, monkeypatch):
    package = f"pystatml.numerics.compiled.{request.param}"
    monkeypatch.setattr(kernels, "load", lambda name: import_module(f"{package}.{name}"))


def twin(bounds, factor, uniforms):
    draws, logs = np.zeros(uniforms.shape), 0
    for j, bound in enumerate(bounds):
        log_mass = log_ndtr((bound - factor[j, :j] @ draws[:j]) / factor[j, j])
        draws[j] = ndtri_exp(np.log(uniforms[j]) + log_mass)
        logs = logs + log_mass
    return logsumexp(logs) - np.log(uniforms.shape[1])


def problem(size, cases=3, draws=141, shift=0):
    generator = np.random.default_rng(size)
    root = generator.normal(size=(size, size + 3))
    factor = np.linalg.cholesky(root @ root.T / size)
    bounds = generator.normal(shift, 1, (cases, size))
    return bounds, factor, generator.random((cases, size, draws))


def events(bounds, factor):
    cases = np.arange(len(bounds))
    return Orthants(bounds, factor[None], 0 * cases, np.full(len(cases), len(factor)), cases)


def given(uniforms):
    return PointSet("given", uniforms.shape[2], given=uniforms)


@pytest.mark.parametrize("shift", [0, 8, -12, -25, -300])
@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_values_agree_with_the_twin(size, shift):
    bounds, factor, uniforms = problem(size, shift=shift)
    expected = [twin(b, factor, u) for b, u in zip(bounds, uniforms, strict=True)]
    found = simulate(events(bounds, factor), given(uniforms))
    np.testing.assert_allclose(found.log_probabilities, expected, rtol=1e-11, atol=1e-15)


@pytest.mark.parametrize("shift", [0, -10, -60])
@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_derivatives_agree_with_differences(size, shift):
    bounds, factor, uniforms = problem(size, cases=1, shift=shift)
    triangle = np.tril_indices(size)

    def at(point, order):
        factor[triangle] = point[size:]
        return simulate(events(point[None, :size], factor), given(uniforms), order)

    point = np.append(bounds, factor[triangle])
    steps = np.full(len(point), 1e-6)
    for order in (1, 2):
        expected = jacobian(lambda x, lower=order - 1: at(x, lower)[lower], point, steps)
        tolerance = 1e-6 * np.abs(expected).max()
        np.testing.assert_allclose(at(point, order)[order], expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("antithetics", [False, True])
@pytest.mark.parametrize("method", ["hammersley", "halton"])
def test_points_run_on_across_cases(method, antithetics):
    bounds, factor, _ = problem(4)
    rows = [halton(prime, 8, 150).reshape(3, 50) for prime in (2, 3, 5)]
    if method == "hammersley":
        rows.insert(0, np.tile((np.arange(50) + 0.5) / 50, (3, 1)))
    uniforms = np.stack(rows, axis=1)
    if antithetics:
        uniforms = np.concatenate([uniforms, 1 - uniforms], axis=2)
    made = simulate(events(bounds, factor), PointSet(method, 50, 7, antithetics))
    np.testing.assert_array_equal(made[0], simulate(events(bounds, factor), given(uniforms))[0])


def test_converges_to_the_integral():
    # With correlations of a half, the errors share one factor.
    bounds = np.array([[-0.3, 0.4, 1.1]])
    factor = np.linalg.cholesky(np.eye(3) + 1)
    exact = mp.quad(lambda z: mp.npdf(z) * mp.fprod(mp.ncdf(b - z) for b in bounds[0]), [-9, 0, 9])
    found = simulate(events(bounds, factor), PointSet("hammersley", 20_000))
    assert found.log_probabilities[0] == pytest.approx(float(mp.log(exact)), abs=2e-5)


def test_the_tables_give_the_normal_cdf_and_its_slope():
    bounds = np.random.default_rng(0).uniform(-9, 9, (300, 1))
    found = simulate(events(bounds, np.eye(1)), PointSet("halton", 1), 1)
    with mp.workdps(30):
        exact = [(mp.log(mp.ncdf(b)), mp.npdf(b) / mp.ncdf(b)) for b in bounds[:, 0]]
    logs, ratios = np.array(exact, dtype=float).T
    np.testing.assert_allclose(found.log_probabilities, logs, rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(found.gradients[:, 0], ratios, rtol=2e-14, atol=1e-16)


def test_the_tables_give_the_quantile():
    # The second limit is the first draw, so the second mass is the uniform again.
    uniforms = np.append(10 ** np.linspace(-22, -0.3, 300), np.linspace(0.01, 0.99, 300))
    bounds, factor = np.tile([np.inf, 0], (600, 1)), np.array([[1.0, 0], [-1, 1]])
    found = simulate(events(bounds, factor), given(uniforms[:, None, None]))
    np.testing.assert_allclose(found.log_probabilities, np.log(uniforms), rtol=3e-15, atol=1e-15)


def test_events_may_use_fewer_dimensions():
    bounds, factor, uniforms = problem(3)
    short = events(bounds, factor)._replace(sizes=np.array([2, 1, 0]))
    found = simulate(short, given(uniforms), 2)
    expected = [
        twin(bounds[0, :2], factor, uniforms[0]),
        twin(bounds[1, :1], factor, uniforms[1]),
        0,
    ]
    np.testing.assert_allclose(found.log_probabilities, expected, rtol=1e-13)
    assert not found.gradients[2].any()
    assert not found.hessians[0, 2].any()


def test_extreme_inputs():
    bounds = np.array([[np.inf, 0], [np.nan, 0], [0, np.nan], [-np.inf, 0], [-1e200, 0], [50, 50]])
    ends = np.tile([0.0, 1.0], (6, 1, 1))
    found = simulate(events(bounds, np.eye(2)), given(ends), 2)
    np.testing.assert_allclose(found[0][[0, 1, 2, 5]], [np.log(0.5), np.nan, np.nan, 0])
    assert not np.isfinite(found[0][3:5]).any()
    assert np.isfinite(found.hessians[[0, 5]]).all()


def test_refuses_too_few_uniforms():
    bounds, factor, uniforms = problem(3)
    with pytest.raises(ValueError, match="do not fit"):
        simulate(events(bounds, factor), given(uniforms[:2]))


def in_columns(uniforms):
    return UniformColumns([[np.array(c) for c in by] for by in uniforms.transpose(1, 2, 0)])


def test_any_thread_count_gives_the_same_bits(monkeypatch):
    bounds, factor, uniforms = problem(3, cases=1500, draws=4)
    results = []
    for count in (1, 3):
        monkeypatch.setattr(threads._pool, "size", count)
        found = simulate(events(bounds, factor), PointSet("halton", 100), 2)
        shared = in_columns(uniforms).probabilities(list(bounds.T), factor)
        results.append([part.tobytes() for part in (*found, shared)])
    assert results[0] == results[1]


@pytest.mark.parametrize("rows", [None, np.arange(3, 9), np.array([8, 0, 5]), np.arange(0)])
@pytest.mark.parametrize("size", [1, 2, 4])
def test_columns_agree_with_the_twin(size, rows):
    bounds, factor, uniforms = problem(size, cases=11, draws=7)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], bounds.shape)
    cases = zip(bounds, signs, uniforms, strict=True)
    expected = np.exp([twin(k * b, np.outer(k, k) * factor, u) for b, k, u in cases])
    found = in_columns(uniforms).probabilities(list(bounds.T), factor, list(signs.T), rows)
    np.testing.assert_allclose(found, expected if rows is None else expected[rows], rtol=1e-12)


def test_columns_give_missing_for_missing():
    bounds, factor, uniforms = problem(3, cases=6, draws=5)
    signs = np.ones_like(bounds)
    bounds[0, 0] = bounds[1, 2] = signs[2, 1] = uniforms[3, 1, 4] = np.nan
    columns = in_columns(uniforms)
    found = columns.probabilities(list(bounds.T), factor, list(signs.T))
    assert np.isnan(found).tolist() == [True] * 4 + [False] * 2
    factor[2, 2] = np.nan
    assert np.isnan(columns.probabilities(list(bounds.T), factor)).all()


def test_columns_are_not_copied():
    column, limits, factor = np.full(2, 0.3), [np.zeros(2)] * 2, np.tri(2)
    columns = UniformColumns([[column], [column]])
    column[1] = 0.9
    first, second = columns.probabilities(limits, factor)
    assert first > second
    with pytest.raises(ValueError, match="outside"):
        columns.probabilities(limits, factor, rows=np.array([2]))
