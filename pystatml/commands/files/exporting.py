"""export and outsheet."""

from __future__ import annotations

from pathlib import Path

from pystatml.commands.files import paths
from pystatml.commands.files.spreadsheets import EXPORT_EXCEL, export_excel
from pystatml.commands.files.text import delimiter_named
from pystatml.data.files.delimited import write_delimited
from pystatml.data.groups import by_level
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option
from pystatml.output.formats import formatted, is_date_format
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar, Parsed

_EXPORT = Grammar("main if in using", "REPLACE DELIMiter() NOVARnames NOLabel DATAFmt Quote")
_KINDS = Subcommands(
    "export",
    {"DELIMited": _EXPORT, "EXCel": EXPORT_EXCEL},
    lacking="sasxport5 sasxport8 spss dbase",
)
_OUTSHEET = Grammar(
    "main if in using", "REPLACE Comma DELIMiter() NONames NOLabel NOQuote [comma|delimiter]"
)


@declares(_KINDS)
def export(session: Session, call: Call) -> None:
    """Write the data as comma-separated text, or as a sheet of an Excel workbook.

    Syntax:
        export delimited [[varlist] using] filename [if] [in] [, replace delimiter("c" | tab)
            novarnames nolabel datafmt quote]
        export excel [[varlist] using] filename [if] [in] [, replace
            sheet("name"[, modify|replace]) cell(B2) firstrow(variables|varlabels) nolabel
            keepcellfmt datestring(%fmt) missing("text")]
    Options:
        replace -- Overwrite the file if it exists.
        delimiter("c" | tab) -- What stands between the fields; by default a comma.
        novarnames -- Leave out the first line, which names the variables.
        nolabel -- Write values, and not their labels.
        datafmt -- Write numbers in their display formats.
        quote -- Put all strings in quotes, and not only those that need them.
        sheet("name") -- The sheet to write. After a comma, modify changes its cells and replace
            begins it anew; both keep the other sheets.
        cell(B2) -- The upper left cell; A1 by default.
        firstrow(variables|varlabels) -- Put the names or the labels in the sheet's first row. By
            default it holds data.
        missing("text") -- What a missing value becomes; by default an empty cell.
    Example:
        export delimited nr year lwage using wages.csv, replace
    """
    kind, rest = _KINDS.split(call.text)
    if kind == "excel":
        export_excel(session, rest)
        return
    parsed = _EXPORT.parse(rest)
    path = paths.target_path(session, parsed.using or parsed.main, ".csv", parsed.options)
    _write(session, parsed, path, ",", quote="quote" in parsed.options)
    session.out.line(f"file {path} saved")


@declares(_OUTSHEET)
def outsheet(session: Session, call: Call) -> None:
    """Write the data as tab-separated text: the older form of export delimited.

    Syntax:
        outsheet [varlist] using filename [if] [in] [, replace comma delimiter("c") nonames
            nolabel noquote]
    Example:
        outsheet using results.csv, comma replace
    """
    parsed = _OUTSHEET.parse(call.text)
    if not parsed.using:
        raise StataError(100, "using required")
    path = paths.target_path(session, parsed.using, ".out", parsed.options)
    delimiter = "," if parsed.options.one_of("comma delimiter") == "comma" else "\t"
    _write(session, parsed, path, delimiter, quote="noquote" not in parsed.options)


def _write(session: Session, parsed: Parsed, path: Path, delimiter: str, quote: bool) -> None:
    options, data = parsed.options, paths.chosen_part(session, parsed)
    if "delimiter" in options:
        delimiter = delimiter_named(options.raw("delimiter"))
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise invalid_option("delimiter", "It takes one character, or tab.")
    shown = {
        name: _as_displayed(variable)
        for name, variable in data.variables.items()
        if not (variable.is_string or (variable.value_label and "nolabel" not in options))
        and ("datafmt" in options or is_date_format(variable.format))
    }
    write_delimited(
        data,
        path,
        replace="replace" in options,
        delimiter=delimiter,
        varnames="novarnames" not in options and "nonames" not in options,
        nolabel="nolabel" in options,
        quote=quote,
        formatted=shown,
    )


def _as_displayed(variable: Variable) -> list[str]:
    def shown(value: float) -> str:
        text = formatted(value, variable.format).strip()
        return "" if text == "." else text

    return by_level(variable.values, shown).tolist()
