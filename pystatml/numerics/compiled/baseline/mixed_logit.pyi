from pystatml.numerics.arrays import Floats, Integers

class Draws:
    def __init__(
        self,
        primes: Integers,
        shapes: Integers,
        points: int,
        burn: int,
        mirrors: Floats,
        given: Floats | None,
    ) -> None: ...

class Simulator:
    def __init__(
        self,
        x: Floats,
        set_bounds: Integers,
        person_bounds: Integers,
        loadings: Floats,
        is_lognormal: Integers,
        is_wtp: bool,
        dealer: Draws,
    ) -> None: ...
    def likelihood(
        self,
        start: int,
        stop: int,
        values: Floats,
        places: Integers | None = None,
        scores: Floats | None = None,
        person_weights: Floats | None = None,
        hessian: Floats | None = None,
    ) -> None: ...
    def conditional_means(self, start: int, stop: int, means: Floats) -> None: ...
    def probabilities(
        self, start: int, stop: int, of_references: Floats, of_rows: Floats
    ) -> None: ...
