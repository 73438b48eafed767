from collections.abc import Callable

from pystatml.numerics.arrays import Floats

def decimal_texts(
    values: Floats, is_float: bool, otherwise: Callable[[float], str]
) -> list[str]: ...
