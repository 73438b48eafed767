"""Illustrations 3 and 4 of Cappellari and Jenkins (2006), on simulated data."""

import numpy as np


def errors(factor, count):
    return np.random.default_rng(4).standard_normal((count, len(factor))) @ np.transpose(factor)


def within_sampling_error(ml, truth):
    gaps = (ml.matrix("e(b)")[0] - truth) / np.sqrt(np.diag(ml.matrix("e(V)")))
    return np.abs(gaps).max() < 3


def test_selection(ml):
    factor = [[1, 0, 0], [0.4, np.sqrt(0.84), 0], [-0.3, 0.5, np.sqrt(0.66)]]
    x, z = np.random.default_rng(1).standard_normal((2, 1500))
    stay, y1, y2 = (np.column_stack([z + 0.5, 0.8 * x, 0.2 - x]) + errors(factor, 1500) > 0).T
    ml.load(x=x, z=z, stay=stay, y1=y1, y2=np.where(stay, y2, np.nan))
    equations = "(stay: stay = z) (y1: y1 = x) (y2: y2 = x)"
    ml.run(f"mvprobit {equations}, missing halton draws(200)")
    b, ll, rho = ml.matrix("e(b)")[0], ml.value("e(ll)"), ml.value("e(rho31)")
    error = ml.value("_se[y2:x]")
    ml.run("mdraws, neq(3) draws(40) prefix(z) antithetics\nglobal draws = r(n_draws)")
    ml.run(f"ml model lf selection_lf {equations} /c21 /c31 /c32, missing")
    ml.run("ml init stay:z=1 y1:x=1 y2:x=-1\nml maximize")
    assert within_sampling_error(ml, [1, 0.5, 0.8, 0, -1, 0.2, 0.4, -0.3, 0.5])
    np.testing.assert_allclose(ml.matrix("e(b)")[0, :6], b[:6], atol=0.01)
    np.testing.assert_allclose(
        [ml.value("_b[/c31]"), ml.value("_se[y2:x]")], [rho, error], atol=0.01
    )
    assert abs(ml.value("e(ll)") - ll) < 1


def test_multiperiod_probit(ml):
    factor = [[1, 0, 0], [0.6, 0.8, 0], [0.5, 0.4, 1.1]]
    x = np.random.default_rng(2).standard_normal((800, 3))
    y = 0.3 + x + errors(factor, 800) > 0
    ml.load(id=np.repeat(range(800), 3), t=np.tile([1, 2, 3], 800), x=x.ravel(), y=y.ravel())
    ml.run("""
        global person id
        global periods 3
        sort id t
        mdraws, neq(3) draws(25) prefix(z) antithetics
        global draws = r(n_draws)
        ml model d0 multiperiod_d0 (y = x) /c21 /c22 /c31 /c32 /c33
        ml init x=1 /c22=1 /c33=1
        ml maximize
    """)
    assert within_sampling_error(ml, [1, 0.3, 0.6, 0.8, 0.5, 0.4, 1.1])

    # With a constant alone, three scales are as good as three constants: the model is mvprobit's.
    ml.run("ml model d0 multiperiod_d0 (y =) /c21 /c22 /c31 /c32 /c33")
    ml.run("ml init _cons=.2 /c22=1 /c33=1\nml maximize")
    ll, rho = ml.value("e(ll)"), ml.value("_b[/c21]/sqrt(_b[/c21]^2 + _b[/c22]^2)")
    ml.load(y1=y[:, 0], y2=y[:, 1], y3=y[:, 2])
    ml.run("mvprobit (y1 =) (y2 =) (y3 =), halton draws(200)")
    assert abs(ml.value("e(ll)") - ll) < 0.5 and abs(ml.value("e(rho21)") - rho) < 0.01
