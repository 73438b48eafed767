from collections.abc import Callable

from pystatml.numerics.arrays import Floats

class Splitter:
    """Used only inside the kernel."""

def count_lines(text: str, offset: int) -> int: ...
def split_columns(
    text: str,
    offset: int,
    lines: int,
    is_text: list[bool],
    delimiters: bytes,
    collapse: bool,
    point: int,
    number: Callable[[str], float | None],
) -> list[Floats | list[str] | None] | None: ...
