"""import: delimited text and the files of Excel, SPSS and SAS."""

from __future__ import annotations

from pystatml.commands.files import paths
from pystatml.commands.files.spreadsheets import IMPORT_EXCEL, import_excel
from pystatml.commands.files.text import DELIMITED, import_delimited
from pystatml.data.files.foreign import read_sas, read_spss
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar, Parsed

_SHARED = "CLEAR CASE({Lower|Upper|PREserve}) ENCoding()"
_SPSS = Grammar("main if in using", f"{_SHARED} ZSAV")
_SAS = Grammar("main if in using", f"{_SHARED} BCAT() Member()")
_KINDS = Subcommands(
    "import",
    {
        "DELIMited": DELIMITED,
        "EXCel": IMPORT_EXCEL,
        "spss": _SPSS,
        **dict.fromkeys(("sas", "sasxport5", "sasxport8", "sasxport"), _SAS),
    },
    lacking="dbase fred haver",
)


@declares(_KINDS)
def import_file(session: Session, call: Call) -> None:
    """Read delimited text such as CSV, an Excel workbook, or an SPSS or SAS file.

    The delimiter and the row of names of a text file are worked out from its contents, and a note
    says where that was in doubt. docs/reference/files.md gives the rules.

    Syntax:
        import delimited [[newvars] using] filename [, clear delimiters("c") varnames(#|nonames)
            case(lower|upper|preserve) asdouble rowrange(#:#) colrange(#:#) stringcols(numlist)
            numericcols(numlist) encoding(name) decimalseparator(c) groupseparator(c)
            bindquotes(loose|strict|nobind) stripquotes(yes|no|default)]
        import excel [[newvar[=column] ...] using] filename [, clear sheet("name")
            cellrange(A1:Z9) firstrow allstring case() describe]
        import spss [[varlist] [if] [in] using] filename [, clear case() encoding() zsav]
        import sas [[varlist] [if] [in] using] filename [, clear case() encoding() bcat(filename)
            member(name)]
    Options:
        clear -- Replace the data in memory, even if they have not been saved.
        delimiters("c") -- The character between the fields.
        varnames(#|nonames) -- The row that holds the names, or that none does.
        case(lower|upper|preserve) -- The case of the names.
        asdouble -- Store fractions as doubles. By default they are floats, with about 7 digits.
        rowrange(#:#); colrange(#:#) -- Read only these rows and columns.
        stringcols(numlist); numericcols(numlist) -- Read these columns as text, or as numbers.
        decimalseparator(c); groupseparator(c) -- The decimal mark, and the mark between the
            thousands.
        encoding(name) -- The code page of a file that is not UTF-8.
        sheet("name"); cellrange(A1:Z9) -- The sheet of a workbook, by default the first, and the
            cells to read.
        firstrow -- The first row of the sheet holds the names.
        allstring -- Read every cell of the sheet as text.
    Example:
        export delimited survey.csv, replace
        import delimited survey.csv, clear
    """
    kind, rest = _KINDS.split(call.text)
    if kind == "delimited":
        import_delimited(session, rest)
    elif kind == "excel":
        import_excel(session, rest)
    else:
        _import_foreign(session, (_SPSS if kind == "spss" else _SAS).parse(rest), kind)


def _import_foreign(session: Session, parsed: Parsed, kind: str) -> None:
    options = parsed.options
    paths.require_saved(session, options)
    extension = {"spss": ".zsav" if "zsav" in options else ".sav", "sas": ".sas7bdat"}
    path = paths.source_path(session, parsed.using or parsed.main, extension.get(kind, ".xpt"))
    case, encoding = options.keyword("case", "preserve"), options.text("encoding") or None
    if kind == "spss":
        imported = read_spss(path, case=case, encoding=encoding)
    else:
        labels = options.raw("bcat")
        catalog = paths.source_path(session, labels, ".sas7bcat") if labels else None
        member = options.text("member")
        imported = read_sas(path, catalog=catalog, case=case, encoding=encoding, member=member)
    paths.adopt(session, imported, parsed)
    if parsed.using and parsed.main:
        session.data.keep(variables.varlist(session, parsed.main))
    paths.report_size(session)
