"""The standard normal distribution, to about 1e-15 relative, over floats or arrays of any shape.

NaN in gives NaN out. The kernel's functions are bound without wrappers, since evaluators call
them in their inner loops.
"""

from __future__ import annotations

from typing import Protocol, overload

from pystatml.numerics import kernels
from pystatml.numerics.arrays import Floats


class Elementwise(Protocol):
    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: Floats, /) -> Floats: ...


_kernel = kernels.load("normal")

cdf: Elementwise = _kernel.cdf
log_cdf: Elementwise = _kernel.log_cdf
density: Elementwise = _kernel.density
#: Infinite at 0 and 1, and NaN outside them.
quantile: Elementwise = _kernel.quantile
#: The density over the CDF, which is the slope of `log_cdf`.
mills_ratio: Elementwise = _kernel.mills_ratio
