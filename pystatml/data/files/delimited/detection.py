"""Tells the delimiter and the decimal mark from the first rows of a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, zip_longest

from pystatml.data.files.delimited.fields import Row, is_blank, is_number, split_rows
from pystatml.data.files.delimited.headers import lacks_first_name
from pystatml.data.files.delimited.options import WHITESPACE, DelimitedOptions
from pystatml.data.files.imported import Notation
from pystatml.errors import StataError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ROWS_FOR_DELIMITER = 100
_POINT, _COMMA = Notation("."), Notation(",")
# As R's write.table starts: quoted names with blanks between, or one name above labelled rows.
_R_TABLE = re.compile(r'"[^"\n]+"(( "[^"\n]+")+\n|\n"[^"\n]*" )')
_QUOTED_LABEL = re.compile(r'\s*\S.*\n\s*"')
_MAY_BE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*")


def with_delimiter(text: str, options: DelimitedOptions) -> DelimitedOptions:
    """The options, with the delimiter that gives the most even rows and the most numbers."""
    text = _top_of(text)
    if options.delimiters:
        return _with_runs_settled(text, options) if options.aligned else options
    if declared := re.match(r'"?sep=([^"\n])"?\n', text):  # Excel's convention
        return replace(options, delimiters=declared[1])
    spaced = replace(options, delimiters=WHITESPACE, collapse=True)
    if _R_TABLE.match(text) and _score(text, spaced)[2] == 1:
        return spaced
    scores = {mark: _score(text, replace(options, delimiters=mark)) for mark in _DELIMITERS}
    first, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if not any(scores[first]):
        return _with_blanks(text, spaced) or replace(options, delimiters=",")
    if scores[first] == scores[second] and first != "\t":
        raise StataError(
            198,
            f"the fields may be separated by {_DELIMITERS[first]} or by {_DELIMITERS[second]}",
            f'Say which with delimiters("{first}") or delimiters("{second}").',
        )
    return replace(options, delimiters=first)


def _with_blanks(text: str, spaced: DelimitedOptions) -> DelimitedOptions | None:
    """A table copied from a web page is spaced out with no-break spaces. Below a single name,
    they stand between thousands."""
    tried = [spaced]
    if re.match(r"\s*\S+[ \xa0]+[^\W\d]", text) and "\xa0" in text:
        tried.insert(0, replace(spaced, delimiters=f"{WHITESPACE}\xa0"))
    for options in tried:
        _, numeric_share, evenness = _score(text, options)
        if evenness == 1 and numeric_share > 0.3:
            return options
    return None


def with_doubled_quotes(text: str) -> str:
    """R's write.table puts a backslash before a quote inside a text, where others double it."""
    return text.replace('\\"', '""') if _R_TABLE.match(text) else text


def _top_of(text: str) -> str:
    """Enough lines for the rows that are looked at, even if some of them span lines."""
    end = 0
    for _ in range(10 * _ROWS_FOR_DELIMITER):
        end = text.find("\n", end) + 1 or end
    return text[:end]


def _with_runs_settled(text: str, options: DelimitedOptions) -> DelimitedOptions:
    """A run of blanks lines columns up, unless only empty fields between them make rows even."""
    collapsed = replace(options, collapse=True)
    widths = [{len(row) for row in _first_rows(text, each)} for each in (options, collapsed)]
    if len(widths[0]) > 1:
        return collapsed
    # Where the first rows have no run at all, a later one is more likely an empty field.
    return collapsed if len(widths[1]) == 1 and widths[0] != widths[1] else options


def has_row_labels(text: str, options: DelimitedOptions) -> bool:
    """Whether each row starts with a label that has no name above it, as R writes tables."""
    return _lacks_first_name(_first_rows(_top_of(text), options), text, options)


def _lacks_first_name(rows: list[Row], text: str, options: DelimitedOptions) -> bool:
    return lacks_first_name(rows, bool(_QUOTED_LABEL.match(text)), options.delimiters or "")


def _first_rows(text: str, options: DelimitedOptions) -> list[Row]:
    return _filled(islice(split_rows(text, options), _ROWS_FOR_DELIMITER))


def _score(text: str, options: DelimitedOptions) -> tuple[float, float, float]:
    rows = _first_rows(text, options)
    if _lacks_first_name(rows, text, options):
        rows[0] = ["", *rows[0]]
    widths = [len(row) for row in rows if len(row) > 1]
    # A title or a ragged end may lack the delimiter, but not most of the file.
    if not widths or (2 * len(widths) < len(rows) and len(rows[0]) == 1):
        return 0, 0, 0
    evenness = Counter(widths).most_common(1)[0][1] / len(rows)
    cells = [cell for row in rows for cell in row]
    return round(evenness, 1), sum(map(is_number, cells)) / len(cells), evenness


def find_notation(rows: list[Row], options: DelimitedOptions) -> tuple[Notation, list[str]]:
    """A decimal comma is inferred only where it cannot be a delimiter and nothing has a point."""
    group = options.groupseparator or ""
    if options.decimalseparator or group:
        return Notation(options.decimalseparator or ("," if group == "." else "."), group), []
    if "," in (options.delimiters or ""):
        return _POINT, []
    columns = list(zip_longest(*rows, fillvalue=""))
    commas, points = _fractions(columns, ",", "."), _fractions(columns, ".", ",")
    if not _all_may_be_thousands(points):
        return _POINT, []
    if not _all_may_be_thousands(commas) or (commas and not points and options.delimiters == ";"):
        note = f'the comma in "{commas[0].strip()}" was read as a decimal mark'
        return _COMMA, [f"{note}; see decimalseparator() and groupseparator()"]
    if points and options.delimiters == ";":
        note = f'the period in "{points[0].strip()}" was read as a decimal mark'
        return _POINT, [f'{note}; if it marks thousands, use groupseparator(".")']
    return _POINT, []


def _fractions(columns: list[tuple[str, ...]], decimal: str, group: str) -> list[str]:
    """The numbers with this decimal mark, in the columns that are numeric if it is one."""
    notations = Notation(decimal, group), Notation(decimal, " ")
    return [
        cell
        for column in columns
        if decimal in "".join(column)
        and any(None not in map(notation.number, column) for notation in notations)
        for cell in column
        if decimal in cell and is_number(cell.replace(group, "").replace("\xa0", ""))
    ]


def _all_may_be_thousands(cells: list[str]) -> bool:
    return all(map(_MAY_BE_THOUSANDS.fullmatch, cells))


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not is_blank(row)]
