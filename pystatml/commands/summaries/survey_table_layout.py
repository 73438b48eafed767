"""How svy: tabulate prints its table."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pystatml.inference.proportions import logit_limits
from pystatml.inference.survey_tables import Entries
from pystatml.numerics.arrays import Floats
from pystatml.numerics.tails import critical_value
from pystatml.output.formats import formatted, general
from pystatml.syntax.options import Options

ITEMS = ("count", "cell", "row", "column")


class SurveyTable(NamedTuple):
    #: For each of the one or two variables.
    titles: list[str]
    labels: list[list[str]]
    items: dict[str, Entries]
    #: Rows x columns, without margins.
    shares: Entries
    observations: Floats
    #: The items that are not shown too.
    every_item: dict[str, Entries]


class _Layer(NamedTuple):
    """One of the figures that each cell holds."""

    title: str
    key: str
    #: The text at a row and a column.
    text: Callable[[int, int], str]


def table_lines(table: SurveyTable, options: Options, level: float, df: float) -> list[str]:
    layers = [layer for item in table.items for layer in _layers(table, item, options, level, df)]
    if "obs" in options:
        counts = np.vstack([table.observations, table.observations.sum(axis=0)])
        counts = np.column_stack([counts, counts.sum(axis=1)])
        layers.append(_Layer("obs", "number of observations", lambda i, j: f"{counts[i, j]:.0f}"))
    margin = [] if "nomarginals" in options else ["Total"]
    stubs = [*table.labels[0], *margin]
    if len(table.labels) == 1:
        heads, above = [layer.title for layer in layers], ""
        body = [[[layer.text(i, 0) for layer in layers]] for i in range(len(stubs))]
    else:
        heads, above = [*table.labels[1], *margin], table.titles[1]
        across = range(len(heads))
        body = [[[each.text(i, j) for j in across] for each in layers] for i in range(len(stubs))]
    keys = [f"{'' if place else 'Key:':>6}  {layer.key}" for place, layer in enumerate(layers)]
    return [*_grid(table.titles[0], above, stubs, heads, body, options), *keys]


def _layers(
    table: SurveyTable, item: str, options: Options, level: float, df: float
) -> list[_Layer]:
    values, errors = table.items[item].values, table.items[item].errors
    is_percent = "percent" in options and item != "count"
    noun = "count" if item == "count" else "percentage" if is_percent else "proportion"
    key = f"{'weighted' if item == 'count' else item} {noun}"

    def shown(value: float, is_scaled: bool = is_percent) -> str:
        return formatted(
            100 * value if is_scaled else value, options.text("format", "%6.0g")
        ).strip()

    def error(i: int, j: int) -> str:
        text = shown(errors[i, j]) if errors[i, j] > 1e-12 else ""
        return f"({text})" if text and len(table.labels) == 2 else text

    def limits(i: int, j: int) -> str:
        value, se = values[i, j], errors[i, j]
        margin = critical_value(level, df) * se
        ends = (
            (value - margin, value + margin)
            if item == "count"
            else logit_limits(value, se, level, df)
        )
        return f"[{shown(ends[0])},{shown(ends[1])}]" if se > 1e-12 else ""

    def variation(i: int, j: int) -> str:
        return shown(100 * errors[i, j] / values[i, j], False) if errors[i, j] > 1e-12 else ""

    optional = [
        _Layer("se", f"(linearized standard error of {key})", error),
        _Layer("cv", f"coefficient of variation of {key}", variation),
        _Layer("ci", f"[{general(level)}% confidence interval for {key}]", limits),
    ]
    first = _Layer(noun, key, lambda i, j: shown(values[i, j]))
    return [first, *(layer for layer in optional if layer.title in options)]


def _grid(
    corner: str,
    above: str,
    stubs: list[str],
    heads: list[str],
    body: list[list[list[str]]],
    options: Options,
) -> list[str]:
    """`body` has for each stub its lines, and for each line its cells."""
    widest = max(len(cell) for lines in body for line in lines for cell in line)
    # Stata cuts the labels of a two-way table to eight characters, unless it is given more room.
    head_width = min(max(map(len, heads)), 8 if above else 10)
    width = max(options.integer("cellwidth", 0), widest, head_width)
    room = options.integer("stubwidth", 8)
    stub_width = max(room, 9)

    def line(stub: str, cells: list[str]) -> str:
        body = "  ".join(cell[:width].rjust(width) for cell in cells)
        return f"{stub:>{stub_width}} | {body}".rstrip()

    inner = len(heads) * (width + 2) - 1
    *upper, last = textwrap.wrap(corner, stub_width) or [""]
    upper = upper or ([""] if above else [])
    top = [f"{piece:<{stub_width}} |" for piece in upper]
    if above:
        top[-1] += f" {above:^{inner - 1}}".rstrip()
    edge = "-" * (stub_width + 2 + inner)
    lines = [edge, *top, line(last.ljust(stub_width) if any(upper) else last, heads)]
    lines.append(f"{'-' * (stub_width + 1)}+{'-' * inner}")
    for place, (stub, rows) in enumerate(zip(stubs, body, strict=True)):
        is_margin = place == len(stubs) - 1 and "nomarginals" not in options
        lines += [line("", [])] if place and (is_margin or len(rows) > 1) else []
        lines += [line("" if number else stub[:room], row) for number, row in enumerate(rows)]
    return [*lines, edge]
