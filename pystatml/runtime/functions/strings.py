"""String functions. As in Stata, the plain ones count UTF-8 bytes and the u- ones characters."""

from __future__ import annotations

import re
import string
from collections.abc import Callable
from functools import lru_cache
from typing import AnyStr

from pystatml.data.missing import MISSING
from pystatml.errors import StataError
from pystatml.output import formats
from pystatml.runtime.functions import function
from pystatml.runtime.values import repeated
from pystatml.syntax.numlist import to_number

_LONGEST_NAME = 32
_TO_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_TO_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)


def _define(names: str, signature: str, implementation: Callable[..., object]) -> None:
    function(names, signature, rowwise=True, keeps_missing=True)(implementation)


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")


def _piece(text: AnyStr, start: float, length: float) -> AnyStr:
    """A negative start counts from the end, and a missing length takes all the rest."""
    if not 1 <= abs(start) < len(text) + 1 or length < 1:
        return text[:0]
    first = int(start) - 1 if start > 0 else len(text) + int(start)
    return text[first : first + int(length)] if length < len(text) else text[first:]


def _substring(text: str, start: float, length: float) -> str:
    if text.isascii():
        return _piece(text, start, length)
    return _piece(_bytes(text), start, length).decode(errors="replace")


def _right(text: str, length: float) -> str:
    return text[-int(length) :] if 1 <= length < len(text) else "" if length < 1 else text


def _position(text: str, part: str, start: float = 1.0) -> int:
    return text.find(part, int(start) - 1) + 1 if 1 <= start <= len(text) else 0


def _substituted(text: str, old: str, new: str, times: float) -> str:
    return text.replace(old, new, _limit(times, text)) if old else text


def _limit(times: float, text: str) -> int:
    """A missing number of times means all."""
    return int(max(times, 0)) if times < len(text) else len(text)


def _words_substituted(text: str, old: str, new: str, times: float) -> str:
    if not old or not (limit := _limit(times, text)):
        return text
    return re.sub(rf"(?<![^ ]){re.escape(old)}(?![^ ])", lambda _: new, text, count=limit)


def _word(text: str, place: float) -> str:
    words = text.split()
    return words[int(place) - (place > 0)] if 1 <= abs(place) < len(words) + 1 else ""


def _first_not_in(text: str, allowed: str) -> int:
    known = _bytes(allowed)
    return next((place for place, byte in enumerate(_bytes(text), 1) if byte not in known), 0)


def _proper(text: str) -> str:
    return re.sub("[A-Za-z]+", lambda word: word[0].capitalize(), text)


_define("strlen length", "s", lambda text: len(_bytes(text)))
_define("ustrlen udstrlen", "s", len)
_define("substr bsubstr", "s n n", _substring)
_define("usubstr udsubstr", "s n n", _piece)
_define("ustrleft", "s n", lambda text, length: _piece(text, 1, length))
_define("ustrright", "s n", _right)
_define(
    "strpos index", "s s", lambda text, part: _bytes(text).find(_bytes(part)) + 1 if text else 0
)
_define("strrpos", "s s", lambda text, part: _bytes(text).rfind(_bytes(part)) + 1 if part else 0)
_define("ustrpos", "s s n?", _position)
_define("ustrrpos", "s s", lambda text, part: text.rfind(part) + 1 if part else 0)
_define("indexnot", "s s", _first_not_in)
_define("subinstr usubinstr", "s s s n", _substituted)
_define("subinword", "s s s n", _words_substituted)
_define("word", "s n", _word)
_define("wordcount", "s", lambda text: len(text.split()))
_define("strtrim trim", "s", lambda text: text.strip(" "))
_define("strltrim ltrim", "s", lambda text: text.lstrip(" "))
_define("strrtrim rtrim", "s", lambda text: text.rstrip(" "))
_define("stritrim itrim", "s", lambda text: re.sub(r"(?<=[^ ]) {2,}(?=[^ ])", " ", text))
_define("ustrtrim", "s", str.strip)
_define("ustrltrim", "s", str.lstrip)
_define("ustrrtrim", "s", str.rstrip)
_define("strlower lower", "s", lambda text: text.translate(_TO_LOWER))
_define("strupper upper", "s", lambda text: text.translate(_TO_UPPER))
_define("strproper proper", "s", _proper)
_define("ustrlower", "s", str.lower)
_define("ustrupper", "s", str.upper)
_define("ustrtitle", "s", str.title)
_define("strreverse reverse ustrreverse", "s", lambda text: text[::-1])
_define("strdup", "s n", repeated)


def _character(code: float, last: int) -> str:
    return chr(int(code)) if 0 <= code <= last and not 0xD800 <= code < 0xE000 else ""


_define("char", "n", lambda code: _character(code, 255))
_define("uchar", "n", lambda code: _character(code, 0x10FFFF))


@lru_cache(maxsize=4096)
def _as_text(value: float, format: str = "%9.0g") -> str:
    if not formats.is_format(format) or formats.is_string_format(format):
        return ""
    return formats.formatted(value, format).strip()


def _as_number(text: str) -> float:
    value = to_number(text.strip())
    return MISSING if value is None else value


def _format_width(format: str) -> float:
    try:
        return formats.format_width(format)
    except StataError:
        return MISSING


_define("string strofreal", "n s?", _as_text)
_define("real", "s", _as_number)
_define("fmtwidth", "s", _format_width)


def _abbreviation(text: str, width: float) -> str:
    if not width < len(text):
        return text
    return formats.abbreviated(text, int(max(width, 8) if "." in text else width))


def _plural(number: float, singular: str, change: str = "+s") -> str:
    """The third argument is a suffix to add (+es) or remove (-s), or the plural itself."""
    if abs(number) == 1:
        return singular
    if change.startswith("+"):
        return singular + change[1:]
    return singular.removesuffix(change[1:]) if change.startswith("-") else change


def _as_name(text: str, guards_digit: float = 1.0) -> str:
    name = re.sub(r"\W", "_", text)
    return ("_" + name if guards_digit and name[:1].isdigit() else name)[:_LONGEST_NAME]


_define("abbrev", "s n", _abbreviation)
_define("plural", "n s s?", _plural)
_define("strtoname ustrtoname", "s n?", _as_name)
