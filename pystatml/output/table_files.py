"""The content of a file that holds tables of results, in any of the formats."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace

from pystatml.data.files.workbooks import new_workbook
from pystatml.output.fitted_text import fitted_lines
from pystatml.output.results_table import ResultsTable
from pystatml.output.sheet_tables import fill_sheet, spreadsheet_xml
from pystatml.output.table_writers import WRITERS, html_page
from pystatml.output.word_tables import word_document

_LATEX_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=1in]{geometry}
\begin{document}
"""


def fitted_text(tables: Sequence[ResultsTable]) -> str:
    return "\n".join("".join(f"{line}\n" for line in fitted_lines(table)) for table in tables)


def file_content(tables: Sequence[ResultsTable], format: str, is_whole: bool = True) -> bytes:
    """The format is txt, xlsx, xls, docx or one of `WRITERS`. Unless `is_whole`, HTML and LaTeX
    leave out the document around the tables."""
    if format == "docx":
        return word_document(tables)
    if format == "xlsx":
        book, content = new_workbook(), io.BytesIO()
        fill_sheet(book.create_sheet("Sheet1"), tables)
        book.save(content)
        return content.getvalue()
    return _text(tables, format, is_whole).encode(errors="replace")


def _text(tables: Sequence[ResultsTable], format: str, is_whole: bool) -> str:
    if format == "txt":
        return fitted_text(tables)
    if format == "xls":
        return spreadsheet_xml(tables)
    if format == "tex":
        tables = list(map(_with_caption, tables))
    text = "\n".join(map(WRITERS[format].text, tables))
    if is_whole and format == "tex":
        return f"{_LATEX_PREAMBLE}{text}\\end{{document}}\n"
    return html_page(text, tables[0].title) if is_whole and format == "html" else text


def _with_caption(table: ResultsTable) -> ResultsTable:
    """Outside a float there is no caption, so the title leads the notes."""
    if table.latex.is_float or not table.title:
        return table
    return replace(table, title="", notes=[table.title, *table.notes])
