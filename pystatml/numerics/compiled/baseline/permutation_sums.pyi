from pystatml.numerics.arrays import Floats, Integers

class Lattice:
    def __init__(self, counts: Integers, parameters: int, keep_edges: bool) -> None: ...

def sum_all(
    counts: Integers,
    bounds: Integers,
    indexes: Floats,
    x: Floats,
    log_sums: Floats,
    probabilities: Floats | None,
    histories: Floats | None,
) -> None: ...
