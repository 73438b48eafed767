"""Free-format text, as `infile` reads it: a stream of values in which lines mean nothing."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pystatml.data import storage
from pystatml.data.dataset import Dataset
from pystatml.data.files.cures import conversion
from pystatml.data.files.imported import Imported, Notation, shown
from pystatml.data.files.opening import FilePath
from pystatml.data.files.text import read_data_text
from pystatml.data.labels import ValueLabel, value_of
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column

# A quoted value, a bare one, or the nothing between two commas.
_VALUE = re.compile(r""""([^"\n]*)"|'([^'\n]*)'(?![^\s,])|([^\s,]+)|,(?=[ \t]*,)""")
_MAY_BE_DECIMAL_COMMA = re.compile(
    r"(?<!\S)-?\d+,\d+(?=[ \t]+[^\s,])|(?<=[^\s,][ \t])-?\d+,\d+(?!\S)"
)
# A title, a decimal comma or an empty cell.
_UPSETS_TABS = re.compile(r"\A[^\t]*\n|\d,\d|\t\t|^\t|\t$", re.MULTILINE)
_WORDS_BETWEEN_TABS = re.compile(
    r"(?:^|\t)([^\W\d][^\s\"',]* +[^\W\d][^\t\n\"']*)(?=\t|$)", re.MULTILINE
)
# Three digits after the comma may be thousands, and are not guessed at.
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9]\d{0,2},\d{3}$)\d*,\d+(?:[eE][-+]?\d+)?")
_SINGLE_QUOTED = re.compile(r"^'(.*)'$")
_LONGEST_TITLE = 5
_MOST_REPORTS = 20


class Field(NamedTuple):
    """A variable to read, as in `str8 name` or `int sex:sexlabel`."""

    name: str
    kind: str = "float"
    value_label: str = ""


SKIP = Field("_skip")


def read_infile(
    path: FilePath,
    fields: Sequence[Field],
    *,
    automatic: bool = False,
    byvariable: int | None = None,
    value_labels: dict[str, ValueLabel] | None = None,
    encoding: str | None = None,
) -> Imported:
    """A word read for a labelled field is looked up in `value_labels`, or with `automatic` added.

    With `byvariable`, the file has that many values of the first variable, then of the next.
    """
    if all(field == SKIP for field in fields):
        raise StataError(100, "varlist required")
    text, notes = read_data_text(path, encoding)
    count = len(fields)
    cells = (None if byvariable else _cells_of_table(text, fields, notes)) or _split(text, notes)
    if len(cells) % count:
        _note_title(text, count, len(cells), notes)
    data = Dataset(-(-len(cells) // count) if byvariable is None else byvariable)
    data.require_room(data.rows, count)
    data.value_labels = dict(value_labels or {})
    reader = _FieldReader(data, automatic)
    for index, field in enumerate(fields):
        if field != SKIP:
            column = cells[index::count] if byvariable is None else cells[index * data.rows :]
            data.add(field.name, reader.variable(field, (column + [""] * data.rows)[: data.rows]))
    notes += reader.notes()
    if len(cells) != data.rows * count:
        notes.append(
            f"eof not at end of obs: the file has {len(cells):,} values for {count} fields"
        )
    return Imported(data, notes)


def _cells_of_table(text: str, fields: Sequence[Field], notes: list[str]) -> list[str] | None:
    """Those of a spreadsheet's export, with one cell for each field in every line.

    As free format, its semicolons, decimal commas and empty cells would shift the values.
    """
    count = len(fields)
    mark = ";" if ";" in text else "\t"
    if count < 2 or mark not in text or (mark == "\t" and not _UPSETS_TABS.search(text)):
        return None
    lines = [line for line in text.split("\n") if line.strip(f" {mark}")]
    top = next((place for place, line in enumerate(lines) if _is_row(line, mark, fields)), None)
    if top is None or top > _LONGEST_TITLE or any(_may_be_data(x, fields) for x in lines[:top]):
        return None
    try:
        rows = list(csv.reader(lines[top:], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        return None
    if any(len(row) != count for row in rows):
        return None
    title = ", below a title that was skipped" if top else ""
    notes.append(f"read as a table with {'semicolons' if mark == ';' else 'tabs'}{title}")
    cells = (_SINGLE_QUOTED.sub(r"\1", cell.strip()) for row in rows for cell in row)
    return [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]


def _is_row(line: str, mark: str, fields: Sequence[Field]) -> bool:
    """A spreadsheet pads a title with empty cells, to the width of the table."""
    is_title = mark not in line.rstrip(f" {mark}") and not _may_be_data(line, fields)
    return line.count(mark) >= len(fields) - 1 and not is_title


def _may_be_data(line: str, fields: Sequence[Field]) -> bool:
    """A title has a word where a number belongs."""
    return all(
        Notation().number(cell) is not None
        or storage.is_string_type(field.kind)
        or field.value_label
        or field == SKIP
        for cell, field in zip(_split(line, []), cycle(fields))
    )


def _note_title(text: str, count: int, total: int, notes: list[str]) -> None:
    first = len(_VALUE.findall(text.lstrip().partition("\n")[0]))
    if first < total and (total - first) % count == 0:
        notes.append("the first line does not fit the fields; if it is a title, it shifts them all")


def _split(text: str, notes: list[str]) -> list[str]:
    if "," in text and (found := _MAY_BE_DECIMAL_COMMA.search(text)):
        notes.append(
            f"{shown(found[0])} was read as two values; for decimal commas use import delimited"
        )
    if re.search(r"\S\t\t+\S|\n\t\S", text):
        notes.append("empty cells between tabs were skipped; import delimited keeps them")
    if "\t" in text and (found := _WORDS_BETWEEN_TABS.search(text)):
        notes.append(f"{shown(found[1])} was cut at its blanks; import delimited keeps it whole")
    if not re.search("[,\"']", text):
        return text.split()
    return list(map("".join, _VALUE.findall(text)))


class _FieldReader:
    def __init__(self, data: Dataset, automatic: bool) -> None:
        self.data = data
        self.automatic = automatic
        self.unreadable: list[tuple[int, str, str]] = []
        self.altered: list[str] = []

    def variable(self, field: Field, cells: list[str]) -> Variable:
        is_string = storage.is_string_type(field.kind)
        values = storage.strings(cells) if is_string else self._numbers(field, cells)
        variable = Variable.of(values, field.kind).described(value_label=field.value_label)
        changed = (variable.values != values) & (values == values)
        if field.kind == "float":
            changed &= np.isnan(variable.values) | (values == np.rint(values))
        if changed.any():
            row = int(changed.argmax())
            self.altered.append(
                f"{changed.sum():,} of the values of {field.name} did not fit {field.kind}, the "
                f"first being {shown(cells[row])} in observation {row + 1:,}"
            )
        return variable

    def notes(self) -> list[str]:
        first = sorted(self.unreadable, key=lambda report: report[0])[:_MOST_REPORTS]
        notes = [
            f"'{cell[:40]}' cannot be read as a number for {name}[{row + 1}]"
            for row, name, cell in first
        ]
        if more := len(self.unreadable) - len(first):
            notes.append(f"{more:,} more values cannot be read as numbers")
        for name, cell in {name: cell for _, name, cell in reversed(first)}.items():
            if commands := conversion(cell, name):
                notes.append(f"to keep values such as '{cell}', read str20 {name}; then {commands}")
        return notes + self.altered

    def _numbers(self, field: Field, cells: list[str]) -> Column:
        notation = Notation()
        read = {cell: notation.number(cell) for cell in dict.fromkeys(cells)}
        words = [cell for cell, value in read.items() if value is None]
        if field.value_label:
            read |= self._labelled(field.value_label, words)
        if words:
            self.unreadable += [
                (row, field.name, cell) for row, cell in enumerate(cells) if read[cell] is None
            ]
        return np.array([read[cell] for cell in cells], dtype=np.float64)

    def _labelled(self, name: str, words: list[str]) -> dict[str, float]:
        label = self.data.value_labels.get(name, {})
        keys = {text: key for key, text in label.items()}
        if self.automatic and (new := [word for word in words if word not in keys]):
            highest = max((key for key in label if value_of(key) == key), default=0)
            added = dict(enumerate(new, highest + 1))
            self.data.value_labels[name] = {**label, **added}
            keys |= {word: key for key, word in added.items()}
        return {word: value_of(keys[word]) for word in words if word in keys}
