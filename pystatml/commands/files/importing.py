"""import: delimited text and the files of Excel, SPSS and SAS."""

from __future__ import annotations

from pystatml.commands.files import paths
from pystatml.commands.files.text import import_delimited
from pystatml.commands.unsupported import refuse_lacking_subcommand
from pystatml.data.files.excel import read_excel, sheet_names
from pystatml.data.files.foreign import read_sas, read_spss
from pystatml.errors import unsupported
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.options import Options

_EXCEL = Grammar("main using", "CLEAR SHeet() CELLRAnge() FIRSTrow ALLstring CASE() DESCribe")
_SPSS = Grammar("main if in using", "CLEAR CASE() ENCoding() ZSAV")
_SAS = Grammar("main if in using", "CLEAR CASE() ENCoding() BCAT()")


def import_file(session: Session, call: Call) -> None:
    """Read delimited text, an Excel workbook, or an SPSS or SAS file.

    Syntax:
        import delimited [[newvars] using] filename [, clear delimiters("c") varnames(#|nonames)
            case(lower|upper|preserve) asdouble rowrange(#:#) colrange(#:#) stringcols(numlist)
            numericcols(numlist) encoding(name) decimalseparator(c) groupseparator(c)
            bindquotes(loose|strict|nobind) stripquotes(yes|no|default)]
        import excel [using] filename [, clear sheet("name") cellrange(A1:Z9) firstrow allstring
            case() describe]
        import spss [[varlist] [if] [in] using] filename [, clear case() encoding() zsav]
        import sas [[varlist] [if] [in] using] filename [, clear case() encoding() bcat(filename)]
    Example:
        export delimited survey.csv, replace
        import delimited survey.csv, clear
    """
    word, rest = scan.first_word(call.text)
    refuse_lacking_subcommand("import", word)
    kind = abbreviations.choose(word, "DELIMited EXCel spss sas sasxport5 sasxport8", "import")
    if kind == "delimited":
        import_delimited(session, rest)
    elif kind == "excel":
        _import_excel(session, _EXCEL.parse(rest))
    else:
        _import_foreign(session, (_SPSS if kind == "spss" else _SAS).parse(rest), kind)


def _case(options: Options) -> str:
    return options.choice("case", "Lower Upper PREserve", "preserve")


def _import_excel(session: Session, parsed: Parsed) -> None:
    options = parsed.options
    if parsed.main and parsed.using:
        raise unsupported("import excel with a varlist", "Use cellrange(), and then rename.")
    path = paths.source_path(session, parsed.using or parsed.main, ".xlsx")
    if "describe" in options:
        sheets = sheet_names(path)
        session.out.lines(["", *(f"  {name}" for name in sheets)])
        session.r = {"N_worksheet": float(len(sheets))}
        session.r |= {f"worksheet_{place}": name for place, name in enumerate(sheets, 1)}
        return
    paths.require_saved(session, options)
    imported = read_excel(
        path,
        sheet=options.text("sheet") or None,
        cellrange=options.text("cellrange"),
        firstrow="firstrow" in options,
        allstring="allstring" in options,
        case=_case(options),
    )
    paths.adopt(session, imported)
    paths.report_size(session)


def _import_foreign(session: Session, parsed: Parsed, kind: str) -> None:
    options = parsed.options
    paths.require_saved(session, options)
    extension = {"spss": ".zsav" if "zsav" in options else ".sav", "sas": ".sas7bdat"}
    path = paths.source_path(session, parsed.using or parsed.main, extension.get(kind, ".xpt"))
    case, encoding = _case(options), options.text("encoding") or None
    if kind == "spss":
        imported = read_spss(path, case=case, encoding=encoding)
    else:
        labels = options.raw("bcat")
        catalog = paths.source_path(session, labels, ".sas7bcat") if labels else None
        imported = read_sas(path, catalog=catalog, case=case, encoding=encoding)
    paths.adopt(session, imported, parsed)
    if parsed.using and parsed.main:
        session.data.keep(variables.varlist(session, parsed.main))
    paths.report_size(session)
