"""Writes tables of results into spreadsheets. Only a cell that shows one number holds a number."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pystatml.data.files.workbooks import set_cell
from pystatml.output.results_table import Cell, ResultsTable

_ONE_NUMBER = re.compile(r"-?(?=.*\d)[\d,]*(?:\.(\d+))?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_POINTS_PER_CHARACTER, _USUAL_WIDTH = 6, 9


def xml_safe(text: str) -> str:
    """With the characters that XML cannot carry replaced."""
    return _NOT_IN_XML.sub("\ufffd", text)


# .xlsx


def fill_sheet(sheet: Any, tables: Sequence[ResultsTable], row: int = 1, column: int = 1) -> None:
    """From this cell of an openpyxl sheet, with an empty row between tables."""
    for table in tables:
        if table.title:
            set_cell(sheet.cell(row, column), table.title)
            row += 1
        for line, is_ruled, is_closed in table.bordered_rows():
            cells = line.all_cells + [Cell()] * (len(table.starred) - len(line.cells))
            _fill_row(sheet, row, column, cells, (is_ruled, is_closed))
            row += 1
        for note in table.all_notes():
            set_cell(sheet.cell(row, column), note)
            row += 1
        row += 1
    _fit_columns(sheet, tables, column)


def _fill_row(
    sheet: Any, row: int, first: int, cells: list[Cell], rules: tuple[bool, bool]
) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side

    top, bottom = (Side(style="thin" if is_drawn else None) for is_drawn in rules)
    for old in list(sheet.merged_cells.ranges):  # a merged cell takes no value
        is_in_row = old.min_row <= row <= old.max_row
        if is_in_row and old.max_col >= first and old.min_col < first + len(cells):
            sheet.unmerge_cells(old.coord)
    for column, cell in enumerate(cells, first):
        target, look = sheet.cell(row, column), cell.look
        set_cell(target, *_content(cell))
        side = look.align or ("center" if column > first else "left")
        target.alignment = Alignment(horizontal=side, indent=look.indent)
        target.border = Border(top=top, bottom=bottom)
        if look.is_bold or look.is_italic:
            usual = target.font
            target.font = Font(usual.name, usual.size, look.is_bold, look.is_italic)
    for column, cell in enumerate(cells, first):
        if cell.span > 1:
            sheet.merge_cells(None, row, column, row, column + cell.span - 1)


def _content(cell: Cell) -> tuple[str | float, str]:
    """The value, and the format that makes the spreadsheet show what our text shows."""
    shape = _ONE_NUMBER.fullmatch(cell.text)
    if cell.value is not None and shape and not cell.stars:
        decimals = len(shape[1] or "")
        # A decimal comma, or a date, would pass for another number.
        if abs(float(cell.text.replace(",", "")) - cell.value) <= 10.0**-decimals:
            whole = "#,##0" if "," in cell.text else "0"
            return cell.value, f"{whole}.{'0' * decimals}" if decimals else whole
    return cell.text + cell.stars, "General"


def _fit_columns(sheet: Any, tables: Sequence[ResultsTable], first: int) -> None:
    from openpyxl.utils import get_column_letter

    for table in tables:
        for column, width in enumerate(table.column_widths(), first):
            letter, columns = get_column_letter(column), sheet.column_dimensions
            known = columns[letter].width if letter in columns else _USUAL_WIDTH
            columns[letter].width = max(known, min(width + 2, 100))


# The XML spreadsheet of Excel 2003, which needs no library


def spreadsheet_xml(tables: Sequence[ResultsTable]) -> str:
    namespace = "urn:schemas-microsoft-com:office:spreadsheet"
    widths = (_POINTS_PER_CHARACTER * (width + 2) for width in tables[0].column_widths())
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<?mso-application progid="Excel.Sheet"?>',
        f'<Workbook xmlns="{namespace}" xmlns:ss="{namespace}">',
        *("<Styles>", *_xml_styles(), "</Styles>"),
        '<Worksheet ss:Name="Sheet1"><Table>',
        *(f'<Column ss:AutoFitWidth="0" ss:Width="{width}"/>' for width in widths),
        *(f"<Row>{row}</Row>" for table in tables for row in _xml_rows(table)),
        "</Table></Worksheet></Workbook>",
    ]
    return "".join(f"{line}\n" for line in lines)


def _xml_styles() -> Iterator[str]:
    # LibreOffice gives a style without borders those of the one before it, so these come first.
    for edges in ((), ("Top",), ("Bottom",), ("Top", "Bottom")):
        for side in ("Left", "Center", "Right"):
            line = 'ss:LineStyle="Continuous" ss:Weight="1"'
            borders = "".join(f'<Border ss:Position="{edge}" {line}/>' for edge in edges)
            content = f'<Alignment ss:Horizontal="{side}"/>'
            if borders:
                content += f"<Borders>{borders}</Borders>"
            yield f'<Style ss:ID="{side}{"".join(edges)}">{content}</Style>'


def _xml_rows(table: ResultsTable) -> Iterator[str]:
    if table.title:
        yield _xml_cell(Cell(table.title), "Left")
    for row, is_ruled, is_closed in table.bordered_rows():
        edges = ("Top" if is_ruled else "") + ("Bottom" if is_closed else "")
        yield "".join(
            _xml_cell(cell, (cell.look.align.title() or ("Center" if place else "Left")) + edges)
            for place, cell in enumerate(row.all_cells)
            if cell.span
        )
    yield from (_xml_cell(Cell(note), "Left") for note in table.all_notes())


def _xml_cell(cell: Cell, style: str) -> str:
    from html import escape

    text = escape(xml_safe("  " * cell.look.indent + cell.text + cell.stars), quote=False)
    merged = f' ss:MergeAcross="{cell.span - 1}"' if cell.span > 1 else ""
    return f'<Cell ss:StyleID="{style}"{merged}><Data ss:Type="String">{text}</Data></Cell>'
