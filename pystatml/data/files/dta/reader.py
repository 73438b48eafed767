"""From a .dta file to a Dataset."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import takewhile

import numpy as np

from pystatml.data import labels, missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.files.code_pages import guess_note
from pystatml.data.files.dta.cells import Binary, unpack_numbers
from pystatml.data.files.dta.cursor import Cursor, until_zero
from pystatml.data.files.dta.layout import Layout
from pystatml.data.files.dta.library import library_columns
from pystatml.data.files.dta.records import Rows, count_of, packed_columns
from pystatml.data.files.dta.releases import ALIAS
from pystatml.data.files.imported import library_numbers
from pystatml.data.files.names import renaming_notes, repaired_names
from pystatml.data.files.opening import FilePath, reading_uncompressed
from pystatml.data.files.text import codec_name, decode_field, is_utf8
from pystatml.data.groups import is_sorted
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import PackedVariable, Variable
from pystatml.numerics.arrays import Column

# Reserved words pass, as they do in Stata when another program has written them.
_NAME = re.compile(r"[^\W\d]\w{0,31}")
_NUMBER_FORMAT = re.compile(r"%-?(\d{1,4}([.,]\d{1,3})?[efg]c?|21x|(t[cCdwmqhygb]|d).*)")
_STRING_FORMAT = re.compile(r"%[-~]?\d{0,4}s")
_OLD_MISSING_KEY = 2**31 - 1
_MOST_GUESSES_KEPT = 500


def read_dta(
    path: FilePath, *, encoding: str | None = None, notes: list[str] | None = None
) -> Dataset:
    """The whole file. Remarks for the user are added to `notes`."""
    with open_dta(path, encoding) as file:
        data = file.read()
    if notes is not None:
        notes += file.notes()
    return data


@contextmanager
def open_dta(path: FilePath, encoding: str | None = None) -> Iterator[DtaFile]:
    """`encoding` is that of a format before 118, or of what is not UTF-8 in a later one."""
    with reading_uncompressed(path) as file:
        yield DtaFile(Layout(Cursor(file, os.fspath(path))), encoding and codec_name(encoding))


class DtaFile:
    """An open file, of which any part can be read without memory for the rest."""

    def __init__(self, layout: Layout, encoding: str | None) -> None:
        self.layout = layout
        self.encoding = encoding
        self._guessed: list[bytes] = []
        self.stored_names = [self._text(name) for name in layout.names]
        self.names = repaired_names(self.stored_names, _NAME.fullmatch)
        self._places = {
            name: index for index, name in enumerate(self.names) if layout.kinds[index] != ALIAS
        }

    def outline(self) -> Dataset:
        """All but the values, which are read if they are asked for while the file is open."""

        def fetched(index: int, _: Column) -> Column:
            return self._variables([index], None)[index].values

        variables: dict[str, Variable] = {
            name: PackedVariable(
                np.empty(0), partial(fetched, i), self.layout.kinds[i], **self._description(i)
            )
            for name, i in self._places.items()
        }
        return self._dataset(self.layout.rows, variables)

    def read(self, names: Collection[str] | None = None, rows: Rows = None) -> Dataset:
        """These variables, in the file's order, and these rows; by default all."""
        wanted = sorted(
            map(self._places.__getitem__, set(self._places if names is None else names))
        )
        variables = {self.names[i]: held for i, held in self._variables(wanted, rows).items()}
        data = self._dataset(count_of(rows, self.layout), variables)
        # `by` would trust blindly the order that the file claims.
        if data.sorted_by and not is_sorted(data.columns(data.sorted_by)):
            data.sorted_by = ()
        return data

    def notes(self) -> list[str]:
        """On variables that were renamed or left out, and on the text that was read so far."""
        notes = renaming_notes(self.stored_names, self.names) + [
            f"alias variable {name} was left out: its values are in another frame"
            for name in self.names
            if name not in self._places
        ]
        return [*notes, guess_note(b"\n".join(self._guessed))] if self._guessed else notes

    def _dataset(self, rows: int, variables: dict[str, Variable]) -> Dataset:
        layout = self.layout
        data = Dataset(rows, variables)
        data.filename = layout.cursor.name
        data.label, data.timestamp = self._text(layout.label), self._text(layout.timestamp).strip()
        data.value_labels = {
            self._text(name): self._value_label(texts)
            for name, texts in layout.value_labels.items()
        }
        data.characteristics = self._characteristics(data)
        data.sorted_by = self._claimed_order(data)
        return data

    def _text(self, raw: bytes) -> str:
        if self.encoding and not self.layout.release.is_unicode:
            return decode_field(raw, self.encoding)
        if is_utf8(raw):
            return decode_field(raw)
        if not self.encoding and len(self._guessed) < _MOST_GUESSES_KEPT:
            self._guessed.append(raw)
        return decode_field(raw, self.encoding)

    def _variables(self, wanted: list[int], rows: Rows) -> dict[int, Variable]:
        layout = self.layout
        served = library_columns(layout, wanted, rows)
        packed = packed_columns(layout, [index for index in wanted if index not in served], rows)
        variables = {}
        for index in wanted:
            kind, description = layout.kinds[index], self._description(index)
            if index not in served:
                variable = self._packed(packed.pop(index), kind, description)
            elif storage.is_string_type(kind):
                variable = self._strings(served.pop(index), kind, description)
            else:
                variable = Variable(library_numbers(served.pop(index)), kind, **description)
            variables[index] = self._widened(variable)
        return variables

    def _description(self, index: int) -> dict[str, str]:
        layout = self.layout
        format = self._text(layout.formats[index])
        fitting = _STRING_FORMAT if storage.is_string_type(layout.kinds[index]) else _NUMBER_FORMAT
        return {
            "format": format if fitting.fullmatch(format) else "",
            "label": self._text(layout.labels[index]),
            "value_label": self._text(layout.value_label_names[index]),
        }

    def _packed(self, cells: Column, kind: str, description: dict[str, str]) -> Variable:
        if kind == "strL":
            return Variable(self._long_strings(cells), kind, **description)
        if not storage.is_string_type(kind):
            unpack = partial(unpack_numbers, kind=kind, release=self.layout.release)
            return PackedVariable(cells, unpack, kind, **description)
        if cells.view(np.uint8).max(initial=0) < 128:
            return PackedVariable(cells, _ascii_strings, kind, **description)
        return self._strings(cells.tolist(), kind, description)

    def _strings(self, cells: list[bytes], kind: str, description: dict[str, str]) -> Variable:
        """Text may need more bytes as UTF-8, so its type is only known once it is decoded."""
        texts = {raw: self._text(until_zero(raw)) for raw in dict.fromkeys(cells)}
        strings = storage.strings([texts[raw] for raw in cells])
        return Variable(strings, storage.promoted_type(kind, strings), **description)

    def _long_strings(self, pointers: Column) -> Column:
        texts = {pointer: self._long_string(pointer) for pointer in np.unique(pointers).tolist()}
        return _looked_up(pointers, texts)

    def _long_string(self, pointer: int) -> str:
        raw = self.layout.long_string(pointer)
        if pointer not in self.layout.binary_strings:
            return self._text(raw)
        text = Binary(decode_field(raw, None if is_utf8(raw) else self.encoding))
        text.raw = raw
        return text

    def _widened(self, variable: Variable) -> Variable:
        """Before `.a` to `.z`, integer types had room for 26 more numbers."""
        if self.layout.release.has_missing_codes or variable.kind not in storage.INTEGER_RANGES:
            return variable
        kind = storage.promoted_type(variable.kind, variable.values)
        return variable.with_values(variable.values, kind)

    def _value_label(self, texts: dict[int, bytes]) -> ValueLabel:
        label = {key: self._text(text) for key, text in texts.items()}
        if not self.layout.release.has_missing_codes and _OLD_MISSING_KEY in label:
            label[labels.key_of(missing.MISSING) or 0] = label.pop(_OLD_MISSING_KEY)
        return label

    def _characteristics(self, data: Dataset) -> dict[tuple[str, str], str]:
        renamed = zip(self.layout.names, self.names, strict=True)
        owners = {stored: name for stored, name in renamed if name in data} | {b"_dta": "_dta"}
        return {
            (owners[owner], self._text(name)): self._text(text)
            for (owner, name), text in self.layout.characteristics.items()
            if owner in owners
        }

    def _claimed_order(self, data: Dataset) -> tuple[str, ...]:
        """As far as its keys are among the variables."""
        keys = dict.fromkeys(self.layout.sort_keys)
        names = [self.names[key] if key < len(self.names) else "" for key in keys]
        return tuple(takewhile(data.__contains__, names))


def _ascii_strings(cells: Column) -> Column:
    return _looked_up(cells, {raw: until_zero(raw).decode() for raw in set(cells.tolist())})


def _looked_up(cells: Column, texts: dict[int, str] | dict[bytes, str]) -> Column:
    return storage.strings([texts[cell] for cell in cells.tolist()])
