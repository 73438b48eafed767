"""Names for the array types that the layers pass around."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# A variable's values: float64 for numbers, and objects (str) for strings.
Column: TypeAlias = NDArray[Any]


class Elementwise(Protocol):
    """The result has the shape of the argument."""

    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: Floats, /) -> Floats: ...
