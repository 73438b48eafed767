from pystatml.numerics.arrays import Floats, Integers

class ChoiceSets:
    def __init__(
        self, x: Floats, bounds: Integers, rejected: Floats, persons: Integers
    ) -> None: ...
    def add_values(self, tastes: Floats, logs: Floats, divisors: Floats) -> None: ...
    def add_derivatives(
        self,
        tastes: Floats,
        scores: Floats,
        weights: Floats | None = None,
        hessians: Floats | None = None,
    ) -> None: ...
