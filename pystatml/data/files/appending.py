"""Adds text to a file that an editor or a spreadsheet may have saved in a form of its own."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress

from pystatml.data.files.code_pages import other_readings
from pystatml.data.files.opening import FilePath, read_bytes
from pystatml.data.files.text import is_utf8, marked_encoding

_LONGEST_MARK = 4


def encoding_to_append(path: FilePath) -> str:
    """That of the file's byte-order mark, since UTF-8 after UTF-16 could not be read at all."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return marked_encoding(file.read(_LONGEST_MARK)) or "utf-8"
    return "utf-8"


def with_lines_added(
    path: FilePath, text: str, caution: Callable[[str], None], before: str = ""
) -> bytes:
    """The file's own bytes, and the text in their encoding and with their line ends.

    It goes ahead of the last `before`, if the file has one, and else to the end.
    """
    earlier = read_bytes(path)
    encoding = marked_encoding(earlier) or _unmarked_encoding(earlier, text)
    if not encoding:
        encoding = "utf-8"
        caution(f"note: {os.path.basename(path)} is not UTF-8, but the text added to it is")
    end = earlier.rfind(before.encode(encoding))
    head, tail = (earlier, b"") if end < 0 else (earlier[:end], earlier[end:])
    if head and not head.endswith(("\n".encode(encoding), "\r".encode(encoding))):
        text = f"\n{text}"
    if "\r\n".encode(encoding) in earlier:
        text = text.replace("\n", "\r\n")
    return head + text.encode(encoding, "replace") + tail


def _unmarked_encoding(earlier: bytes, text: str) -> str | None:
    """None if the file has a code page that is unknown, or that cannot hold the text."""
    if text.isascii() or is_utf8(earlier):
        return "utf-8"
    fits = text.encode("cp1252", "ignore").decode("cp1252") == text
    return "cp1252" if fits and not other_readings(earlier) else None
