"""The layouts of `matrix list` and `matlist`. A row of `cells` may end early, at the diagonal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from pystatml.data.matrix import Matrix, Name
from pystatml.output.formats import abbreviated

_LONGEST_NAME = 12
_FUNCTION = re.compile(r"(\w+\()(.*)\)")
_OPERATED = re.compile(r"(\w+\.)([^\W\d]\w*)")

Cells = Sequence[Sequence[str]]


def plain(matrix: Matrix, cells: Cells, linesize: int, with_names: bool) -> list[str]:
    headings = [_stacked(name.name) for name in matrix.cols]
    stubs = _stubs(matrix.rows) if with_names else [[""]] * len(cells)
    equations = [abbreviated(name.eq, _LONGEST_NAME) for name in matrix.cols]
    sizes = [len(cell) for row in cells for cell in row]
    if with_names:
        sizes += [len(line.rstrip(".# ")) for heading in headings for line in heading]
        sizes += map(len, equations)
    width, stub = max(sizes) + 2, max(len(lines[-1]) for lines in stubs)
    above = _lines_above(equations, headings)
    lines: list[str] = []
    for block in _blocks(len(headings), (linesize - stub) // width):
        if lines:
            lines.append("")
        if with_names:
            # The marks that end these lines hang one place to the right of their column.
            lines += [" " * (stub + 1) + _joined(line[block], width) for line in above]
            lines.append(" " * stub + _joined([lines[-1] for lines in headings[block]], width))
        for (*leading, name), row in zip(stubs, cells, strict=True):
            if row[block]:
                lines += [line.rjust(stub + 1) for line in leading]
                lines.append(name.rjust(stub) + _joined(row[block], width))
    return lines


def _blocks(columns: int, across: int) -> list[slice]:
    across = max(across, 1)
    return [slice(start, start + across) for start in range(0, columns, across)]


def _joined(cells: Sequence[str], width: int) -> str:
    return "".join(cell.rjust(width) for cell in cells)


def _stacked(name: str) -> list[str]:
    """A column's name on as many lines as it has operators or interacted parts."""
    if found := _FUNCTION.fullmatch(name):
        return [f"{found[1]} ", _shortened(found[2]) + ")"]
    if found := _OPERATED.fullmatch(name):
        return [found[1], _shortened(found[2])]
    return _interacted(name)


def _interacted(name: str) -> list[str]:
    *leading, last = map(_shortened, name.split("#"))
    return [*(f"{part}#" for part in leading), last]


def _shortened(name: str) -> str:
    if name.endswith("]"):
        return abbreviated(name[:-1], _LONGEST_NAME - 1) + "]"
    return abbreviated(name, _LONGEST_NAME)


def _lines_above(equations: list[str], headings: list[list[str]]) -> list[list[str]]:
    depth = max(map(len, headings))
    padded = [[""] * (depth - len(heading)) + heading for heading in headings]
    lines = [[heading[level] for heading in padded] for level in range(depth - 1)]
    return [[eq and f"{eq}:" for eq in equations], *lines] if any(equations) else lines


def _stubs(names: Sequence[Name]) -> list[list[str]]:
    """Each row's name; with interactions, equations and leading parts get lines of their own."""
    if not any("#" in name.name for name in names):
        return [[str(Name(_shortened(eq), _shortened(name)))] for eq, name in names]
    before = ["", *(name.eq for name in names)]
    return [
        ([f"{eq}:"] if eq != previous else []) + _interacted(name)
        for (eq, name), previous in zip(names, before, strict=False)
    ]


class Rules(NamedTuple):
    row_names: bool
    column_names: bool
    corner: str
    stub: int
    #: Where horizontal rules go: "oneline", "eq", "rowtotal", "rows" or "none".
    lines: str
    top: bool
    bottom: bool
    #: "first", "each", "combined", "lcombined" or "rcombined".
    equation_titles: str = "first"


def ruled(matrix: Matrix, cells: Cells, linesize: int, style: Rules) -> list[str]:
    width = max(len(cell) for row in cells for cell in row)
    lines: list[str] = []
    for block in _blocks(len(matrix.cols), (linesize - style.stub - 2) // (width + 3)):
        table = _RuledBlock(matrix.cols[block], width, style)
        if lines:
            lines.append("")
        lines += table.lines(matrix.rows, [row[block] for row in cells])
    return lines


class _RuledBlock:
    def __init__(self, columns: Sequence[Name], width: int, style: Rules) -> None:
        self.columns = columns
        self.width = width
        self.style = style
        self.runs = [(eq, len(list(run))) for eq, run in groupby(name.eq for name in columns)]
        self.bar = " " if style.lines == "none" else "|"

    def lines(self, names: Sequence[Name], cells: Cells) -> Iterator[str]:
        style = self.style
        if style.top:
            yield self._rule("-")
        if style.column_names:
            yield from self._heading()
        shown = [(name, row) for name, row in zip(names, cells, strict=True) if row]
        for place, (name, row) in enumerate(shown):
            opens_equation = name.eq != (shown[place - 1][0].eq if place else "")
            is_ruled = {"eq": opens_equation, "rows": True, "rowtotal": place == len(shown) - 1}
            if place and is_ruled.get(style.lines):
                yield self._rule("+")
            if opens_equation and style.row_names:
                yield self._row(abbreviated(name.eq, style.stub).ljust(style.stub), [])
            yield self._row(abbreviated(name.name, style.stub).rjust(style.stub), row)
        if style.bottom:
            yield self._rule("-")

    def _heading(self) -> Iterator[str]:
        style = self.style
        if any(eq for eq, _ in self.runs):
            titles = [self._equation_title(eq, size) for eq, size in self.runs]
            yield self._line(" " * (style.stub + 1), titles, self.bar)
        names = [abbreviated(name.name, self.width) for name in self.columns]
        yield self._row(style.corner[: style.stub].rjust(style.stub), names)
        if style.lines != "none":
            yield self._rule("+")

    def _equation_title(self, eq: str, size: int) -> str:
        if self.style.equation_titles == "each":
            return f" {abbreviated(eq, self.width):>{self.width}} " * size
        span = size * (self.width + 2) - 2
        align = {"combined": "^", "rcombined": ">"}.get(self.style.equation_titles, "<")
        return f" {abbreviated(eq, span):{align}{span}} "

    def _row(self, stub: str, cells: Sequence[str]) -> str:
        waiting = iter(cells)
        pieces = [
            "".join(f" {next(waiting, ''):>{self.width}} " for _ in range(size))
            for _, size in self.runs
        ]
        return self._line(f"{stub} ", pieces, self.bar)

    def _rule(self, crossing: str) -> str:
        pieces = ["-" * (size * (self.width + 2)) for _, size in self.runs]
        return self._line("-" * (self.style.stub + 1), pieces, crossing)

    def _line(self, stub: str, pieces: list[str], separator: str) -> str:
        return separator.join([stub, *pieces] if self.style.row_names else pieces)
