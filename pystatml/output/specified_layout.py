"""The layout of `matlist` under cspec() and rspec(), which set out each column and each rule."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from pystatml.data.matrix import Matrix
from pystatml.errors import conformability_error, invalid_option
from pystatml.output.formats import abbreviated, format_width, formatted

_SEPARATOR = re.compile(r"(?:o(\d{1,3}))?\s*([&|])\s*(?:o(\d{1,3}))?")
_COLUMN = re.compile(r"\s*((?:(?:[stbiLRC]|w\d{1,3})\s*)*)(%[^\s&|]+)\s*")


class _Column(NamedTuple):
    format: str
    width: int
    #: "<", "^" or ">".
    alignment: str


def _parsed(text: str) -> tuple[list[str], list[_Column]]:
    """The separators with their blanks, and the columns between them."""
    parts, columns = _SEPARATOR.split(text.strip()), []
    if parts[0] or parts[-1] or len(parts) < 9:
        raise invalid_option("cspec", "Give formats, with & or | before, between and after them.")
    for part in parts[4:-1:4]:
        if not (found := _COLUMN.fullmatch(part)):
            raise invalid_option("cspec", f"{part.strip()} does not describe a column.")
        wanted, format = re.search(r"w(\d+)", found[1]), found[2]
        marks = (found[1] + format[1]).replace("-", "L").replace("~", "C")
        alignment = "<" if "L" in marks else "^" if "C" in marks else ">"
        columns.append(
            _Column(format, int(wanted[1]) if wanted else format_width(format), alignment)
        )
    separators = [
        " " * int(before or place > 0)
        + bar.replace("&", "")
        + " " * int(after or place < len(columns))
        for place, (before, bar, after) in enumerate(
            zip(parts[1::4], parts[2::4], parts[3::4], strict=True)
        )
    ]
    return separators, columns


def specified(matrix: Matrix, cspec: str, rspec: str, corner: str, names: str) -> Iterator[str]:
    """`names` is "rows", "columns", "all" or "none"."""
    separators, columns = _parsed(cspec)
    has_stub, count = names in ("rows", "all"), len(matrix.cols)
    if len(columns) != count + has_stub:
        raise conformability_error(f"cspec() must describe {count + has_stub} columns.")
    rows = [[corner, *(name.name for name in matrix.cols)]] if names in ("columns", "all") else []
    for name, values in zip(matrix.rows, matrix.values.tolist(), strict=True):
        pairs = zip(values, columns[-count:], strict=True)
        rows.append(
            [str(name), *(formatted(value, column.format).strip() for value, column in pairs)]
        )
    if len(rules := rspec.replace(" ", "")) != len(rows) + 1 or set(rules) - set("&|-"):
        raise conformability_error(f"rspec() must have {len(rows) + 1} of the marks &, | and -.")
    blank = _line([""] * len(columns), separators, columns)
    for place, mark in enumerate(rules):
        if mark != "&":
            inner = blank[1:-1].replace("|", "+" if 0 < place < len(rows) else "-")
            ends = [
                end if 0 < place < len(rows) else end.replace("|", "+")
                for end in (blank[0], blank[-1])
            ]
            yield (ends[0] + inner + ends[1]).replace(" ", "-")
        if place < len(rows):
            yield _line(rows[place][-len(columns) :], separators, columns)


def _line(cells: list[str], separators: list[str], columns: list[_Column]) -> str:
    texts = []
    for cell, (_, width, alignment) in zip(cells, columns, strict=True):
        text = abbreviated(cell, width) if cell[:1].isalpha() else cell  # a number is never cut
        texts.append(f"{text:{alignment}{width}}")
    return "".join(map(str.__add__, separators, [*texts, ""]))
