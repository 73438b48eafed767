"""Data and checks that the tests of the panel logits share."""

import numpy as np
import pandas as pd
import pytest

from pystatml.data.groups import Groups
from pystatml.inference.differences.central import jacobian
from pystatml.models.panel_outcomes import PanelOutcomes
from pystatml.numerics import kernels, threads


def simulated(sizes, outcomes=3, width=2, spread=1.0, base=1, seed=0):
    """Weighted panels with an offset."""
    random = np.random.default_rng(seed)
    groups = Groups(np.append(0, np.cumsum(sizes)))
    rows = groups.bounds[-1]
    effects = groups.spread(spread * random.normal(size=(groups.count, outcomes)))
    outcome = np.argmax(effects + random.gumbel(size=(rows, outcomes)), axis=1)
    x, offset = random.normal(size=(rows, width)), random.normal(size=rows) / 3
    weights = random.uniform(0.5, 2, groups.count)
    return PanelOutcomes(x, outcome, groups, outcomes, base, weights, offset)


def from_file(path, panel, outcome, terms, base, keep="index == index"):
    frame = pd.read_stata(path, convert_categoricals=False).astype(float).query(keep)
    frame = frame.dropna(subset=[outcome]).sort_values(panel, kind="stable")
    x = np.column_stack([np.broadcast_to(frame.eval(term), len(frame)) for term in terms])
    values, codes = np.unique(frame[outcome], return_inverse=True)
    groups = Groups.of_runs([frame[panel].to_numpy()])
    return PanelOutcomes(x, codes, groups, len(values), list(values).index(base))


def panel_rows(data):
    return map(slice, data.groups.starts, data.groups.bounds[1:])


def standard_errors(maximum):
    return np.sqrt(np.diag(np.linalg.inv(-maximum.last.hessian)))


def assert_derivatives(model, b):
    value, gradient, hessian = model.hessian(b)
    steps, close = np.full(len(b), 1e-5), np.testing.assert_allclose
    close([value, model.gradient(b)[0]], model.value(b), rtol=1e-13)
    close(model.scores(b), jacobian(model.contributions, b, steps), rtol=1e-6, atol=1e-6)
    close([gradient, model.gradient(b)[1]], [model.weights @ model.scores(b)] * 2, atol=1e-10)
    slopes = jacobian(lambda point: model.gradient(point)[1], b, steps)
    close(hessian, slopes, rtol=1e-6, atol=1e-6)


def assert_portable(compute):
    """The same bits on any number of threads, and the same numbers on either instruction set."""

    def run(count, simd):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PYSTATML_SIMD", simd)
            kernels.load.cache_clear()
            threads.set_thread_count(count)
            return np.concatenate([np.ravel(part) for part in compute()])

    before = threads.thread_count()
    try:
        single = run(1, "")
        np.testing.assert_array_equal(run(3, ""), single)
        np.testing.assert_allclose(run(1, "baseline"), single, rtol=1e-8, atol=1e-8)
    finally:
        threads.set_thread_count(before)
        kernels.load.cache_clear()
