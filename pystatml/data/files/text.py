"""The one place that turns the bytes of do-files, text data and labels into text."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable

from pystatml.data.files.code_pages import guess_note, other_readings
from pystatml.data.files.opening import FilePath, read_bytes, reading_uncompressed
from pystatml.errors import StataError, invalid_option

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Which of every four bytes are zero in mostly Latin text.
_ZERO_PATTERNS: dict[tuple[int, ...], str] = {
    (1, 2, 3): "utf-32-le",
    (0, 1, 2): "utf-32-be",
    (1, 3): "utf-16-le",
    (0, 2): "utf-16-be",
}
_BINARY_FILES: dict[bytes | tuple[bytes, ...], str] = {
    b"<stata_dta>": "It is a .dta file: see use.",
    b"PK\x03\x04": "It is a workbook, for import excel, or a zip archive to be unpacked.",
    b"\xd0\xcf\x11\xe0": "It is an .xls workbook: see import excel.",
    (b"$FL2@(#)", b"$FL3@(#)"): "It is an SPSS file: see import spss.",
}
_SAMPLE_BYTES = 4096
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Python leaves five bytes of Windows-1252 undefined; Windows reads them as Latin-1.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)
_GUESSED_ENCODING = "windows-1252"
_GARBLED = "is not UTF-8, and its text looks garbled; save it as UTF-8"
_OPENING_FENCE = re.compile(r"\s*(```|~~~)[\w`~ -]*\n")


def read_text(path: FilePath, encoding: str | None = None) -> str:
    return decode(read_bytes(path), encoding)


def read_noted(path: FilePath, caution: Callable[[str], None]) -> str:
    return decode_noted(read_bytes(path), os.path.basename(path), caution)


def decode_noted(raw: bytes, name: str, caution: Callable[[str], None]) -> str:
    """As `decode`, with a note if Windows-1252 was a guess that looks wrong."""
    text, used = _decoded(raw)
    if used == _GUESSED_ENCODING and other_readings(raw):
        caution(f"note: {name} {_GARBLED}")
    return text


def read_to_rewrite(path: FilePath, caution: Callable[[str], None]) -> str:
    """For a file that will be written again as UTF-8, which would make a wrong guess last."""
    raw, name = read_bytes(path), os.path.basename(path)
    text, used = _decoded(raw)
    if used == _GUESSED_ENCODING:
        if other_readings(raw):
            raise StataError(610, f"file {name} {_GARBLED}", "The file was left as it was.")
        caution(f"note: {name} is not UTF-8, and was read as Windows-1252")
    return text


def read_data_text(path: FilePath, encoding: str | None) -> tuple[str, list[str]]:
    """As `read_text`, with a note if the encoding was a guess. A binary file is refused."""
    with reading_uncompressed(path) as file:
        raw = file.read()
    for mark, hint in _BINARY_FILES.items():
        if raw.startswith(mark):
            raise StataError(610, f"file {path} is not a text file", hint)
    text, used = _decoded(raw, encoding)
    text = text.rstrip("\0")
    if "\0" in text:
        line = text.partition("\0")[0].count("\n") + 1
        hint = f"Line {line:,} holds a zero byte. For binary files, see use and import excel."
        raise StataError(610, f"file {path} is not a text file", hint)
    if not text or text.isspace():
        return text, [f"file {path} is empty"]
    notes = [guess_note(raw)] if used == _GUESSED_ENCODING else []
    return _without_fence(text, notes), notes


def _without_fence(text: str, notes: list[str]) -> str:
    """A table copied from a README may bring its code fence along. Rows keep their numbers."""
    if not (opening := _OPENING_FENCE.match(text)):
        return text
    inside, _, last = text[opening.end() :].rstrip().rpartition("\n")
    if not last.startswith(opening[1]):
        return text
    notes.append(f"the lines of {opening[1]} around the data were skipped")
    return "\n" * opening[0].count("\n") + inside + "\n"


def decode(raw: bytes, encoding: str | None = None) -> str:
    """The text, without a byte-order mark and with every line ending in LF."""
    return _decoded(raw, encoding)[0]


def _decoded(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """As `decode`, with the encoding used. A byte-order mark outranks the one asked for."""
    asked = encoding and codec_name(encoding)
    if asked in ("utf-16", "utf-32"):
        asked = _unmarked_wide_encoding(raw) or asked
    known = marked_encoding(raw) or asked or _unmarked_wide_encoding(raw)
    try:
        text, used = raw.decode(known or "utf-8"), known or "utf-8"
    except UnicodeError as error:
        if known:
            raise _undecodable(known, error) from None
        text, used = _guessed(raw), _GUESSED_ENCODING
    # Ctrl-Z ends files from DOS.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text), used


def decode_field(raw: bytes, encoding: str | None = None) -> str:
    """A label or string of a binary file: UTF-8, or else Windows-1252. This never fails."""
    if encoding:
        return raw.decode(encoding, "replace")
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        return raw[: error.start].decode() if is_utf8(raw) else _windows_1252(raw)


def is_utf8(raw: bytes) -> bool:
    """It may end inside a character, as a field does that was cut to fit."""
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        return error.reason == "unexpected end of data" and not raw[: error.start].isascii()
    return True


def codec_name(encoding: str) -> str:
    """Python's name for an encoding that the user named."""
    try:
        b"text".decode(encoding, "replace")
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        hint = f"{encoding} is not an encoding such as utf-8, utf-16, latin1 or windows-1252."
        raise invalid_option("encoding", hint) from None


def marked_encoding(raw: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)


def _unmarked_wide_encoding(raw: bytes) -> str | None:
    lanes = [raw[lane:_SAMPLE_BYTES:4] for lane in range(4)]
    zero = tuple(index for index, lane in enumerate(lanes) if lane.count(0) > 0.3 * len(lane))
    return _ZERO_PATTERNS.get(zero)


def _guessed(raw: bytes) -> str:
    """Windows-1252, unless the text is UTF-8 but for a few stray bytes."""
    text = raw.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) <= 2 * strays:
        return _windows_1252(raw)
    return _STRAY_BYTE.sub(lambda stray: _WINDOWS_1252[ord(stray[0]) & 0xFF], text)


def _windows_1252(raw: bytes) -> str:
    return codecs.charmap_decode(raw, "strict", _WINDOWS_1252)[0]


def _undecodable(encoding: str, error: UnicodeError) -> StataError:
    return StataError(
        692,
        f"file is not valid {encoding} text",
        f"It cannot be read from byte {getattr(error, 'start', 0) + 1:,} on. "
        "It is damaged, or encoding() should name another encoding.",
    )
