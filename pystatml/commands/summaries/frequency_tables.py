"""The layouts of one-way and two-way tables."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from pystatml.commands.summaries.categories import Categories

_WIDEST_STUB, _WIDEST_CROSSED_STUB, _CELL = 39, 21, 11


def _stub_width(rows: Categories, least: int, most: int) -> int:
    return min(max(least, *map(len, rows.texts)), most)


def _headings(title: str, width: int, right: Sequence[str]) -> list[str]:
    """The wrapped title beside the lines on the right, both resting on the rule."""
    pairs = zip_longest(textwrap.wrap(title, width)[::-1], right[::-1], fillvalue="")
    return [f"{left:>{width}} |{text}".rstrip() for left, text in pairs][::-1]


def one_way(rows: Categories, heading: str, lines: Sequence[str], title: str = "") -> Iterator[str]:
    """`lines` has the text of each category, and then that of the total."""
    width = _stub_width(rows, 11, _WIDEST_STUB)
    rule = f"{'-' * (width + 1)}+{'-' * len(heading)}"
    above = [text.center(len(heading)) for text in textwrap.wrap(title, len(heading))]
    yield from ("", *_headings(rows.title, width, [*above, heading]), rule)
    for text, line in zip(rows.texts, lines, strict=False):
        yield f"{text[:width]:>{width}} |{line}"
    yield from (rule, f"{'Total':>{width}} |{lines[-1]}")


def two_way(
    rows: Categories, columns: Categories, layers: Sequence[list[list[str]]], linesize: int
) -> Iterator[str]:
    """Each layer is one statistic's cells, with a last row and column of totals."""
    width = _stub_width(rows, 10, _WIDEST_CROSSED_STUB)
    count, each = len(columns.texts), max((linesize - width - 2 - _CELL - 1) // _CELL, 1)
    for first in range(0, count, each):
        yield from [""] * (2 if first else 1)
        yield from _panel(rows, columns, layers, range(first, min(first + each, count)), width)


def _panel(
    rows: Categories,
    columns: Categories,
    layers: Sequence[list[list[str]]],
    shown: range,
    width: int,
) -> Iterator[str]:
    def across(cells: Sequence[str]) -> str:
        return "".join(f"{cells[place]:>10} " for place in shown) + f"|{cells[-1]:>10}"

    span = _CELL * len(shown)
    rule = f"{'-' * (width + 1)}+{'-' * span}+{'-' * 10}"
    above = [" " * ((span + 1 - len(t)) // 2) + t for t in textwrap.wrap(columns.title, span - 1)]
    names = across([*(text[:9] for text in columns.texts), "Total"])
    yield from _headings(rows.title, width, [*above, names])
    for place, text in enumerate([*rows.texts, "Total"]):
        if place in (0, len(rows.texts)) or len(layers) > 1:
            yield rule
        for layer in layers:
            yield f"{text[:width] if layer is layers[0] else '':>{width}} |{across(layer[place])} "


def key(names: Sequence[str]) -> list[str]:
    width = max(map(len, names))
    edge = f"+-{'-' * width}-+"
    entries = [f"| {name:^{width}} |" for name in names]
    return ["", edge, f"| {'Key':<{width}} |", f"|-{'-' * width}-|", *entries, edge]
