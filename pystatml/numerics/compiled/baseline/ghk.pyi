from pystatml.numerics.arrays import Floats, Integers

class Points:
    def __init__(
        self, count: int, antithetics: bool, burn: int, primes: Integers, given: Floats | None
    ) -> None: ...

class Simulator:
    def __init__(self, points: Points, most: int, order: int) -> None: ...
    def run(
        self,
        bounds: Floats,
        factors: Floats,
        factor_of: Integers,
        sizes: Integers,
        cases: Integers,
        values: Floats,
        gradients: Floats,
        hessians: Floats,
    ) -> None: ...
