from pystatml.numerics.arrays import Floats, Integers

class Tree:
    def __init__(
        self,
        x: Floats,
        entries: Integers,
        actors: Integers,
        offsets: Floats,
        chosen: Floats,
        bounds: Integers,
        is_normalized: bool,
        b: Floats,
    ) -> None: ...
    def likelihood(
        self,
        values: Floats,
        scores: Floats | None = None,
        weights: Floats | None = None,
        hessian: Floats | None = None,
    ) -> None: ...
