"""What pyreadstat overlooks in a SAS transport file: its members, its end and `.A` to `.Z`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from pystatml.data.files.opening import FilePath
from pystatml.errors import StataError

_CARD = 80  # bytes in a record
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(  |V8)   HEADER RECORD!{7}")


def is_transport(content: bytes) -> bool:
    return content.startswith(b"HEADER RECORD")


def only_member(content: bytes, name: str, notes: list[str]) -> bytes:
    """The file as if it held just the data set of this name, or the first."""
    starts = [found.start() for found in _MEMBER.finditer(content) if found.start() % _CARD == 0]
    names = [_member_name(content[start : start + 3 * _CARD]) for start in starts]
    if name and name.upper() not in names:
        raise StataError(601, f"member {name} not found", f"The file has: {', '.join(names)}.")
    if len(starts) < 2:
        return content
    if not name:
        notes.append(f"{names[0]} was read, of the members {', '.join(names)}; see member()")
    place = names.index(name.upper()) if name else 0
    return content[: starts[0]] + content[starts[place] : [*starts, None][place + 1]]


def _member_name(cards: bytes) -> str:
    width = 32 if b"MEMBV8" in cards else 8
    return cards[2 * _CARD + 8 :][:width].decode("latin-1").strip().upper()


def require_whole(path: FilePath, content: bytes, width: int) -> None:
    """Such a file need not state its rows, but it pads the last of them to a whole card."""
    left_over = (len(content) - _first_row(content)) % max(width, 1)
    if (
        len(content) % _CARD
        or left_over >= _CARD
        or content[len(content) - left_over :].strip(b" \0")
    ):
        raise StataError(612, f"unexpected end of file {path}", "It was cut short or is damaged.")


def restore_missing_letters(
    content: bytes, columns: Mapping[str, list[Any]], widths: Mapping[str, int]
) -> None:
    """A missing number has its letter in its first byte. That is put in place of None."""
    *starts, width = accumulate(widths.values(), initial=0)
    records = np.frombuffer(content, np.uint8)[_first_row(content) :]
    for cells, start in zip(columns.values(), starts, strict=True):
        first_bytes = records[start::width][: len(cells)]
        if None in cells:
            for row in np.flatnonzero((first_bytes >= ord("A")) & (first_bytes <= ord("Z"))):
                if cells[row] is None:
                    cells[row] = chr(first_bytes[row])


def _first_row(content: bytes) -> int:
    found = _OBSERVATIONS.search(content)
    return found.start() + _CARD if found else len(content)
