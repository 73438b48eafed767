"""Commands that read delimited and free-format text."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import replace

from pystatml.commands.files import paths
from pystatml.data.dataset import Dataset
from pystatml.data.files.delimited import ALL_COLUMNS, WHITESPACE, DelimitedOptions, read_delimited
from pystatml.data.files.infile import SKIP, Field, read_infile
from pystatml.errors import StataError, invalid_option, unsupported
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed
from pystatml.syntax.numlist import parse_integers
from pystatml.syntax.options import Options, parse_options

# A quoted field may span any number of rows here, whatever maxquotedrows() allows.
DELIMITED = Grammar(
    "main using",
    "CLEAR DELIMiters() VARNames() CASE({Lower|Upper|PREserve}) ASDouble ASFLOAT ENCoding() "
    "ROWRange() COLRange() STRINGCols() NUMERICCols() BINDQuotes({loose|strict|nobind}) "
    "STRIPQuotes({yes|no|default}) DECIMALSEParator() GROUPSEParator() MAXQUOTEDRows() "
    "[asdouble|asfloat]",
)
_INSHEET = Grammar(
    "main using",
    "CLEAR Comma Tab DELIMiter() Names NONames Double NODouble CASE "
    "[comma|tab|delimiter] [names|nonames] [double|nodouble]",
)
_NAMED_DELIMITERS = {"tab": "\t", "comma": ",", "space": " ", "whitespace": WHITESPACE}
_RANGE = re.compile(r"\s*(\d+|f)?\s*(?::\s*(?:(\d+)|l)?\s*)?")
_SKIPPED = re.compile(r"(?<!\w)_skip(?:\s*\(\s*(\d{1,6})\s*\))?(?!\w)")


def import_delimited(session: Session, text: str) -> None:
    parsed = DELIMITED.parse(text)
    options = parsed.options
    reading = DelimitedOptions(
        varnames=0
        if options.text("varnames").startswith("non")
        else options.integer("varnames", None),
        case=options.keyword("case", "lower"),
        rowrange=_range(options, "rowrange"),
        colrange=_range(options, "colrange"),
        stringcols=_columns(options, "stringcols"),
        numericcols=_columns(options, "numericcols"),
        asdouble=_is_double(session, options.one_of("asdouble asfloat"), "asdouble"),
        encoding=options.text("encoding") or None,
        decimalseparator=options.text("decimalseparator") or None,
        groupseparator=options.text("groupseparator") or None,
        bindquotes=options.text("bindquotes") or None,
        stripquotes=options.text("stripquotes", "default"),
    )
    _read(session, parsed, _with_delimiters(reading, options.raw("delimiters")), ".csv")


@declares(_INSHEET)
def insheet(session: Session, call: Call) -> None:
    """Read delimited text: the older form of import delimited.

    Syntax:
        insheet [newvars] using filename [, clear comma tab delimiter("c") names nonames
            double case]
    Example:
        outsheet using survey.csv, comma replace
        insheet using survey.csv, comma clear
    """
    parsed = _INSHEET.parse(call.text)
    options = parsed.options
    if not parsed.using:
        raise StataError(100, "using required")
    reading = DelimitedOptions(
        varnames={"names": 1, "nonames": 0}.get(options.one_of("names nonames")),
        aligned=delimiter_named(options.raw("delimiter")) == " ",
        case="preserve" if "case" in options else "lower",
        asdouble=_is_double(session, options.one_of("double nodouble"), "double"),
        keeps_empty_rows="nonames" in options,  # so programs read their own tables back
    )
    chosen = options.one_of("comma tab delimiter")
    _read(session, parsed, _with_delimiters(reading, options.raw("delimiter", chosen)), ".raw")


def _read(session: Session, parsed: Parsed, reading: DelimitedOptions, extension: str) -> None:
    paths.require_saved(session, parsed.options)
    if parsed.using and parsed.main:
        names = variables.new_names(session, parsed.main, Dataset())
        reading = replace(reading, names=tuple(names))
    path = paths.source_path(session, parsed.using or parsed.main, extension)
    paths.adopt(session, read_delimited(path, reading))
    paths.report_size(session)


def _is_double(session: Session, chosen: str, double: str) -> bool:
    return chosen == double if chosen else session.settings.type == "double"


def delimiter_named(text: str) -> str:
    """The characters that a word such as tab, or a string such as "\\t", stands for."""
    return _NAMED_DELIMITERS.get(text) or scan.unquote(text).replace("\\t", "\t")


def _with_delimiters(reading: DelimitedOptions, text: str) -> DelimitedOptions:
    if not text:
        return reading
    marks, option_text = (text, "") if text == "," else scan.partition(text, ",")
    options = parse_options(option_text or "", "COLLAPSE ASSTRING")
    return replace(
        reading,
        delimiters=delimiter_named(marks),
        collapse="collapse" in options,
        asstring="asstring" in options,
    )


def _range(options: Options, name: str) -> tuple[int, int | None]:
    found = _RANGE.fullmatch(options.text(name))
    if not found:
        raise invalid_option(name, "It takes first:last, counted from 1.")
    return int(found[1] or 1) if found[1] != "f" else 1, int(found[2]) if found[2] else None


def _columns(options: Options, name: str) -> Container[int]:
    return ALL_COLUMNS if options.text(name) == "_all" else parse_integers(options.text(name))


def _require_free_format(parsed: Parsed) -> None:
    if not parsed.using:
        raise StataError(100, "using required")
    if not parsed.main:
        raise unsupported("infile with a dictionary", "Name the variables before using.")


_INFILE = Grammar(
    "main if in using", "CLEAR Automatic BYvariable(integer:1..) ENCoding()", _require_free_format
)


@declares(_INFILE)
def infile(session: Session, call: Call) -> None:
    """Read values separated by blanks or commas. An observation may run over several lines.

    Syntax:
        infile [type] newvar[:label] | _skip[(#)] ... using filename [if] [in]
            [, clear automatic byvariable(#) encoding(name)]
    Example:
        outsheet nr year lwage using wages.txt, nonames replace
        infile nr year double lwage using wages.txt, clear
    """
    parsed = _INFILE.parse(call.text)
    options = parsed.options
    paths.require_saved(session, options)
    imported = read_infile(
        paths.source_path(session, parsed.using, ".raw"),
        _fields(session, parsed.main),
        automatic="automatic" in options,
        byvariable=options.integer("byvariable", None),
        value_labels={} if "clear" in options else session.data.value_labels,
        encoding=options.text("encoding") or None,
    )
    paths.adopt(session, imported, parsed)
    session.out.line(f"({plural(session.data.rows, 'observation')} read)")


def _fields(session: Session, text: str) -> list[Field]:
    fields: list[Field] = []
    pieces = _SKIPPED.split(text)
    for names, skipped in zip(pieces[::2], [*pieces[1::2], "0"], strict=True):
        new = variables.labelled_new_varlist(session, names, Dataset()) if names.strip() else []
        fields += [Field(*each) for each in new] + [SKIP] * int(skipped or 1)
    return fields
