"""Tells the delimiter, the row of names and the decimal mark from the first rows of a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, zip_longest

from pystatml.data.files.delimited.fields import Row, extent, is_blank, split_rows
from pystatml.data.files.delimited.options import WHITESPACE, DelimitedOptions
from pystatml.data.files.imported import MISSING_WORDS, Notation
from pystatml.errors import StataError

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ROWS_FOR_DELIMITER = 100
_POINT, _COMMA = Notation("."), Notation(",")
_MAY_BE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*")


def with_delimiter(text: str, options: DelimitedOptions) -> DelimitedOptions:
    """The options, with the delimiter that gives the most even rows and the most numbers."""
    if options.delimiters:
        return options
    if declared := re.match(r'"?sep=([^"\n])"?\n', text):  # Excel's convention
        return replace(options, delimiters=declared[1])
    scores = {mark: _score(text, replace(options, delimiters=mark)) for mark in _DELIMITERS}
    first, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if not any(scores[first]):
        spaced = replace(options, delimiters=WHITESPACE, collapse=True)
        _, numeric_share, evenness = _score(text, spaced)
        return spaced if evenness == 1 and numeric_share > 0.3 else replace(options, delimiters=",")
    if scores[first] == scores[second] and first != "\t":
        raise StataError(
            198,
            f"the fields may be separated by {_DELIMITERS[first]} or by {_DELIMITERS[second]}",
            f'Say which with delimiters("{first}") or delimiters("{second}").',
        )
    return replace(options, delimiters=first)


def _score(text: str, options: DelimitedOptions) -> tuple[float, float, float]:
    rows = _filled(islice(split_rows(text, options), _ROWS_FOR_DELIMITER))
    widths = [len(row) for row in rows if len(row) > 1]
    # A title or a ragged end may lack the delimiter, but not most of the file.
    if not widths or (2 * len(widths) < len(rows) and len(rows[0]) == 1):
        return 0, 0, 0
    evenness = Counter(widths).most_common(1)[0][1] / len(rows)
    cells = [cell for row in rows for cell in row]
    return round(evenness, 1), sum(map(_is_number, cells)) / len(cells), evenness


def find_header(head: list[Row]) -> tuple[int, list[str]]:
    """The number of the row of names, or 0 if there is none, and notes on a doubtful choice."""
    numbers = [number for number, row in enumerate(head, 1) if not is_blank(row)]
    rows = _filled(head)
    if not rows:
        return 0, []
    titles = _count_titles(rows)
    if titles:
        number = numbers[titles]
        return number, [f"names were taken from row {number}, below a title; see varnames()"]
    if _heads_numbers(rows):
        return numbers[0], []
    if _may_head_text(rows):
        return numbers[0], ["the first row was taken as names; varnames(nonames) reads it as data"]
    has_text = any(map(_is_text, rows[0]))
    if not has_text:
        return 0, []
    return 0, [f"row {numbers[0]} was read as data; varnames({numbers[0]}) takes it as names"]


def _count_titles(rows: list[Row]) -> int:
    """Titles are the rows, narrower than the table, that stand above a row of names."""
    usual = Counter(map(extent, reversed(rows))).most_common(1)[0][0]
    count = next(index for index, row in enumerate(rows) if extent(row) >= usual)
    table = rows[count:]
    if _heads_numbers(table):
        return count
    return count if all(extent(row) == 1 for row in rows[:count]) and _may_head_text(table) else 0


def _heads_numbers(rows: list[Row]) -> bool:
    """Whether the first row has words above numbers, and mostly so."""
    votes = 0
    for top, *below in zip_longest(*rows, fillvalue=""):
        numbers = sum(map(_is_number, below))
        if numbers and numbers >= sum(map(_is_text, below)):
            # Years can be names, but hardly other numbers.
            votes += 2 * _is_text(top) - (_is_number(top) and not re.fullmatch(r"\s*\d{4}\s*", top))
    return votes > 0


def _may_head_text(rows: list[Row]) -> bool:
    columns = list(zip_longest(*rows, fillvalue=""))
    return all(not _is_number(top) and not (top and top in below) for top, *below in columns)


def find_notation(rows: list[Row], options: DelimitedOptions) -> tuple[Notation, list[str]]:
    """A decimal comma is inferred only where it cannot be a delimiter and nothing has a point."""
    group = options.groupseparator or ""
    if options.decimalseparator or group:
        return Notation(options.decimalseparator or ("," if group == "." else "."), group), []
    columns = list(zip_longest(*rows, fillvalue=""))
    commas, points = (_fractions(columns, notation) for notation in (_COMMA, _POINT))
    if "," in (options.delimiters or "") or not _all_may_be_thousands(points):
        return _POINT, []
    if not _all_may_be_thousands(commas) or (commas and not points and options.delimiters == ";"):
        note = f'the comma in "{commas[0].strip()}" was read as a decimal mark'
        return _COMMA, [f"{note}; see decimalseparator() and groupseparator()"]
    if points and options.delimiters == ";":
        note = f'the period in "{points[0].strip()}" was read as a decimal mark'
        return _POINT, [f'{note}; if it marks thousands, use groupseparator(".")']
    return _POINT, []


def _fractions(columns: list[tuple[str, ...]], notation: Notation) -> list[str]:
    """The numbers with a decimal mark, in the columns that are numeric in this notation."""
    return [
        cell
        for column in columns
        if all(notation.number(cell) is not None for cell in column)
        for cell in column
        if notation.decimal in cell and notation.is_number(cell)
    ]


def _all_may_be_thousands(cells: list[str]) -> bool:
    return all(map(_MAY_BE_THOUSANDS.fullmatch, cells))


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not is_blank(row)]


def _is_number(cell: str) -> bool:
    return _POINT.is_number(cell) or _COMMA.is_number(cell)


def _is_text(cell: str) -> bool:
    return cell.strip() not in MISSING_WORDS and not _is_number(cell)
