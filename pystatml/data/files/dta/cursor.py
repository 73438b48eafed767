"""Reads fields from a .dta file, never trusting a length that the file states."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, Literal

import numpy as np

from pystatml.errors import StataError
from pystatml.numerics.arrays import Column


class Cursor:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self.file = file
        self.name = name
        self.size = file.seek(0, os.SEEK_END)
        file.seek(0)
        self.byte_order: Literal["little", "big"] = "little"
        self.has_tags = False
        self.section_starts: list[int] = []

    @property
    def order(self) -> str:
        """The byte order as NumPy writes it."""
        return "<" if self.byte_order == "little" else ">"

    @property
    def remaining(self) -> int:
        return self.size - self.file.tell()

    def take(self, count: int) -> bytes:
        raw = self.file.read(count) if count <= self.remaining else b""
        if len(raw) != count:
            raise self.ended_early()
        return raw

    def skip(self, count: int) -> int:
        """Returns the position of what was skipped."""
        if count > self.remaining:
            raise self.ended_early()
        return self.file.seek(count, os.SEEK_CUR) - count

    def peek(self, count: int) -> bytes:
        raw = self.file.read(count)
        self.file.seek(-len(raw), os.SEEK_CUR)
        return raw

    def integer(self, width: int) -> int:
        return int.from_bytes(self.take(width), self.byte_order)

    def array(self, count: int, cell: str) -> Column:
        dtype = np.dtype(self.order + cell)
        return np.frombuffer(self.take(count * dtype.itemsize), dtype)

    def text(self, width: int) -> bytes:
        return until_zero(self.take(width))

    def texts(self, count: int, width: int) -> list[bytes]:
        return [until_zero(raw) for raw in self.array(count, f"S{width}").tolist()]

    def expect(self, marker: str) -> None:
        if self.take(len(marker)) != marker.encode():
            raise self.corrupt(f"The marker {marker} is not where it should be.")

    def is_at(self, marker: str) -> bool:
        return self.peek(len(marker)) == marker.encode()

    @contextmanager
    def tag(self, name: str) -> Iterator[None]:
        """Check the markers around a field, in the formats that have them."""
        if self.has_tags:
            self.expect(f"<{name}>")
        yield
        if self.has_tags:
            self.expect(f"</{name}>")

    @contextmanager
    def section(self, name: str) -> Iterator[None]:
        """A tag that is listed in the file's map."""
        self.section_starts.append(self.file.tell())
        with self.tag(name):
            yield

    def corrupt(self, reason: str) -> StataError:
        return StataError(688, f"file {self.name} is corrupt", reason)

    def ended_early(self, reason: str = "It was cut short or is damaged.") -> StataError:
        return StataError(612, f"unexpected end of file {self.name}", reason)


def until_zero(raw: bytes) -> bytes:
    """A string ends at its first zero byte; Stata leaves anything at all after it."""
    return raw.partition(b"\0")[0]
