import numpy as np
from numpy.typing import NDArray

from pystatml.numerics.arrays import Floats, Integers

def draw(
    outcome: NDArray[np.uint8],
    bounds: Integers,
    totals: Integers,
    draws: Integers,
    uniforms: Floats,
    sequences: bytearray,
) -> None: ...
def sum_drawn(
    sequences: bytearray,
    draws: Integers,
    bounds: Integers,
    indexes: Floats,
    x: Floats,
    log_sums: Floats,
    probabilities: Floats | None,
    histories: Floats | None,
) -> None: ...
