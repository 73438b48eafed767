"""What the readers of other programs' files return, and how their columns become variables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pystatml.data import missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.numerics import columns
from pystatml.numerics.arrays import Floats

LARGEST_EXACT_INTEGER = 2**53
# How R, pandas, databases and spreadsheets write a missing number.
FOREIGN_MISSING = ("", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", "#N/A", "#NULL!")
MISSING_WORDS = dict.fromkeys(FOREIGN_MISSING, missing.MISSING) | missing.BY_NAME
# Dates are text in Stata too, so nobody expects numbers of them.
_STARTS_LIKE_A_NUMBER = re.compile(r"\0[^\w\0]*(?!\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d,]))\d")
_TOTAL = re.compile(r"\s*(grand )?(totals?|sum|summe|gesamt):?\s*", re.IGNORECASE)
_FOOTNOTE = re.compile(r": |^\W*(source|note)s?\b", re.IGNORECASE)
_BLANKS = " \xa0\u202f"


class Imported(NamedTuple):
    """The data, and remarks that the user should see, each a sentence without "note:"."""

    data: Dataset
    notes: list[str]


class Notation(NamedTuple):
    """How numbers are written."""

    decimal: str = "."
    group: str = ""

    def number(self, cell: str) -> float | None:
        """The cell's number or missing value; None if it is neither."""
        cell = cell.strip()
        if cell in MISSING_WORDS:
            return MISSING_WORDS[cell]
        pattern, to_python = _grammar(self)
        if not pattern.fullmatch(cell):
            return None
        value = float(cell if self == _PLAIN and cell.isascii() else cell.translate(to_python))
        return value if abs(value) < missing.FIRST_MISSING else None

    def is_number(self, cell: str) -> bool:
        """Missing values don't count."""
        value = self.number(cell)
        return value is not None and value == value


_PLAIN = Notation()


@cache
def _grammar(notation: Notation) -> tuple[re.Pattern[str], dict[int, str]]:
    point, groups = (
        re.escape(notation.decimal),
        _BLANKS if notation.group == " " else notation.group,
    )
    group = groups and f"[{re.escape(groups)}]"
    whole = rf"(?:\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d+)" if group else r"\d+"
    pattern = rf"[-+\u2212]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    marks = {"\u2212": "-", **dict.fromkeys(groups, ""), notation.decimal: "."}
    return re.compile(pattern, re.ASCII), {ord(old): new for old, new in marks.items()}


def numeric_variable(values: Floats, fractions: str = "double") -> Variable:
    """Whole numbers get the narrowest type that keeps them exact, others the type `fractions`."""
    values = np.ascontiguousarray(values)
    least, greatest, is_whole = columns.survey(values)
    if is_whole:
        return Variable(values, storage.promoted_type("byte", values))
    if fractions == "double":
        return Variable(values, fractions)
    tiny = np.finfo(np.float32).tiny
    has_tiny = least < tiny and values[(values < tiny) & (values > -tiny)].any()
    fits_float = not has_tiny and max(-least, greatest) <= storage.LARGEST_FLOAT
    return Variable.of(values, fractions if fits_float else "double")


def library_numbers(cells: Sequence[float | str | None]) -> Floats:
    """From pyreadstat's cells, in which None is missing and a letter stands for `.a` to `.z`."""
    has_letters = str in set(map(type, cells))
    plain = [None if type(cell) is str else cell for cell in cells] if has_letters else cells
    values = np.array(plain, dtype=np.float64)
    absent = ~((values < missing.FIRST_MISSING) & (values > -np.inf))
    values[absent] = missing.MISSING
    for row in np.flatnonzero(absent).tolist() if has_letters else ():
        values[row] = missing.BY_NAME.get(f".{cells[row]}".lower(), missing.MISSING)
    return values


def string_variable(cells: Sequence[str]) -> Variable:
    return Variable.of(np.fromiter(cells, object, len(cells)))


def resembles_numbers(cells: Iterable[str]) -> bool:
    """Whether a user may have expected this text column to be numeric."""
    return _STARTS_LIKE_A_NUMBER.search("\0" + "\0".join(cells)) is not None


def total_notes(data: Dataset) -> list[str]:
    """A spreadsheet's last row often is a total or a footnote, and would pass for data."""
    first = next(iter(data.variables.values()), None)
    if first is None or data.rows < 2 or not first.is_string:
        return []
    label = first.values[-1]
    if _FOOTNOTE.search(label) and _has_only_a_label(data):
        return [f"the last row, {shown(label)}, looks like a footnote; rowrange() leaves it out"]
    if not _TOTAL.fullmatch(label) or label in first.values[:-1]:
        return []
    return [f"the last row, {shown(label)}, was read as an observation; drop in l removes it"]


def _has_only_a_label(data: Dataset) -> bool:
    """In the last row."""
    cells = [variable.values[-1] for variable in data.variables.values()][1:]
    return bool(cells) and all(cell == "" or cell != cell for cell in cells)


def stopped_by(name: str, cell: str, row: int) -> str:
    return f"{name} was read as text: {shown(cell)} in observation {row + 1:,} is not a number"


def shown(cell: str) -> str:
    return f'"{cell if len(cell) <= 40 else cell[:37] + "..."}"'
