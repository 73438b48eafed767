"""What to tell the user about text that is not UTF-8, whose code page no file states."""

from __future__ import annotations

import re
from contextlib import suppress

_NOTE = "text that is not UTF-8 was read as Windows-1252"
# Western words seldom have three accented letters in a row, or two that stand alone.
_FOREIGN_WORD = re.compile(
    rb"[\x80-\xff]{3,}|(?:[\x80-\xff][\x40-\xff]){3,}|(?<![A-Za-z])[\x81-\xfe]{2}(?![A-Za-z])"
)
_WORD = re.compile(rb"[\x81-\xff][\x40-\xff]*")
_CODE_PAGES = ("gb18030", "big5", "shift_jis", "cp949", "cp1251")
_SAMPLE_BYTES = 2**16


def guess_note(raw: bytes) -> str:
    """If the text does not look Western, one of its words is shown in the likely code pages."""
    readings = other_readings(raw)
    if not readings:
        return f"{_NOTE}; encoding() names another encoding"
    examples = ", ".join(f'encoding({name}) gives "{word}"' for name, word in readings.items())
    return f"{_NOTE}, and looks garbled; {examples}"


def other_readings(raw: bytes) -> dict[str, str]:
    """By code page, a word of the text in each that can read it. None if it looks Western."""
    first = re.search(rb"[\x80-\xff]", raw)
    sample = raw[max(first.start() - 1, 0) :][:_SAMPLE_BYTES] if first else b""
    in_foreign_words = _count_high(b"".join(_FOREIGN_WORD.findall(sample)))
    if 2 * in_foreign_words <= _count_high(sample):
        return {}
    word, readings = max(_WORD.findall(sample)[:50], key=len, default=b""), {}
    for name in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[name] = word.decode(name)[:8]
    return readings


def _count_high(raw: bytes) -> int:
    return len(raw) - len(raw.decode("ascii", "ignore"))
