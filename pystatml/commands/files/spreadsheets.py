"""import excel and export excel."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pystatml.commands.files import paths
from pystatml.data import calendar, labels
from pystatml.data.dataset import Dataset
from pystatml.data.files.dates import DAYS_FROM_EXCELS_ORIGIN
from pystatml.data.files.excel import read_excel, sheet_ranges, write_sheet
from pystatml.data.files.excel.writer import SheetColumn
from pystatml.data.files.locate import is_url
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conflicting_options, invalid_option, invalid_syntax
from pystatml.output.formats import formatted, is_date_format
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options, parse_options

IMPORT_EXCEL = Grammar(
    "main using",
    "CLEAR SHeet() CELLRAnge() FIRSTrow ALLstring CASE({Lower|Upper|PREserve}) DESCribe",
)
EXPORT_EXCEL = Grammar(
    "main if in using",
    "REPLACE SHeet() SHEETMODify SHEETREPlace CELL() FIRSTrow({VARiables|VARLabels}) NOLabel "
    "KEEPCELLFMT DATEstring() MISSing() [sheetmodify|sheetreplace]",
)
_NAMED_COLUMN = re.compile(r"(\w+)\s*=\s*([A-Za-z]{1,3})(?:\s+|$)")
# The unit of a format such as %tm, or nothing for the old spelling %d.
_DATE_UNIT = re.compile(r"%-?(?:t(.)|d)")
# Excel has no dates before 1900, and counts a 29 February in that year.
_FIRST_SERIAL = 61


def import_excel(session: Session, text: str) -> None:
    parsed = IMPORT_EXCEL.parse(text)
    options, path = parsed.options, _workbook_path(session, parsed.using or parsed.main)
    if "describe" in options:
        _describe(session, sheet_ranges(path))
        return
    paths.require_saved(session, options)
    imported = read_excel(
        path,
        sheet=options.text("sheet") or None,
        cellrange=options.text("cellrange"),
        firstrow="firstrow" in options,
        allstring="allstring" in options,
        case=options.keyword("case", "preserve"),
        wanted=_wanted_columns(session, parsed),
    )
    paths.adopt(session, imported)
    paths.report_size(session)


def _workbook_path(session: Session, text: str) -> Path:
    path = paths.source_path(session, text, ".xlsx")
    if is_url(scan.unquote(text)) or path.exists():
        return path
    older = paths.local_path(session, text, ".xls")
    return older if older.exists() else path


def _wanted_columns(session: Session, parsed: Parsed) -> dict[str, str]:
    """From `price weight` or `price=B weight=F` before using."""
    if not (parsed.using and parsed.main):
        return {}
    if "=" not in parsed.main:
        return dict.fromkeys(variables.new_names(session, parsed.main, Dataset()), "")
    if _NAMED_COLUMN.sub("", parsed.main):
        raise invalid_syntax("Give each variable its column, as in price=B, or give none.")
    names, letters = zip(*_NAMED_COLUMN.findall(parsed.main), strict=True)
    checked = variables.new_names(session, " ".join(names), Dataset())
    return dict(zip(checked, map(str.upper, letters), strict=True))


def _describe(session: Session, ranges: dict[str, str]) -> None:
    width = max(map(len, ["Sheet", *ranges])) + 2
    rows = [f"{name:>{width}} | {cells}".rstrip() for name, cells in ranges.items()]
    session.out.lines(
        ["", f"{'Sheet':>{width}} | Range", f"  {'-' * (width - 1)}+{'-' * 14}", *rows]
    )
    session.r = {"N_worksheet": float(len(ranges))}
    for place, (name, cells) in enumerate(ranges.items(), 1):
        session.r |= {f"worksheet_{place}": name, f"range_{place}": cells}


def export_excel(session: Session, text: str) -> None:
    parsed = EXPORT_EXCEL.parse(text)
    options = parsed.options
    sheet, existing = _target_sheet(options)
    if "keepcellfmt" in options and existing != "modify":
        raise StataError(198, "option keepcellfmt requires sheet(name, modify)")
    if "datestring" in options and not is_date_format(options.text("datestring")):
        raise invalid_option("datestring", "It takes a date format such as %tdCCYY-NN-DD.")
    data = paths.chosen_part(session, parsed)
    path = paths.target_path(session, parsed.using or parsed.main, ".xlsx", options)
    write_sheet(
        [_sheet_column(data, name, options) for name in data.variables],
        path,
        replace="replace" in options,
        sheet=sheet,
        existing=existing,
        cell=options.text("cell", "A1"),
        keep_formats="keepcellfmt" in options,
    )
    session.out.line(f"file {path} saved")


def _target_sheet(options: Options) -> tuple[str, str]:
    """Its name, and whether to "modify" or "replace" it if it exists."""
    name, rest = scan.partition(options.raw("sheet"), ",")
    existing = parse_options(rest or "", "MODify REPLACE").one_of("modify replace")
    older = options.one_of("sheetmodify sheetreplace")
    if older and existing:
        raise conflicting_options(older, f"sheet(, {existing})")
    if "replace" in options and (older or existing):
        raise conflicting_options("replace", older or f"sheet(, {existing})")
    return scan.unquote(name.strip()), existing or older.removeprefix("sheet")


def _sheet_column(data: Dataset, name: str, options: Options) -> SheetColumn:
    variable = data[name]
    cell_of, number_format = _converter(data, variable, options)
    absent = options.text("missing")
    cells = [cell_of(value) for value in variable.values.tolist()]
    cells = [absent if cell == "" or cell != cell else cell for cell in cells]
    headers = {"variables": [name], "varlabels": [variable.label or name]}
    return SheetColumn([*headers.get(options.keyword("firstrow"), []), *cells], number_format)


def _converter(
    data: Dataset, variable: Variable, options: Options
) -> tuple[Callable[[float], str | float], str]:
    """What turns a value into a cell, and the Excel format of those cells."""
    label = data.value_labels.get(variable.value_label)
    if label and "nolabel" not in options and not variable.is_string:
        return lambda value: labels.text_of(label, value) or value, ""
    found = _DATE_UNIT.match(variable.format)
    unit = (found[1] or "d") if found else ""
    if unit not in tuple("cCdwmqh"):
        return lambda value: value, ""
    values = np.unique(variable.values[~np.isnan(variable.values)])
    format = options.text("datestring", variable.format)
    dates = {
        value: serial
        if serial >= _FIRST_SERIAL and "datestring" not in options
        else formatted(value, format).strip()
        for value, serial in zip(values.tolist(), _serials(values, unit), strict=True)
    }
    return lambda value: dates.get(
        value, ""
    ), "yyyy-mm-dd hh:mm:ss" if unit in "cC" else "yyyy-mm-dd"


def _serials(values: calendar.Numbers, unit: str) -> list[float]:
    """Excel's numbers for these dates. A week, month, quarter or half gives its first day."""
    if unit in "cC":
        clock = calendar.without_leap_seconds(values) if unit == "C" else values
        days = clock / calendar.MILLISECONDS_A_DAY
    else:
        days = values if unit == "d" else calendar.first_day(unit, values)
    return (days + DAYS_FROM_EXCELS_ORIGIN).tolist()
