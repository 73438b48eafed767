"""The quick way through a large, regular file: a compiled splitter.

It gives up on anything unusual, and the general reader, which can name the cause, takes over.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from pystatml.data.files.delimited.options import DelimitedOptions
from pystatml.data.files.imported import Notation
from pystatml.numerics.arrays import Floats
from pystatml.numerics.delimited import count_lines, split_columns
from pystatml.numerics.memory import require_memory

# Below this many characters, the general reader is done before the splitter is loaded.
SMALLEST_BULK = 10_000
_SIMPLE_MARKS = re.compile(r"[\t !#-*,./:-@\[-`{-~]+")


class Bulk(NamedTuple):
    #: Numbers where all cells are plain ones, and else the cells.
    columns: list[Floats | list[str]]
    blank_rows: int


def bulk_columns(
    text: str, skipped: int, is_text: list[bool], notation: Notation, options: DelimitedOptions
) -> Bulk | None:
    """The rows after the first `skipped`, which are as wide as `is_text` is long."""
    start = _start_of_row(text, skipped) if _is_suitable(text, notation, options) else None
    if start is None:
        return None
    lines = count_lines(text, start)
    lines = min(lines, (options.rowrange[1] or skipped + lines) - skipped)
    if lines < 1:
        return None
    require_memory(8.0 * lines * len(is_text), "The file", "Read a part of it with rowrange().")
    marks = options.delimiters or ",", options.collapse, notation.decimal
    while columns := split_columns(text, start, lines, is_text, *marks, notation.number):
        found = [column for column in columns if column is not None]
        if len(found) == len(columns):
            return Bulk(found, lines - len(found[0])) if len(found[0]) else None
        is_text = [column is None or isinstance(column, list) for column in columns]
    return None


def _is_suitable(text: str, notation: Notation, options: DelimitedOptions) -> bool:
    delimiters = options.delimiters or ","
    return (
        len(text) >= SMALLEST_BULK
        and notation.decimal in ".,"
        and _SIMPLE_MARKS.fullmatch(delimiters) is not None
        and notation.decimal not in delimiters
        and not (options.asstring and len(delimiters) > 1)
        and options.bindquotes != "nobind"
        and options.stripquotes == "default"
    )


def _start_of_row(text: str, row: int) -> int | None:
    """None if there is no such row, or if one above it may take more than one line."""
    start = 0
    for _ in range(row):
        end = text.find("\n", start)
        if end < 0 or text.count('"', start, end) % 2:
            return None
        start = end + 1
    return start
