"""From a .dta file to a Dataset."""

from __future__ import annotations

import os
import re
from functools import partial

import numpy as np

from pystatml.data import labels, missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.files.dta import values
from pystatml.data.files.dta.cells import Binary, unpack_numbers
from pystatml.data.files.dta.cursor import Cursor, until_zero
from pystatml.data.files.dta.layout import Layout
from pystatml.data.files.dta.releases import ALIAS
from pystatml.data.files.names import renaming_notes, repaired_names
from pystatml.data.files.opening import FilePath, reading, uncompressed
from pystatml.data.files.text import codec_name, decode_field
from pystatml.data.groups import is_sorted
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import PackedVariable, Variable
from pystatml.numerics.arrays import Column

# Reserved words pass, as they do in Stata when another program has written them.
_NAME = re.compile(r"[^\W\d]\w{0,31}")
_NUMBER_FORMAT = re.compile(r"%-?(\d{1,4}([.,]\d{1,3})?[efg]c?|21x|(t[cCdwmqhygb]|d).*)")
_STRING_FORMAT = re.compile(r"%[-~]?\d{0,4}s")
_OLD_MISSING_KEY = 2**31 - 1


def read_dta(
    path: FilePath, *, encoding: str | None = None, notes: list[str] | None = None
) -> Dataset:
    """`encoding` is that of a format before 118, or of what is not UTF-8 in a later one.

    Remarks for the user, on variables that were renamed or left out, are added to `notes`.
    """
    with reading(path) as file:
        layout = Layout(Cursor(uncompressed(file, path), os.fspath(path)))
        reader = _Reader(layout, encoding and codec_name(encoding))
        data = reader.dataset()
    data.filename = os.fspath(path)
    if notes is not None:
        notes += reader.notes()
    return data


class _Reader:
    def __init__(self, layout: Layout, encoding: str | None) -> None:
        self.layout = layout
        self.encoding = encoding
        self.stored_names = [self._text(name) for name in layout.names]
        self.names = repaired_names(self.stored_names, _NAME.fullmatch)

    def dataset(self) -> Dataset:
        layout = self.layout
        data = Dataset(layout.rows, self._variables())
        data.label, data.timestamp = self._text(layout.label), self._text(layout.timestamp).strip()
        data.value_labels = {
            self._text(name): self._value_label(texts)
            for name, texts in layout.value_labels.items()
        }
        data.characteristics = self._characteristics(data)
        data.sorted_by = self._sort_order(data)
        return data

    def notes(self) -> list[str]:
        kinds = zip(self.names, self.layout.kinds, strict=True)
        return renaming_notes(self.stored_names, self.names) + [
            f"alias variable {name} was left out: its values are in another frame"
            for name, kind in kinds
            if kind == ALIAS
        ]

    def _text(self, raw: bytes) -> str:
        if self.encoding and self.layout.release.is_unicode:
            is_utf8 = raw.decode(errors="ignore").encode() == raw
            return decode_field(raw, None if is_utf8 else self.encoding)
        return decode_field(raw, self.encoding)

    def _variables(self) -> dict[str, Variable]:
        layout = self.layout
        stored = [index for index, kind in enumerate(layout.kinds) if kind != ALIAS]
        numbers = values.library_numbers(layout) if values.suits_library(layout) else {}
        packed = values.packed_columns(layout, [index for index in stored if index not in numbers])
        variables = {}
        for index in stored:
            kind, description = layout.kinds[index], self._description(index)
            if index in numbers:
                variable = Variable(numbers[index], kind, **description)
            else:
                variable = self._packed(packed.pop(index), kind, description)
            variables[self.names[index]] = self._widened(variable)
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
        # Other text may need more bytes as UTF-8, so its type is only known once it is decoded.
        texts = {raw: self._text(until_zero(raw)) for raw in set(cells.tolist())}
        strings = _looked_up(cells, texts)
        return Variable(strings, storage.promoted_type(kind, strings), **description)

    def _long_strings(self, pointers: Column) -> Column:
        try:
            texts = {pointer: self._long_string(pointer) for pointer in set(pointers.tolist())}
        except KeyError:
            reason = "An observation refers to a long string that is not in the file."
            raise self.layout.cursor.corrupt(reason) from None
        return _looked_up(pointers, texts)

    def _long_string(self, pointer: int) -> str:
        raw = self.layout.long_strings[pointer]
        if pointer not in self.layout.binary_strings:
            return self._text(raw)
        text = Binary(self._text(raw))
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

    def _sort_order(self, data: Dataset) -> tuple[str, ...]:
        """The order that the file claims, if it is true: `by` would trust it blindly."""
        keys = dict.fromkeys(self.layout.sort_keys)
        if not keys or not all(key < len(self.names) and self.names[key] in data for key in keys):
            return ()
        names = tuple(self.names[key] for key in keys)
        return names if is_sorted(data.columns(names)) else ()


def _ascii_strings(cells: Column) -> Column:
    return _looked_up(cells, {raw: until_zero(raw).decode() for raw in set(cells.tolist())})


def _looked_up(cells: Column, texts: dict[int, str] | dict[bytes, str]) -> Column:
    return storage.strings([texts[cell] for cell in cells.tolist()])
