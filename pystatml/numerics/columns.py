"""The typed face of cython_ext/columns.pyx. Arrays are one-dimensional and contiguous.

The functions are bound without wrappers, since evaluators call them in their inner loops.
"""

from __future__ import annotations

from collections.abc import Callable

from pystatml.numerics.arrays import Floats, Integers
from pystatml.numerics.compiled import columns as _kernel

is_complete: Callable[[Floats], bool] = _kernel.is_complete
tidy: Callable[[Floats], Floats] = _kernel.tidy
ranked: Callable[[Floats], Floats] = _kernel.ranked
rounded_to_float: Callable[[Floats], Floats] = _kernel.rounded_to_float
survey: Callable[[Floats], tuple[float, float, bool]] = _kernel.survey
differ: Callable[[Floats, Floats], bool] = _kernel.differ
running_sum: Callable[[Floats, Integers], Floats] = _kernel.running_sum
subscript: Callable[[Floats, Floats, Integers], Floats] = _kernel.subscript
