"""Tables with a bar after their names: pieces of them, and the lower triangle of a matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from pystatml.data.matrix import Matrix, equations
from pystatml.output.formats import abbreviated, formatted
from pystatml.output.term_rows import Stub

STUB_WIDTH = 12


def stub_cell(stub: Stub, width: int) -> str:
    """Factor levels stand one place further from the bar than names do."""
    text = f"{abbreviated(stub.text, width - 1)} " if stub.is_level else stub.text
    return abbreviated(text, width).rjust(width)


def lower_triangle(matrix: Matrix, corner: str, format: str, linesize: int) -> list[str]:
    """A symmetric matrix, in as many panels as the width of the line needs."""
    width = len(formatted(0.0, format))
    count = max((linesize - STUB_WIDTH - 2) // (width + 3), 1)
    lines: list[str] = []
    for start in range(0, len(matrix.cols), count):
        columns = range(start, min(start + count, len(matrix.cols)))
        groups = [list(run) for _, run in groupby(columns, lambda j: matrix.cols[j].eq)]
        lines += ["", *_panel(matrix, groups, corner, format, width)]
    return lines


def _panel(
    matrix: Matrix, groups: list[list[int]], corner: str, format: str, width: int
) -> Iterator[str]:
    def line(stub: str, cells: Sequence[str]) -> str:
        blocks = ("".join(f" {cells[j]:>{width}} " for j in group) for group in groups)
        return f"{stub:>{STUB_WIDTH}} |{'|'.join(blocks)}".rstrip()

    names, has_equations = matrix.cols, len(equations(matrix.cols)) > 1
    spans = [len(group) * (width + 2) for group in groups]
    if has_equations:
        titles = (
            f" {abbreviated(names[group[0]].eq, span - 2)}".ljust(span)
            for group, span in zip(groups, spans, strict=True)
        )
        yield f"{'':{STUB_WIDTH}} |{'|'.join(titles)}".rstrip()
    yield line(corner, [abbreviated(name.name, width) for name in names])
    for eq, rows in groupby(range(groups[0][0], len(names)), lambda i: names[i].eq):
        yield "+".join("-" * span for span in (STUB_WIDTH + 1, *spans))
        if has_equations:
            yield line(abbreviated(eq, STUB_WIDTH).ljust(STUB_WIDTH), [""] * len(names))
        for i in rows:
            cells = [formatted(value, format) for value in matrix.values[i, : i + 1]]
            yield line(abbreviated(names[i].name, STUB_WIDTH), cells + [""] * len(names))
