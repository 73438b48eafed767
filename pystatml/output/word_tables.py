"""Writes tables of results as a Word document, through python-docx."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any
from zipfile import BadZipFile

from pystatml.errors import StataError
from pystatml.output.results_table import Cell, ResultsTable
from pystatml.output.sheet_tables import xml_safe

# In points: the usual type, what a character and the margins of a cell take, and the page's text.
_TYPE, _SMALLEST_TYPE, _CELL_MARGINS, _TEXT_WIDTH = 11, 7, 12, 468
_CHARACTER_PER_POINT = 0.58


def word_document(tables: Sequence[ResultsTable], earlier: bytes = b"") -> bytes:
    """A new document, or an earlier one with the tables added at its end."""
    try:
        from docx import Document
        from docx.shared import Pt
    except ImportError:
        hint = "Install it with: pip install python-docx"
        raise StataError(199, "writing a .docx file needs the package python-docx", hint) from None
    try:
        document = Document(io.BytesIO(earlier) if earlier else None)
    except (BadZipFile, LookupError, SyntaxError, ValueError):
        raise StataError(610, "the file to add to is not a Word document") from None
    if not earlier:
        document.core_properties.author = document.core_properties.comments = ""
        document.sections[0].left_margin = document.sections[0].right_margin = Pt(72)
        usual = document.styles["Normal"]
        usual.font.name = "Times New Roman"
        usual.paragraph_format.space_after, usual.paragraph_format.line_spacing = 0, 1
    for table in tables:
        if table.title:
            document.add_paragraph(xml_safe(table.title)).paragraph_format.keep_with_next = True
        _add_table(document, table, _fitting_type(table))
        for note in (*table.all_notes(), ""):
            document.add_paragraph(xml_safe(note))
    document.save(content := io.BytesIO())
    return content.getvalue()


def _fitting_type(table: ResultsTable) -> int:
    """A wide table is set in smaller type, to stay on the page."""
    widths = table.column_widths()
    room = _TEXT_WIDTH - _CELL_MARGINS * len(widths)
    return max(_SMALLEST_TYPE, min(_TYPE, int(room / _CHARACTER_PER_POINT / max(sum(widths), 1))))


def _add_table(document: Any, table: ResultsTable, size: int) -> None:
    from docx.shared import Pt

    points = [size * _CHARACTER_PER_POINT * n + _CELL_MARGINS for n in table.column_widths()]
    # If it is still too wide, the labels wrap.
    points[0] = max(min(points[0], _TEXT_WIDTH - sum(points[1:])), min(points[0], _TEXT_WIDTH / 4))
    style, grid = _cell_style(document, size), document.add_table(0, len(points))
    grid.autofit = False
    for column, width in zip(grid.columns, points, strict=True):
        column.width = Pt(width)
    for row, is_ruled, is_closed in table.bordered_rows():
        targets = grid.add_row().cells
        edges = [edge for edge, is_drawn in (("top", is_ruled), ("bottom", is_closed)) if is_drawn]
        for place, cell in enumerate(row.all_cells):
            if cell.span > 1:
                targets[place].merge(targets[place + cell.span - 1])
            if cell.span:
                _fill(targets[place], cell, "center" if place else "left", style)
                _add_borders(targets[place], edges)


def _cell_style(document: Any, size: int) -> Any:
    """A style of paragraphs, so that empty cells are no taller than full ones."""
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Pt

    if (name := f"Table text {size}") not in document.styles:
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = document.styles["Normal"], Pt(size)
    return document.styles[name]


def _fill(target: Any, cell: Cell, usual_side: str, style: Any) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    paragraph, look = target.paragraphs[0], cell.look
    paragraph._p.style = style.style_id  # by its id, since looking a style up is slow
    paragraph.alignment = getattr(WD_ALIGN_PARAGRAPH, (look.align or usual_side).upper())
    if look.indent:
        edge = "right_indent" if look.align == "right" else "left_indent"
        setattr(paragraph.paragraph_format, edge, style.font.size * look.indent)
    run = paragraph.add_run(xml_safe(cell.text + cell.stars))
    run.bold, run.italic = look.is_bold or None, look.is_italic or None


def _add_borders(target: Any, edges: list[str]) -> None:
    """python-docx has no call for the borders of a cell."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    if edges:
        borders = OxmlElement("w:tcBorders")
        line = {qn("w:val"): "single", qn("w:sz"): "4", qn("w:color"): "000000"}
        borders.extend(OxmlElement(f"w:{edge}", line) for edge in edges)
        target._tc.get_or_add_tcPr().append(borders)
