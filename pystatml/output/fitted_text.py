"""Writes a table of results as plain text, with each column as wide as its cells need."""

from __future__ import annotations

from collections.abc import Iterator

from pystatml.output.results_table import INDENT, Cell, ResultsTable, Row, shown_width


def fitted_lines(table: ResultsTable) -> Iterator[str]:
    gap = 1 + 2 * table.padding
    widths = table.column_widths(gap)
    # What stands before each column.
    leads = [""] + [" " * gap] * len(table.starred)
    leads[table.label_columns] = (" |" if table.has_bar else "") + " " * (1 + table.padding)
    rule = "".join("-" * (len(lead) + width) for lead, width in zip(leads, widths, strict=True))
    bar = sum(widths[: table.label_columns]) + gap * (table.label_columns - 1) + 1
    inner_rule = f"{rule[:bar]}+{rule[bar + 1 :]}" if table.has_bar else rule
    frame = [rule] if table.has_rules else []
    yield from [table.title, *frame] if table.title else frame
    for row in table.rows:
        yield inner_rule if row.kind == "rule" else _line(row, widths, leads, gap)
    yield from (*frame, *table.all_notes())


def _line(row: Row, widths: list[int], leads: list[str], gap: int) -> str:
    line = ""
    for place, cell in enumerate(row.all_cells):
        if cell.span:
            width = sum(widths[place : place + cell.span]) + gap * (cell.span - 1)
            line += leads[place] + _padded(cell, width, "right" if place else "left")
    return line.rstrip()


def _padded(cell: Cell, width: int, usual_side: str) -> str:
    text, side = cell.text + cell.stars, cell.look.align or usual_side
    spare, indent = width - shown_width(text), INDENT * cell.look.indent
    before = {"left": indent, "center": (spare + 1) // 2, "right": spare - indent}[side]
    return " " * before + text + " " * (spare - before)
