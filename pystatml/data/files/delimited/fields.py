"""Splits text into rows of fields."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TypeAlias

from pystatml.data.files.delimited.options import PADDING, DelimitedOptions
from pystatml.data.files.imported import MISSING_WORDS
from pystatml.errors import StataError

Row: TypeAlias = list[str]

_MOST_QUOTED_LINES = 20
_NUMBER = re.compile(r"\s*[-+\u2212]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?\s*")


def split_rows(text: str, options: DelimitedOptions) -> Iterator[Row]:
    """Every row, blank ones too. `text` ends in a newline and the delimiters are settled."""
    delimiter = options.delimiters or ","
    if '"' not in text and len(delimiter) == 1 and not options.collapse:
        return (line[0][:-1].split(delimiter) for line in re.finditer(".*\n", text))
    return _quoted_rows(text, options)


def is_blank(row: Row) -> bool:
    return not any(map(str.strip, row))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    return cell.strip() not in MISSING_WORDS and not is_number(cell)


def extent(row: Row) -> int:
    """The number of fields up to the last one that holds anything."""
    count = len(row)
    while count and not row[count - 1].strip():
        count -= 1
    return count


def quoting_notes(rows: list[Row], options: DelimitedOptions) -> list[str]:
    """Two stray quotes can swallow the rows between them, so fields that span lines are told."""
    if options.bindquotes is not None:
        return []
    for number, row in enumerate(rows, 1):
        if (lines := "".join(row).count("\n") + 1) > _MOST_QUOTED_LINES:
            raise StataError(
                5101,
                f"a quote in row {number:,} is not closed for {lines:,} lines",
                "Use bindquotes(strict) if that is meant, or bindquotes(loose) if it is a stray.",
            )
    spanning = next((n for n, row in enumerate(rows, 1) if "\n" in "".join(row)), None)
    if spanning is None:
        return []
    return [f"quoted text in row {spanning:,} spans lines; bindquotes(loose) ends it with the line"]


def _quoted_rows(text: str, options: DelimitedOptions) -> Iterator[Row]:
    row: Row = []
    for found in _field_pattern(options).finditer(text):
        quoted, plain, newline = found.groups()
        if options.stripquotes == "yes":
            row.append((quoted or plain).replace('"', ""))
        elif quoted and options.stripquotes == "default":
            row.append(quoted[1:-1].replace('""', '"'))
        else:
            row.append(quoted or plain)
        if newline:
            yield row
            row = []


def _field_pattern(options: DelimitedOptions) -> re.Pattern[str]:
    """A field and what ends it. Quotes bind only where they enclose the whole field."""
    marks = re.escape(options.delimiters or ",")
    delimiter = f"(?:{marks})" if options.asstring else f"[{marks}]"
    plain = f"(?:(?!{marks}).)*" if options.asstring else f"[^{marks}\n]*"
    inside = {"loose": '[^"\n]*', "nobind": f'(?:(?!{delimiter})[^"\n])*'}.get(
        options.bindquotes or "strict", '[^"]*'
    )
    padding = "" if set(PADDING) & set(options.delimiters or "") else f"[{PADDING}]*"
    field = f'(?:{padding}("{inside}(?:""{inside})*"){padding}|({plain}))'
    if not options.collapse:
        return re.compile(f"{field}(?:(\n)|{delimiter})")
    return re.compile(f"{delimiter}*{field}(?:{delimiter}*(\n)|{delimiter}+)")
