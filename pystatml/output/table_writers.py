"""Writes a table of results as text, CSV, LaTeX, HTML, Markdown or RTF, escaping its labels."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from pystatml.output import latex_tables
from pystatml.output.formats import abbreviated
from pystatml.output.results_table import INDENT, Cell, Look, ResultsTable, Row


class Writer(NamedTuple):
    opening: Callable[[ResultsTable], Iterable[str]]
    #: The lines of the row at a position.
    row: Callable[[ResultsTable, int], Iterable[str]]
    closing: Callable[[ResultsTable], Iterable[str]]

    def lines(self, table: ResultsTable) -> Iterator[str]:
        is_framed = not table.is_fragment
        yield from self.opening(table) if table.opening is None and is_framed else ()
        yield from table.opening or ()
        for place, row in enumerate(table.rows):
            lines = [row.label] if row.kind == "markup" else list(self.row(table, place))
            yield from [row.markup.around("\n".join(lines))] if lines else ()
        yield from self.closing(table) if table.closing is None and is_framed else ()
        yield from table.closing or ()

    def text(self, table: ResultsTable) -> str:
        return "".join(f"{line}\n" for line in self.lines(table))


def _titles(table: ResultsTable) -> list[str]:
    return [table.title] if table.title else []


# Fixed-width text


def _fixed_row(table: ResultsTable, place: int) -> list[str]:
    row, width = table.rows[place], table.label_width
    if row.kind in ("rule", "gap"):
        return ["-" * table.width if row.kind == "rule" else ""]
    is_wrapped = table.overflow == "wrap" and width and row.label.strip()
    label, *more = textwrap.wrap(row.label, width) if is_wrapped else [row.label]
    line = _shortened(table, label, width).ljust(width)
    for cell, room in zip(row.cells, table.star_rooms, strict=True):
        text = cell.text if cell.is_number else _shortened(table, cell.text, table.cell_width)
        line += f" {cell.markup.around(text):>{table.cell_width}}{cell.stars:<{room}}"
    return [line, *more]


def _shortened(table: ResultsTable, text: str, width: int) -> str:
    return abbreviated(text, width) if width and table.overflow != "keep" else text


_FIXED = Writer(
    lambda table: _titles(table) + (["-" * table.width] if table.has_rules else []),
    _fixed_row,
    lambda table: (["-" * table.width] if table.has_rules else []) + table.all_notes(),
)


# Spreadsheets


def _field(separator: str, table: ResultsTable, cell: Cell) -> str:
    text = cell.markup.around(cell.text + cell.stars)
    if not cell.is_number:
        text = _not_a_formula(text)
    elif separator != "\t" and not table.is_plain:
        # As a text constant; a spreadsheet would read a bare (2.72) as minus 2.72.
        constant = f"={_quoted(text)}"
        return _quoted(constant) if separator in text or '"' in text else constant
    return _quoted(text) if separator in text or re.search('["\r\n]', text) else text


def delimited(separator: str) -> Writer:
    def line(table: ResultsTable, *cells: Cell) -> str:
        return separator.join(_field(separator, table, cell) for cell in cells)

    def row(table: ResultsTable, place: int) -> list[str]:
        label, cells, kind, *_ = table.rows[place]
        return [] if kind == "rule" else [line(table, Cell(label), *cells)]

    return Writer(
        lambda table: [line(table, Cell(title)) for title in _titles(table)],
        row,
        lambda table: [line(table, Cell(note)) for note in table.all_notes()],
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _not_a_formula(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


# HTML


def _across(table: ResultsTable, content: str) -> str:
    return f'<tr><td colspan="{len(table.starred) + 1}">{content}</td></tr>'


def _html_opening(table: ResultsTable) -> Iterator[str]:
    yield "<table>"
    yield from (f"<caption>{_html_text(title)}</caption>" for title in _titles(table))
    if table.has_rules:
        yield _across(table, "<hr>")


def _html_closing(table: ResultsTable) -> Iterator[str]:
    if table.has_rules:
        yield _across(table, "<hr>")
    yield from (_across(table, _html_text(note)) for note in table.all_notes())
    yield "</table>"


def _html_row(table: ResultsTable, place: int) -> list[str]:
    row = table.rows[place]
    if row.kind in ("rule", "gap"):
        return [_across(table, "<hr>" if row.kind == "rule" else "&nbsp;")]
    tag = "th" if row.kind == "head" else "td"
    cells = (_html_cell(tag, cell) for cell in row.all_cells if cell.span)
    return [f"<tr>{''.join(cells)}</tr>"]


def _html_cell(tag: str, cell: Cell) -> str:
    text = _html_text(cell.text) + (f"<sup>{_html_text(cell.stars)}</sup>" if cell.stars else "")
    indent = "&nbsp;" * INDENT * cell.look.indent  # which, unlike a margin, survives pasting
    text = text + indent if cell.look.align == "right" else indent + text
    span = f' colspan="{cell.span}"' if cell.span > 1 else ""
    return f"<{tag}{span}{_html_style(cell.look)}>{cell.markup.around(text)}</{tag}>"


def _html_style(look: Look) -> str:
    rules = [f"text-align:{look.align}"] if look.align else []
    if look.is_bold:
        rules.append("font-weight:bold")
    if look.is_italic:
        rules.append("font-style:italic")
    return f' style="{";".join(rules)}"' if rules else ""


def html_page(body: str, title: str) -> str:
    """A whole page around one table or more."""
    style = "table{border-collapse:collapse} td,th{padding:0 .5em} th{font-weight:normal}"
    head = f'<meta charset="utf-8"><title>{_html_text(title or "Table")}</title>'
    head += f"<style>{style} hr{{margin:.2em -.5em}}</style>"
    return f"<!DOCTYPE html>\n<html>\n<head>{head}</head>\n<body>\n{body}</body>\n</html>\n"


def _html_text(text: str) -> str:
    """In ASCII, since a bare table has no place to declare its encoding."""
    return html.escape(text).encode("ascii", "xmlcharrefreplace").decode()


# Markdown

_MARKDOWN_SIDES = {"left": ":---", "right": "---:"}


def _markdown_rows(table: ResultsTable, place: int) -> Iterator[str]:
    """A Markdown table has exactly one row of titles, so the head's rows are joined."""
    if table.rows[place] is next(iter(table.text_rows), None):
        heads = [row for row in table.rows if row.kind == "head"]
        titles = [Cell(_joined_title(heads, j)) for j in range(len(table.starred))]
        yield _markdown_row(Row("", titles))
        cells = table.text_rows[-1].cells
        yield "| --- |" + "".join(f" {_MARKDOWN_SIDES.get(c.look.align, ':---:')} |" for c in cells)
    if table.rows[place].kind == "body":
        yield _markdown_row(table.rows[place])


def _joined_title(heads: list[Row], column: int) -> str:
    """A column that has a title of its own also takes those that span it."""
    cells = [row.cells[column] for row in heads]
    if any(cell.text for cell in cells):
        cells = [next(cell for cell in row.cells[column::-1] if cell.span) for row in heads]
    return " ".join(cell.text for cell in cells if cell.text)


def _markdown_row(row: Row) -> str:
    return f"| {' | '.join(map(_markdown_cell, row.all_cells))} |"


def _markdown_cell(cell: Cell) -> str:
    text = cell.markup.around(cell.text if cell.is_number else _markdown_text(cell.text))
    if text and cell.look.is_bold:
        text = f"**{text}**"
    if text and cell.look.is_italic:
        text = f"_{text}_"
    return "&nbsp;" * INDENT * cell.look.indent + text + _markdown_text(cell.stars)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|#&$~^]|^[-+]", r"\\\g<0>", " ".join(text.splitlines()))


_MARKDOWN = Writer(
    lambda table: [line for title in _titles(table) for line in (_markdown_text(title), "")],
    _markdown_rows,
    lambda table: [line for note in table.all_notes() for line in ("", _markdown_text(note))],
)


# RTF

_TWIPS_PER_CHARACTER = 120


def _rtf_opening(table: ResultsTable) -> Iterator[str]:
    yield r"{\rtf1\ansi\deff0{\fonttbl{\f0\froman Times New Roman;}}\fs24"
    yield from (rf"{{\pard\keepn {_rtf_text(title)}\par}}" for title in _titles(table))


def _rtf_closing(table: ResultsTable) -> Iterator[str]:
    yield from (rf"{{\pard\fs20 {_rtf_text(note)}\par}}" for note in table.all_notes())
    yield from (r"{\pard\par}", "}")


def _rtf_rows(table: ResultsTable, place: int) -> list[str]:
    """A rule is the upper border of the row below it."""
    row = table.rows[place]
    if row.kind == "rule":
        return []
    is_ruled = table.is_ruled_above(place)
    is_closed = table.has_rules and any(row is last for last in table.text_rows[-1:])
    return [
        _rtf_row(
            table,
            row,
            (r"\clbrdrt\brdrs" if is_ruled else "") + (r"\clbrdrb\brdrs" if is_closed else ""),
        )
    ]


def _rtf_row(table: ResultsTable, row: Row, borders: str) -> str:
    cells = [Cell(row.label), *(row.cells or [Cell()] * len(table.starred))]
    first, other = max(table.label_width, 12) + 4, max(table.cell_width, 8) + 2
    edges = (
        rf"{borders}\cellx{(first + j * other) * _TWIPS_PER_CHARACTER}" for j in range(len(cells))
    )
    texts = (
        rf"\pard\intbl\q{'c' if j else 'l'} {cell.markup.around(_rtf_text(cell.text))}"
        + (rf"{{\super {_rtf_text(cell.stars)}}}" if cell.stars else "")
        + r"\cell"
        for j, cell in enumerate(cells)
    )
    return rf"{{\trowd\trgaph108{''.join(edges)} {''.join(texts)}\row}}"


def _rtf_text(text: str) -> str:
    """Beyond ASCII, RTF takes UTF-16 units as signed numbers."""
    units = memoryview(re.sub(r"[\\{}]", r"\\\g<0>", text).encode("utf-16", "replace")[2:]).cast(
        "h"
    )
    return "".join(chr(unit) if 32 <= unit < 127 else rf"\u{unit}?" for unit in units)


def _latex(rules: latex_tables.Rules) -> Writer:
    parts = latex_tables.opening, latex_tables.row_lines, latex_tables.closing
    return Writer(*(partial(part, rules) for part in parts))


#: By the name of esttab's option.
WRITERS = {
    "fixed": _FIXED,
    "csv": delimited(","),
    "scsv": delimited(";"),
    "tab": delimited("\t"),
    "tex": _latex(latex_tables.PLAIN),
    "booktabs": _latex(latex_tables.BOOKTABS),
    "html": Writer(_html_opening, _html_row, _html_closing),
    "md": _MARKDOWN,
    "rtf": Writer(_rtf_opening, _rtf_rows, _rtf_closing),
}
#: LaTeX as outreg2 spaces it. The table brings its own opening and closing lines.
SPACED_LATEX = Writer(lambda table: (), latex_tables.spaced_row, lambda table: ())
