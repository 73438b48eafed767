"""How Mata shows a value."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.mata.values import Pointer, Value, are_equal, as_array, element_type
from pystatml.output.formats import general

_NUMBER_WIDTH = 12
_GAP = "   "


def element_text(element: Value) -> str:
    if isinstance(element, float):
        return general(element, _NUMBER_WIDTH)
    if isinstance(element, str):
        return element
    target = element.target if isinstance(element, Pointer) else element
    return "0x0" if target is None else hex(id(target))


def value_lines(value: Value, linesize: int) -> list[str]:
    matrix = as_array(value)
    if matrix.size < 2:
        return [f"  {element_text(element)}" for element in matrix.ravel().tolist()]
    cells = [[element_text(element) for element in row] for row in matrix.tolist()]
    if element_type(matrix) != "struct" and are_equal(matrix, matrix.T):
        lower = [[*row[: i + 1], *[""] * (len(row) - i - 1)] for i, row in enumerate(cells)]
        return ["[symmetric]", *_panels(lower, linesize)]
    return list(_panels(cells, linesize))


def _panels(cells: list[list[str]], linesize: int) -> Iterator[str]:
    """A matrix that is too wide comes in panels, which are open where they go on."""
    count, margin = len(cells[0]), len(str(len(cells))) + 2
    width = max(len(str(count)), *(len(cell) for row in cells for cell in row))
    fitting = max(1, (linesize - margin - 5) // (width + len(_GAP)))
    for first in range(0, count, fitting):
        last = min(first + fitting, count)
        left, right = "|" if not first else " ", "|" if last == count else ""
        numbers = _GAP.join(str(column + 1).rjust(width) for column in range(first, last))
        rule = f"{'':{margin}} {left}{'-' * (len(numbers) + 4)}{right}".replace("|", "+")
        yield from (f"{'':{margin}}    {numbers}", rule)
        for number, row in enumerate(cells, 1):
            texts = _GAP.join(cell.rjust(width) for cell in row[first:last])
            yield f"{number:{margin}} {left}  {texts}  {right}".rstrip()
        yield rule
