"""Parses and checks everything in a .dta file except its values. Text stays as bytes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from pystatml.data.files.dta.cells import record_type
from pystatml.data.files.dta.cursor import Cursor, until_zero
from pystatml.data.files.dta.releases import BINARY_STRL, RELEASES, TEXT_STRL, Release
from pystatml.errors import StataError

_MAP_ENTRIES = 14
_MOST_VARIABLES = 120_000
_MOST_ROWS = 2**40
_OTHER_FORMATS = {
    b"PK\x03\x04": "It is a zip archive or an Excel workbook; see import excel.",
    b"$FL": "It is an SPSS file; see import spss.",
    b"<!doctype": "It is a web page.",
    b"<html": "It is a web page.",
    b"version https://git-lfs": "It is a Git LFS pointer; fetch the data with git lfs pull.",
}


class Layout:
    """Making one reads the file from end to end, so damage is found before any value is read."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.characteristics: dict[tuple[bytes, bytes], bytes] = {}
        self.value_labels: dict[bytes, dict[int, bytes]] = {}
        #: Where each long string starts, and its length, by the pointer that refers to it.
        self.long_strings: dict[int, tuple[int, int]] = {0: (0, 0)}
        self.map: list[int] = []
        cursor.has_tags = cursor.is_at("<stata_dta>")
        with cursor.tag("stata_dta"):
            self._read_header()
            self._read_variables()
            self._read_characteristics()
            self._skip_observations()
            self._read_long_strings()
            self._read_value_labels()

    @property
    def has_true_map(self) -> bool:
        """Whether a reader that jumps by the file's map lands on the values and labels checked
        here. Nobody jumps to the earlier sections, one of which Stata 13 left out of the map.
        """
        return not self.map or self.map[9:12] == self.cursor.section_starts[8:]

    def long_string(self, pointer: int) -> bytes:
        if pointer not in self.long_strings:
            reason = "An observation refers to a long string that is not in the file."
            raise self.cursor.corrupt(reason)
        start, length = self.long_strings[pointer]
        self.cursor.file.seek(start)
        raw = self.cursor.take(length)
        return raw if pointer in self.binary_strings else until_zero(raw)

    def _read_header(self) -> None:
        cursor = self.cursor
        with cursor.tag("header"):
            self.release = release = (_tagged_release if cursor.has_tags else _old_release)(cursor)
            with cursor.tag("K"):
                self.count = cursor.integer(release.variable_count)
            with cursor.tag("N"):
                self.rows = cursor.integer(release.row_count)
            with cursor.tag("label"):
                stated = 2 if release.is_unicode else 1
                self.label = self._header_text(stated, release.label)
            with cursor.tag("timestamp"):
                self.timestamp = self._header_text(1, 18 if release.number >= 105 else 0)
        if self.count > _MOST_VARIABLES:
            raise cursor.corrupt(f"Its header claims {self.count:,} variables.")
        if cursor.has_tags:
            with cursor.section("map"):
                self.map = cursor.array(_MAP_ENTRIES, "u8").tolist()

    def _header_text(self, length_bytes: int, old_width: int) -> bytes:
        cursor = self.cursor
        return cursor.text(cursor.integer(length_bytes) if cursor.has_tags else old_width)

    def _read_variables(self) -> None:
        cursor, release, count = self.cursor, self.release, self.count
        with cursor.section("variable_types"):
            codes = cursor.array(count, "u2" if cursor.has_tags else "u1").tolist()
            self.kinds = [self._kind_of(code) for code in codes]
        with cursor.section("varnames"):
            self.names = cursor.texts(count, release.name)
        with cursor.section("sortlist"):
            keys = [*cursor.array(count + 1, f"u{release.variable_count}").tolist(), 0]
            self.sort_keys = [key - 1 for key in keys[: keys.index(0)]]
        with cursor.section("formats"):
            self.formats = cursor.texts(count, release.format)
        with cursor.section("value_label_names"):
            self.value_label_names = cursor.texts(count, release.name)
        with cursor.section("variable_labels"):
            self.labels = cursor.texts(count, release.label)

    def _kind_of(self, code: int) -> str:
        kind = self.release.kind_of(code)
        if kind is None:
            raise self.cursor.corrupt(f"{code} is not the code of a storage type.")
        return kind

    def _read_characteristics(self) -> None:
        cursor = self.cursor
        if cursor.has_tags:
            with cursor.section("characteristics"):
                while cursor.is_at("<ch>"):
                    with cursor.tag("ch"):
                        self._add_characteristic(cursor.take(cursor.integer(4)))
        elif self.release.number >= 105:
            self._read_expansion_fields()

    def _read_expansion_fields(self) -> None:
        cursor = self.cursor
        while True:
            kind, length = cursor.integer(1), cursor.integer(4 if self.release.number > 108 else 2)
            if kind == 0:
                return
            field = cursor.take(length)
            if kind == 1:
                self._add_characteristic(field)

    def _add_characteristic(self, field: bytes) -> None:
        width = self.release.name
        if len(field) < 2 * width:
            raise self.cursor.corrupt("A characteristic is too short to have a name.")
        owner, name = until_zero(field[:width]), until_zero(field[width : 2 * width])
        self.characteristics[owner, name] = until_zero(field[2 * width :])

    def _skip_observations(self) -> None:
        cursor = self.cursor
        self.record: np.dtype[Any] = record_type(self.kinds, cursor.order)
        width = self.record.itemsize
        with cursor.section("data"):
            self.first_record = cursor.file.tell()
            if self.rows * width > cursor.remaining or self.rows > _MOST_ROWS:
                raise cursor.ended_early(
                    f"Its header claims {self.rows:,} observations, but it has room for "
                    f"{cursor.remaining // max(width, 1):,}. It was cut short or is damaged."
                )
            cursor.file.seek(self.rows * width, os.SEEK_CUR)

    def _read_long_strings(self) -> None:
        cursor = self.cursor
        self.binary_strings: set[int] = set()
        self.has_ordered_strings, last = True, (0, 0)
        if not cursor.has_tags:
            return
        with cursor.section("strls"):
            while cursor.is_at("GSO"):
                cursor.expect("GSO")
                variable, row = cursor.integer(4), cursor.integer(self.release.row_count)
                self.has_ordered_strings &= (row, variable) > last
                key, last = self._pointer(variable, row), (row, variable)
                kind, length = cursor.integer(1), cursor.integer(4)
                if kind not in (BINARY_STRL, TEXT_STRL):
                    raise cursor.corrupt("A long string is of no known type.")
                self.long_strings[key] = cursor.skip(length), length
                if kind == BINARY_STRL:
                    self.binary_strings.add(key)

    def _pointer(self, variable: int, row: int) -> int:
        """The eight bytes by which an observation refers to a long string, as one number."""
        bits = 8 * self.release.strl_variable
        if self.cursor.byte_order == "little":
            return variable | row << bits
        return variable << (64 - bits) | row

    def _read_value_labels(self) -> None:
        cursor = self.cursor
        read_one = self._read_label if self.release.number >= 108 else self._read_early_label
        with cursor.section("value_labels"):
            while cursor.is_at("<lbl>") if cursor.has_tags else self._has_more_than_padding():
                with cursor.tag("lbl"):
                    read_one()

    def _has_more_than_padding(self) -> bool:
        """Old file transfers filled the last block with zeros or Ctrl-Z."""
        cursor = self.cursor
        return cursor.remaining > 512 or bool(cursor.peek(512).strip(b"\0\x1a"))

    def _read_label(self) -> None:
        cursor = self.cursor
        length, name = cursor.integer(4), cursor.text(self.release.name)
        cursor.take(3)
        count, text_length = cursor.integer(4), cursor.integer(4)
        starts, keys = cursor.array(count, "u4").tolist(), cursor.array(count, "i4").tolist()
        text = cursor.take(text_length) + b"\0"
        if length != 8 + 8 * count + text_length or max(starts, default=0) > text_length:
            raise cursor.corrupt("The table of a value label does not fit its stated length.")
        texts = (text[start : text.index(0, start)] for start in starts)
        self.value_labels[name] = dict(zip(keys, texts, strict=True))

    def _read_early_label(self) -> None:
        cursor = self.cursor
        count, name = cursor.integer(2), cursor.text(10)
        keys = cursor.array(count, "i2").tolist()
        self.value_labels[name] = dict(zip(keys, cursor.texts(count, 8), strict=True))


def _tagged_release(cursor: Cursor) -> Release:
    with cursor.tag("release"):
        number = cursor.take(3).decode("latin-1")
    with cursor.tag("byteorder"):
        order = cursor.take(3)
    release = RELEASES.get(int(number)) if number.isdecimal() else None
    if release is None or not release.is_tagged:
        raise _not_stata(cursor, f"Its format is {number!r}; formats 102 to 121 can be read.")
    if order not in (b"LSF", b"MSF"):
        raise cursor.corrupt("It states no byte order.")
    cursor.byte_order = "little" if order == b"LSF" else "big"
    return release


def _old_release(cursor: Cursor) -> Release:
    start = cursor.peek(32)
    release = RELEASES.get(start[0]) if len(start) >= 4 else None
    if release is None or release.is_tagged or start[1] > 2 or start[2] > 1:
        raise _not_stata(cursor, _other_format(start))
    cursor.byte_order = "big" if cursor.take(4)[1] == 1 else "little"
    return release


def _other_format(start: bytes) -> str:
    for mark, description in _OTHER_FORMATS.items():
        if start.lstrip().lower().startswith(mark.lower()):
            return description
    return "For a text file, see import delimited and infile." if start else "It is empty."


def _not_stata(cursor: Cursor, hint: str) -> StataError:
    return StataError(610, f"file {cursor.name} not Stata format", hint)
