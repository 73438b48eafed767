import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pystatml.inference.differences.central import jacobian
from pystatml.numerics import threads


@pytest.fixture
def check_derivatives():
    """Holds a likelihood's scores, gradient and Hessian against finite differences."""

    def assert_close(actual, expected):
        assert np.all(np.isfinite(actual))
        assert_allclose(actual, expected, rtol=0, atol=1e-6 * np.abs(expected).max())

    def check(model, b):
        steps = np.full(len(b), 1e-6)
        value, gradient, hessian = model.hessian(b)
        assert value == pytest.approx(model.weights @ model.contributions(b), rel=1e-13)
        assert_close(model.scores(b), jacobian(model.contributions, b, steps))
        assert_close(gradient, model.weights @ model.scores(b))
        assert_close(hessian, jacobian(lambda point: model.gradient(point)[1], b, steps))

    return check


@pytest.fixture
def check_threads():
    """Asserts that a likelihood gives the same bits on one thread and on three."""

    def results(model, b, count):
        threads.set_thread_count(count)
        model.adapt(b)
        return *model.hessian(b), model.scores(b), model.contributions(b)

    def check(model, b):
        for alone, shared in zip(results(model, b, 1), results(model, b, 3), strict=True):
            assert_array_equal(alone, shared)

    before = threads.thread_count()
    yield check
    threads.set_thread_count(before)
