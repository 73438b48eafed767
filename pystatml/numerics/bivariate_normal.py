"""The standard bivariate normal CDF, over floats or arrays that broadcast together.

The error is about 1e-15 absolute, and 1e-12 relative in the tails. A NaN, or a correlation
outside [-1, 1], gives NaN.
"""

from __future__ import annotations

import numpy as np

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats
from pystatml.numerics.threads import map_blocks

_BLOCK = 8192


def cdf(x: Floats | float, y: Floats | float, rho: Floats | float) -> Floats:
    """The result has the arguments' broadcast shape."""
    return _evaluate(x, y, rho, in_logs=False)


def log_cdf(x: Floats | float, y: Floats | float, rho: Floats | float) -> Floats:
    """The result has the arguments' broadcast shape."""
    return _evaluate(x, y, rho, in_logs=True)


def _evaluate(*arguments: Floats | float, in_logs: bool) -> Floats:
    arrays = [np.asarray(argument, dtype=np.float64) for argument in arguments]
    shape = np.broadcast(*arrays).shape
    x, y, rho = (np.broadcast_to(array, shape).reshape(-1) for array in arrays)
    out = np.empty(len(x))
    evaluate = kernels.load("bivariate_normal").evaluate

    def work(start: int, stop: int) -> None:
        evaluate(x[start:stop], y[start:stop], rho[start:stop], out[start:stop], in_logs)

    map_blocks(work, len(out), _BLOCK)
    return out.reshape(shape)
