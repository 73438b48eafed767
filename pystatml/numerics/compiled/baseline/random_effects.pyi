import numpy as np
from numpy.typing import NDArray

from pystatml.numerics.arrays import Floats, Integers

class Grid:
    def __init__(
        self, axis: Floats, log_weights: Floats, equations: int, dimensions: int
    ) -> None: ...

class Integrand:
    def __init__(
        self,
        indexes: Floats,
        chosen: Integers,
        bounds: Integers,
        loadings: Floats,
        nodes: Floats,
        log_weights: Floats,
        grid: Grid | None,
        centers: Floats | None,
        factors: Floats | None,
    ) -> None: ...

class Derivatives:
    def __init__(self, f: Integrand, x: Floats, free: Integers, hessian: Floats | None) -> None: ...
    def run(self, weights: Floats, logs: Floats, scores: Floats) -> None: ...

def log_integrals(integrand: Integrand, out: Floats) -> None: ...
def moments(integrand: Integrand, means: Floats, covariances: Floats) -> None: ...
def adapt(f: Integrand, unsettled: NDArray[np.uint8], rounds: int, tolerance: float) -> None: ...
def marginal_probabilities(
    f: Integrand, free: Integers, probabilities: Floats, slopes: Floats | None
) -> None: ...
