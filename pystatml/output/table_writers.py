"""Writes a table of results as text, CSV, LaTeX, HTML, Markdown or RTF, escaping its labels."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterator
from functools import partial

from pystatml.output.formats import abbreviated
from pystatml.output.results_table import Cell, ResultsTable, Row


def _titles(table: ResultsTable) -> list[str]:
    return [table.title] if table.title and not table.is_fragment else []


# Fixed-width text


def _fixed(table: ResultsTable) -> Iterator[str]:
    rooms = [table.stars.width * is_starred for is_starred in table.starred]
    rule = "-" * (table.label_width + sum(1 + table.cell_width + room for room in rooms))
    border = [rule] * (table.has_rules and not table.is_fragment)
    yield from (*_titles(table), *border)
    for row in table.rows:
        if row.kind in ("rule", "gap"):
            yield rule if row.kind == "rule" else ""
            continue
        line = _shortened(row.label, table.label_width).ljust(table.label_width)
        for cell, room in zip(row.cells, rooms, strict=True):
            text = cell.text if cell.is_number else _shortened(cell.text, table.cell_width)
            line += f" {text:>{table.cell_width}}{cell.stars:<{room}}"
        yield line
    yield from (*border, *table.all_notes())


def _shortened(text: str, width: int) -> str:
    return abbreviated(text, width) if width else text


# Spreadsheets


def _delimited(table: ResultsTable, separator: str) -> Iterator[str]:
    def field(cell: Cell) -> str:
        text = cell.text + cell.stars
        if not cell.is_number:
            text = _not_a_formula(text)
        elif separator != "\t" and not table.is_plain:
            # As a text constant; a spreadsheet would read a bare (2.72) as minus 2.72.
            constant = f"={_quoted(text)}"
            return _quoted(constant) if separator in text or '"' in text else constant
        return _quoted(text) if re.search(f'[{separator}"\r\n]', text) else text

    yield from (field(Cell(title)) for title in _titles(table))
    for row in table.rows:
        if row.kind != "rule":
            yield separator.join(map(field, [Cell(row.label), *row.cells]))
    yield from (field(Cell(note)) for note in table.all_notes())


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _not_a_formula(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


# LaTeX

_TEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
)
_TEX_CROSS_REFERENCE = re.compile(r"(.*?)(\\label\{[\w:.-]+\})?\s*", re.DOTALL)


def _tex(text: str) -> str:
    # After the \\ that ends a row, [ and * would be read as its arguments.
    return "{}" * text.lstrip().startswith(("[", "*")) + text.translate(_TEX_ESCAPES)


def _tex_stars(marks: str) -> str:
    return rf"\sym{{{marks.translate(_TEX_ESCAPES)}}}" if marks else ""


def _latex(table: ResultsTable, booktabs: bool) -> Iterator[str]:
    middle, gap = (r"\midrule", r"\addlinespace") if booktabs else (r"\hline", "[1em]")
    rows = [{"rule": middle, "gap": gap}.get(r.kind) or _latex_row(table, r) for r in table.rows]
    if table.is_fragment:
        yield from rows
        return
    top, bottom = (r"\toprule", r"\bottomrule") if booktabs else (r"\hline\hline",) * 2
    yield r"\begin{table}[htbp]\centering" if table.title else "{"
    yield r"\def\sym#1{\textsuperscript{#1}}"
    if table.title and (title := _TEX_CROSS_REFERENCE.fullmatch(table.title)):
        yield rf"\caption{{{_tex(title[1])}{title[2] or ''}}}"
    yield rf"\begin{{tabular}}{{l*{{{len(table.starred)}}}{{c}}}}"
    yield from [top, *rows, bottom] if table.has_rules else rows
    legend = ", ".join(rf"{_tex_stars(mark)} \(p<{level}\)" for mark, level in table.stars.levels)
    for note in table.all_notes():
        text = legend if note == ", ".join(table.stars.legend()) else _tex(note)
        yield rf"\multicolumn{{{len(table.starred) + 1}}}{{l}}{{\footnotesize {text}}}\\"
    yield from (r"\end{tabular}", r"\end{table}" if table.title else "}")


def _latex_row(table: ResultsTable, row: Row) -> str:
    label = re.sub(r"\bR-sq(uared)?$", r"\\(R^{2}\\)", _tex(row.label))
    cells = [
        rf"\multicolumn{{1}}{{c}}{{{_tex(cell.text)}}}"
        if row.kind == "head"
        else f"{cell.text if cell.is_number else _tex(cell.text):>{table.cell_width}}"
        f"{_tex_stars(cell.stars):<{9 * bool(table.stars)}}"
        for cell in row.cells
    ]
    return "&".join([label.ljust(table.label_width), *cells]) + r"\\"


# HTML


def _html(table: ResultsTable) -> Iterator[str]:
    def across(content: str) -> str:
        return f'<tr><td colspan="{len(table.starred) + 1}">{content}</td></tr>'

    rows = [
        {"rule": across("<hr>"), "gap": across("&nbsp;")}.get(row.kind) or _html_row(row)
        for row in table.rows
    ]
    if table.is_fragment:
        yield from rows
        return
    border = [across("<hr>")] * table.has_rules
    yield "<table>"
    yield from (f"<caption>{_html_text(title)}</caption>" for title in _titles(table))
    yield from (*border, *rows, *border)
    yield from (across(_html_text(note)) for note in table.all_notes())
    yield "</table>"


def _html_row(row: Row) -> str:
    tag = "th" if row.kind == "head" else "td"
    texts = [
        _html_text(cell.text) + (f"<sup>{_html_text(cell.stars)}</sup>" if cell.stars else "")
        for cell in (Cell(row.label), *row.cells)
    ]
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"


def _html_text(text: str) -> str:
    """In ASCII, since a bare table has no place to declare its encoding."""
    return html.escape(text).encode("ascii", "xmlcharrefreplace").decode()


# Markdown


def _markdown(table: ResultsTable) -> Iterator[str]:
    """A Markdown table has exactly one row of titles, so the head's rows are joined."""
    heads = [row for row in table.rows if row.kind == "head"]
    titles = [" ".join(row.cells[j].text for row in heads) for j in range(len(table.starred))]
    for title in _titles(table):
        yield from (_markdown_text(title), "")
    yield _markdown_row(Row("", [Cell(title.strip()) for title in titles]))
    yield "| --- |" + " :---: |" * len(titles)
    yield from (_markdown_row(row) for row in table.rows if row.kind == "body")
    for note in table.all_notes():
        yield from ("", _markdown_text(note))


def _markdown_row(row: Row) -> str:
    texts = [
        (cell.text if cell.is_number else _markdown_text(cell.text)) + _markdown_text(cell.stars)
        for cell in (Cell(row.label), *row.cells)
    ]
    return f"| {' | '.join(texts)} |"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|#&$~^]|^[-+]", r"\\\g<0>", " ".join(text.splitlines()))


# RTF

_TWIPS_PER_CHARACTER = 120


def _rtf(table: ResultsTable) -> Iterator[str]:
    yield r"{\rtf1\ansi\deff0{\fonttbl{\f0\froman Times New Roman;}}\fs24"
    yield from (rf"{{\pard\keepn {_rtf_text(title)}\par}}" for title in _titles(table))
    last, is_ruled = table.text_rows[-1:], table.has_rules
    for row in table.rows:
        if row.kind != "rule":
            is_closed = table.has_rules and any(row is other for other in last)
            yield _rtf_row(table, row, r"\clbrdrt\brdrs" * is_ruled + r"\clbrdrb\brdrs" * is_closed)
        is_ruled = row.kind == "rule"
    yield from (rf"{{\pard\fs20 {_rtf_text(note)}\par}}" for note in table.all_notes())
    yield from (r"{\pard\par}", "}")


def _rtf_row(table: ResultsTable, row: Row, borders: str) -> str:
    cells = [Cell(row.label), *(row.cells or [Cell()] * len(table.starred))]
    first, other = max(table.label_width, 12) + 4, max(table.cell_width, 8) + 2
    edges = (
        rf"{borders}\cellx{(first + j * other) * _TWIPS_PER_CHARACTER}" for j in range(len(cells))
    )
    texts = (
        rf"\pard\intbl\q{'c' if j else 'l'} {_rtf_text(cell.text)}"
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


#: By the name of esttab's option.
WRITERS: dict[str, Callable[[ResultsTable], Iterator[str]]] = {
    "fixed": _fixed,
    "csv": partial(_delimited, separator=","),
    "scsv": partial(_delimited, separator=";"),
    "tab": partial(_delimited, separator="\t"),
    "tex": partial(_latex, booktabs=False),
    "booktabs": partial(_latex, booktabs=True),
    "html": _html,
    "md": _markdown,
    "rtf": _rtf,
}
