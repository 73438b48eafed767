"""The face of cython_ext/columns.pyx. Arrays are contiguous: rows, or groups + 1 for `bounds`.

The functions are bound without wrappers, since evaluators call them in their inner loops.
"""

from __future__ import annotations

from pystatml.numerics.compiled import columns as _kernel

is_complete = _kernel.is_complete
tidy = _kernel.tidy
ranked = _kernel.ranked
rounded_to_float = _kernel.rounded_to_float
survey = _kernel.survey
differ = _kernel.differ
running_sum = _kernel.running_sum
chosen = _kernel.chosen
subscript = _kernel.subscript
