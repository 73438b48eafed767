import numpy as np
from numpy.typing import NDArray

from pystatml.numerics.arrays import Floats, Integers

class Block:
    def __init__(self, limits: Floats, signs: Floats, factor: Floats, rows: Integers) -> None: ...
    def average(self, columns: NDArray[np.uintp], out: Floats) -> None: ...
