"""Shows a collection, its dimensions and its levels, and exports its tables."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from pystatml.commands.postestimation.fits import text_and_options
from pystatml.commands.tables.collect.parsing import Subcommand, parse_layout
from pystatml.commands.tables.sheets import cell_range, chosen_sheet
from pystatml.commands.tables.skipping import skip_options
from pystatml.data.files.appending import with_lines_added
from pystatml.data.files.atomic import writing
from pystatml.data.files.opening import read_bytes
from pystatml.data.files.workbooks import writing_workbook
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.output.collections.arranging import arranged
from pystatml.output.collections.collection import Collection
from pystatml.output.collections.tags import STYLE_DIMENSIONS, is_named, spelled
from pystatml.output.collections.values import Values
from pystatml.output.results_table import ResultsTable
from pystatml.output.sheet_tables import fill_sheet
from pystatml.output.table_files import file_content, fitted_text
from pystatml.output.word_tables import word_document
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options

_FORMATS = {
    "txt": "txt", "smcl": "txt", "md": "md", "markdown": "md", "html": "html", "htm": "html",
    "tex": "tex", "latex": "tex", "xlsx": "xlsx", "xls": "xls", "docx": "docx",
}  # fmt: skip
_WEB_LOOKS = "CSSfile() prefix()"


def preview(session: Session, collection: Collection, summary: bool = False) -> None:
    if session.out.quiet:
        return
    tables, lacking = arranged(collection)
    session.out.lines(_absent(collection))
    if summary:
        session.out.lines(_summary(collection, tables))
    if tables:
        session.out.write(f"\n{fitted_text(tables)}")
    else:
        session.out.lines(["", _why_empty(collection, lacking)])
    if tables and lacking:
        session.out.line(_crowded_note(lacking))


def _crowded_note(lacking: list[str]) -> str:
    return f"note: cells that several items match are empty; they differ in {', '.join(lacking)}"


def _why_empty(collection: Collection, lacking: list[str]) -> str:
    if not collection.style.layout.dimensions:
        return "Your layout specification does not identify any items."
    if not lacking:
        return "Your layout specification does not match any items."
    cure = f"One or more of these dimensions might help: {', '.join(lacking)}."
    return f"Your layout specification does not uniquely match any items. {cure}"


def _absent(collection: Collection) -> Iterator[str]:
    known = collection.levels([*collection.items, *Values(collection).items])
    sides = collection.style.layout.sides
    for dimension, words in dict.fromkeys(c for side in sides for term in side for c in term):
        if dimension not in known:
            yield f"(dimension {dimension} not found)"
            continue
        for word in words:
            if not any(is_named(dimension, level, word) for level in known[dimension]):
                yield f"(level {word} of dimension {dimension} not found)"


def _summary(collection: Collection, tables: list[ResultsTable]) -> list[str]:
    sides = zip(("Rows", "Columns", "Tables"), collection.style.layout.sides, strict=True)
    entries = {"Collection": collection.name} | {name: spelled(side) for name, side in sides}
    for number, table in enumerate(tables, 1):
        rows = sum(row.kind == "body" for row in table.rows)
        entries[f"Table {number}"] = f"{rows} x {len(table.starred) + 1 - table.label_columns}"
    return ["", *(f"{name:>10}: {text}" for name, text in entries.items() if text)]


def _layout(session: Session, collection: Collection, text: str, options: Options) -> None:
    if text or "clear" in options:
        collection.style.layout = parse_layout(text)
    if "clear" not in options:
        preview(session, collection, summary=True)


def _preview(session: Session, collection: Collection, text: str, options: Options) -> None:
    if text:
        raise invalid_syntax("collect preview takes only name().")
    preview(session, collection)


def _dims(session: Session, collection: Collection, text: str, options: Options) -> None:
    known, rule = collection.levels(), "-" * 41
    lines = ["", "Collection dimensions", f"Collection: {collection.name}", rule]
    lines += [f"{'Dimension':>28}   No. levels", rule, "Layout, style, header, label"]
    lines += [f"{name:>28}   {len(known[name])}" for name in sorted(known)]
    lines += ["", "Style only", *(f"{n:>28}   {len(x)}" for n, x in STYLE_DIMENSIONS.items()), rule]
    session.out.lines(lines)
    session.s = {"collection": collection.name, "dimnames": " ".join(sorted(known))}


def levels_of(collection: Collection, dimension: str) -> list[str]:
    if not dimension:
        raise invalid_syntax("Name a dimension; collect dims lists them.")
    levels = collection.levels().get(dimension) or STYLE_DIMENSIONS.get(dimension)
    if not levels:
        raise StataError(111, f"dimension {dimension} not found", "collect dims lists them.")
    return list(levels)


def _levelsof(session: Session, collection: Collection, text: str, options: Options) -> None:
    levels = " ".join(map(scan.quoted_if_needed, sorted(levels_of(collection, text))))
    entries = {"Collection": collection.name, "Dimension": text, "Levels": levels}
    session.out.lines(["", *(f"{name:>10}: {shown}" for name, shown in entries.items())])
    session.s = {"collection": collection.name, "dimname": text, "levels": levels}


def _export(session: Session, collection: Collection, text: str, options: Options) -> None:
    path = session.path(text, f".{options.text('as')}" if "as" in options else "")
    format = _format(path, options)
    tables, lacking = arranged(collection)
    if not tables:
        raise StataError(459, "there is no table to export", _why_empty(collection, lacking))
    if format == "xlsx":
        _into_workbook(path, tables, options)
    else:
        options.refuse("sheet cell modify", "It is for .xlsx files.")
        _into_file(session, path, tables, format, options)
    skip_options(session, options, _WEB_LOOKS)
    session.out.lines([_crowded_note(lacking)] if lacking else [])
    session.out.line(f"(collection {collection.name} exported to file {scan.unquote(text)})")
    session.s = {"collection": collection.name, "filename": str(path)}


def _format(path: Path, options: Options) -> str:
    name = options.text("as") or path.suffix.lower()[1:]
    hint = "The formats are txt, md, html, tex, xlsx, xls and docx; as() names one."
    if name == "pdf":
        raise unsupported("export to PDF", hint)
    if name not in _FORMATS:
        raise StataError(198, f"file type of {path.name} not recognized", hint)
    return _FORMATS[name]


def _into_workbook(path: Path, tables: list[ResultsTable], options: Options) -> None:
    options.refuse("append", "modify adds to a workbook.")
    mode, (row, column, *_) = (
        options.one_of("replace modify"),
        cell_range(options.text("cell", "A1")),
    )
    is_added = mode == "modify" and path.exists()
    with writing_workbook(path, replace=mode == "replace", modify=is_added) as book:
        fill_sheet(chosen_sheet(book, options.raw("sheet")), tables, row, column)


def _into_file(
    session: Session, path: Path, tables: list[ResultsTable], format: str, options: Options
) -> None:
    mode = options.one_of("replace append")
    if format == "xls":
        options.refuse("append", "To add to a workbook, use .xlsx and modify.")
    earlier = read_bytes(path) if mode == "append" and path.is_file() else b""
    if format == "docx":
        content = word_document(tables, earlier)
    else:
        content = file_content(tables, format, "tableonly" not in options and not earlier)
    if earlier and format != "docx":  # a whole document takes the new table before its end
        end = {"tex": r"\end{document}", "html": "</body>"}.get(format, "")
        content = with_lines_added(path, f"\n{content.decode()}", session.out.caution, end)
    with writing(path, replace=bool(mode)) as file:
        file.write(content)


def export_option(session: Session, collection: Collection, options: Options) -> None:
    """The export() of etable, dtable and table."""
    if "export" in options:
        _export(session, collection, *text_and_options(options.raw("export"), EXPORT.options))


EXPORT = Subcommand(
    _export,
    f"as() replace append modify TABLEONLY sheet() cell() open noopen NOIsily {_WEB_LOOKS} "
    "[replace|append] [replace|modify]",
)
SUBCOMMANDS = {
    "layout": Subcommand(_layout, "clear warn nowarn"),
    "preview": Subcommand(_preview),
    "dims": Subcommand(_dims),
    "levelsof": Subcommand(_levelsof),
    "export": EXPORT,
}
