"""Tells the row of names from the titles above it and the data below it."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise, zip_longest

from pystatml.data.files.delimited.fields import Row, extent, is_blank, is_number, is_text

_YEAR = re.compile(r"\s*(1[5-9]|2[01])\d\d\s*")
_NAME = re.compile(r"\s*[^\W\d][\w.]*\s*")
_TITLE_WORDS = re.compile(
    r"^#|: |\d[-/.]\d+[-/.]\d|\b(source|table|title|report|survey|export|updated|created)",
    re.IGNORECASE,
)
_MOST_WIDE_TITLES = 10


def find_header(head: list[Row]) -> tuple[int, list[str]]:
    """The number of the row of names, or 0 if there is none, and notes on a doubtful choice."""
    numbers = [number for number, row in enumerate(head, 1) if not is_blank(row)]
    rows = [head[number - 1] for number in numbers]
    if not rows:
        return 0, []
    titles = _count_narrow_titles(rows)
    titles += _count_wide_titles(rows[titles:], numbers[titles:])
    if titles:
        number = numbers[titles]
        return number, [f"names were taken from row {number}, below a title; see varnames()"]
    if _heads_numbers(rows):
        return numbers[0], []
    if _is_row_of_years(rows) or _may_head_text(rows):
        return numbers[0], ["the first row was taken as names; varnames(nonames) reads it as data"]
    if not any(map(is_text, rows[0])):
        return 0, []
    return 0, [f"row {numbers[0]} was read as data; varnames({numbers[0]}) takes it as names"]


def _count_narrow_titles(rows: list[Row]) -> int:
    """The rows, narrower than the table, that stand above a row of names."""
    usual = Counter(map(extent, reversed(rows))).most_common(1)[0][0]
    count = next(index for index, row in enumerate(rows) if extent(row) >= usual)
    table = rows[count:]
    if _heads_numbers(table) or _is_row_of_years(table):
        return count
    return count if all(extent(row) == 1 for row in rows[:count]) and _may_head_text(table) else 0


def _count_wide_titles(rows: list[Row], numbers: list[int]) -> int:
    """The rows that are as wide as the table, but stand above a row that is more like names."""
    titles = 0
    for count in range(1, min(len(rows) - 1, _MOST_WIDE_TITLES)):
        above, table = rows[:count], rows[count:]
        if not any(map(is_text, above[-1])):
            break
        if _is_surely_names(table):
            is_set_off = numbers[count] > numbers[count - 1] + 1
            if all(_reads_as_title(row, table, is_set_off) for row in above):
                titles = count
    return titles


def _is_surely_names(rows: list[Row]) -> bool:
    """Whether the first row has a word above every numeric column, and nothing twice."""
    names = rows[0][: extent(rows[0])]
    if any(map(is_number, names)):
        return _is_row_of_years(rows)
    tops = _tops_of_numbers(rows)
    are_words = bool(tops) and all(is_text(top) and top.strip()[0].isalpha() for top in tops)
    return are_words and len(set(names)) == len(names)


def _reads_as_title(row: Row, table: list[Row], is_set_off: bool) -> bool:
    """A row of names above one of units, or above a row of data with a word in it, does not."""
    names, cells = table[0][: extent(table[0])], row[: extent(row)]
    if all(map(_NAME.fullmatch, cells)) and not _is_row_of_years(table):
        return len(cells) < len(names) or (is_set_off and all(map(_NAME.fullmatch, names)))
    is_prose = any(cell.startswith(" ") for cell in cells) and not any(
        name.startswith(" ") for name in names
    )
    has_gaps = sum(map(is_text, cells)) < sum(map(is_text, names))
    is_wordier = all(map(_NAME.fullmatch, names)) and len(_tops_of_numbers(table)) > 1
    is_worded = any(map(_TITLE_WORDS.search, cells))
    return is_set_off or is_prose or has_gaps or is_wordier or is_worded


def _tops_of_numbers(rows: list[Row]) -> list[str]:
    """The first row's cells in the columns that are mostly numeric below it."""
    return [
        top
        for top, *below in zip_longest(*rows, fillvalue="")
        if (numbers := sum(map(is_number, below)))
        and (2 * numbers >= len(below) or numbers >= sum(map(is_text, below)))
    ]


def _heads_numbers(rows: list[Row]) -> bool:
    """Whether the first row has words above numbers, and mostly so."""
    tops = _tops_of_numbers(rows)
    # Years can be names, but hardly other numbers.
    against = sum(is_number(top) and not re.fullmatch(r"\s*\d{4}\s*", top) for top in tops)
    return 2 * sum(map(is_text, tops)) > against


def _is_row_of_years(rows: list[Row]) -> bool:
    """Whether the first row's numbers are years in order, above values that are not all years."""
    places = [place for place, cell in enumerate(rows[0]) if is_number(cell)]
    if len(places) < 2 or not all(_YEAR.fullmatch(rows[0][place]) for place in places):
        return False
    steps = [b - a for a, b in pairwise(int(rows[0][place]) for place in places)]
    below = [[row[place] for row in rows[1:] if place < len(row)] for place in places]
    return (
        len(rows) > 1
        and (all(0 < step <= 50 for step in steps) or all(-50 <= step < 0 for step in steps))
        and not any(column and all(map(_YEAR.fullmatch, column)) for column in below)
    )


def _may_head_text(rows: list[Row]) -> bool:
    columns = list(zip_longest(*rows, fillvalue=""))
    return all(not is_number(top) and not (top and top in below) for top, *below in columns)


def lacks_first_name(rows: list[Row], has_quoted_labels: bool, delimiters: str) -> bool:
    """Whether these rows are as R's write.table leaves them: labelled, under no name for that.

    A delimiter inside a value would also make rows too long, so all but tabs need more evidence.
    """
    if len(rows) < 2 or any(len(row) != len(rows[0]) + 1 for row in rows[1:]):
        return False
    labels = [row[0] for row in rows[1:]]
    if not all(map(is_text, rows[0])) or len(set(labels)) < len(labels):
        return False
    if not any(row[-1].strip() for row in rows[1:]):  # only a delimiter at the end
        return False
    are_numbers = all(map(str.isdecimal, labels))
    if "," in delimiters:
        return has_quoted_labels and are_numbers
    return has_quoted_labels or are_numbers or delimiters == "\t"
