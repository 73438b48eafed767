"""The standard normal distribution, to about 1e-15 relative, over floats or arrays of any shape.

NaN in gives NaN out. The kernel's functions are bound without wrappers, since evaluators call
them in their inner loops.
"""

from __future__ import annotations

from pystatml.numerics import kernels

_kernel = kernels.load("normal")

cdf = _kernel.cdf
log_cdf = _kernel.log_cdf
density = _kernel.density
#: Infinite at 0 and 1, and NaN outside them.
quantile = _kernel.quantile
#: The density over the CDF, which is the slope of `log_cdf`.
mills_ratio = _kernel.mills_ratio
