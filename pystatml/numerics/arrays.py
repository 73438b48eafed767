"""Names for the array types that the layers pass around."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# A variable's values: float64 for numbers, and objects (str) for strings.
Column: TypeAlias = NDArray[Any]
