"""Shows esttab's table or writes it to a file, and returns its figures in r()."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pystatml.commands.postestimation import alignment
from pystatml.commands.postestimation.fits import ACTIVE, Model
from pystatml.commands.tables.esttab_cells import value_of
from pystatml.commands.tables.esttab_layout import TableLayout
from pystatml.commands.tables.esttab_rows import pairs
from pystatml.commands.tables.esttab_surroundings import is_latex
from pystatml.commands.tables.sheets import chosen_sheet
from pystatml.commands.tables.skipping import skip_options
from pystatml.data.files.appending import with_lines_added
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import read_bytes
from pystatml.data.files.workbooks import writing_workbook
from pystatml.data.matrix import Matrix, Name
from pystatml.inference.estimates import Results
from pystatml.output.results_table import Markup, ResultsTable
from pystatml.output.sheet_tables import fill_sheet
from pystatml.output.table_writers import WRITERS, delimited
from pystatml.output.word_tables import word_document
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

_OWN_LINES = "BEGin() DELimiter() END()"
OUTPUT_OPTIONS = (
    f"Replace Append TYpe NOTYpe SUBstitute() OUTFILENOTEoff {_OWN_LINES} [replace|append]"
)
_EXTENSIONS = {"fixed": ".txt", "tab": ".txt", "scsv": ".csv", "booktabs": ".tex"}
_OFFICE = {"xlsx": ("openpyxl", "openpyxl"), "docx": ("docx", "python-docx")}
_ESCAPED_NOTE = "note: LaTeX in the labels was escaped, and prints as typed; noescape lets it run"


def office_format(session: Session, suffix: str) -> str:
    """Without its library, such a file gets plain text, as it does from Stata."""
    if (format := suffix[1:]) not in _OFFICE:
        return ""
    library, package = _OFFICE[format]
    if find_spec(library):
        return format
    session.out.line(f"note: the file holds plain text, since {package} is not installed")
    return ""


def deliver(
    session: Session, table: ResultsTable, using: str, options: Options, format: str
) -> None:
    text = _text(session, table, options, "fixed" if format in _OFFICE else format)
    if "type" in options or not (using or "notype" in options):
        session.out.write(f"\n{text}")
    if using:
        path = session.path(using, _EXTENSIONS.get(format, f".{format}"))
        mode = options.one_of("replace append")
        if format in _OFFICE:
            _write_office(path, _substituted_cells(table, options), format, mode)
        else:
            _write(session, path, text, format, mode)
        session.out.lines(
            [] if "outfilenoteoff" in options else [f"(output written to {path.name})"]
        )
    if is_latex(format) and r"\textbackslash{}" in text:
        session.out.line(_ESCAPED_NOTE)


def _text(session: Session, table: ResultsTable, options: Options, format: str) -> str:
    writer = WRITERS[format]
    if format in ("fixed", "tab", "csv", "scsv"):
        if separator := options.text("delimiter").replace("_tab", "\t"):
            table.is_plain = table.is_plain or format in ("fixed", "tab")
            writer = delimited(separator)
        ends = Markup(options.text("begin"), options.text("end"))
        table.rows = [
            row._replace(
                markup=Markup(row.markup.before + ends.before, ends.after + row.markup.after)
            )
            if row.kind in ("head", "body")
            else row
            for row in table.rows
        ]
    else:
        skip_options(session, options, _OWN_LINES)
    return _substituted(writer.text(table), options)


def _substituted(text: str, options: Options) -> str:
    for old, new in pairs(options.raw("substitute"), "substitute"):
        text = text.replace(old, new)
    return text


def _substituted_cells(table: ResultsTable, options: Options) -> ResultsTable:
    """These formats have no markup, so the user's own brackets become part of the text."""
    table.rows = [
        row._replace(
            label=_substituted(row.label, options),
            cells=[
                c._replace(text=_substituted(c.markup.around(c.text), options)) for c in row.cells
            ],
        )
        for row in table.rows
    ]
    return table


def _write_office(path: Path, table: ResultsTable, format: str, mode: str) -> None:
    is_added = mode == "append" and path.is_file()
    if format == "xlsx":
        with writing_workbook(path, replace=bool(mode), modify=is_added) as book:
            sheet = chosen_sheet(book, "")
            fill_sheet(sheet, [table], sheet.max_row + 2 if is_added else 1)
        return
    content = word_document([table], read_bytes(path) if is_added else b"")
    with writing(path, replace=bool(mode)) as file:
        file.write(content)


def _write(session: Session, path: Path, text: str, format: str, mode: str) -> None:
    content = text.encode(errors="replace")
    if mode == "append" and path.is_file():
        before = ""
        if format == "rtf" and read_bytes(path).rstrip(b"\0\r\n ").endswith(b"}"):
            # One document holds both tables.
            text, before = text.partition("\n")[2].rstrip().removesuffix("}"), "}"
        text = f"\n{text}" if format == "md" else text
        content = with_lines_added(path, text, session.out.caution, before)
    with writing(path, replace=bool(mode)) as file:
        file.write(content)


def returned(models: Sequence[Model], layout: TableLayout) -> Results:
    """r(coefs) has a column for each figure of each model, and r(stats) one for each model."""
    results: Results = {"nmodels": float(len(models)), "names": " ".join(n for n, _ in models)}
    figures = layout.cells.figures
    parts = [part for figure in figures for part in figure.parts]
    parts = list(dict.fromkeys(parts + [f.p_name for f in figures if f.has_stars]))
    titles = ["active" if name == ACTIVE else name for name, _ in models]
    columns = [(column, part) for column in layout.columns for part in parts]
    if layout.names and columns:
        found = [
            [_number(c.entries.get(name), part) for c, part in columns] for name in layout.names
        ]
        names = [Name(c.equation or titles[c.number - 1], part) for c, part in columns]
        results["coefs"] = Matrix.of(found, layout.names, names)
    if statistics := [each.name for row in layout.foot for each in row.statistics]:
        values = [[alignment.statistic(e, name) for _, e in models] for name in statistics]
        numbers = [[np.nan if isinstance(x, str) else x for x in row] for row in values]
        results["stats"] = Matrix.of(numbers, statistics, titles)
    return results


def _number(entry: alignment.Entry | None, part: str) -> float:
    value = value_of(entry, part) if entry else None
    return np.nan if value is None else value
