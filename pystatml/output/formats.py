"""Stata's display formats."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from pystatml.data import missing
from pystatml.data.declarations import hexadecimal
from pystatml.errors import StataError

_FORMAT = re.compile(r"%(-|~)?(0)?(\d{1,4})?(?:([.,])(\d{1,3}))?([efgsx])(c)?")
_DATE_FORMAT = re.compile(r"%-?(t[cCdwmqhygb]|d)\S*")
_SMALLEST_PLAIN = 1e-5
_MOST_EXACT_DECIMALS = 22


class Format(NamedTuple):
    justify: str
    zeros: bool
    width: int
    decimal_mark: str
    digits: int
    style: str
    commas: bool


def is_format(text: str) -> bool:
    return bool(_FORMAT.fullmatch(text) or _DATE_FORMAT.fullmatch(text))


def is_date_format(text: str) -> bool:
    return _DATE_FORMAT.fullmatch(text) is not None


def is_string_format(text: str) -> bool:
    return not is_date_format(text) and text.endswith("s")


@lru_cache(maxsize=512)
def parse_format(text: str) -> Format:
    found = _FORMAT.fullmatch(text)
    if not found:
        raise StataError(120, "invalid %format", f"{text} is not a format such as %9.2f.")
    justify, zeros, width, mark, digits, style, commas = found.groups()
    return Format(
        justify or "",
        bool(zeros),
        int(width or 0),
        mark or ".",
        int(digits or 0),
        style,
        bool(commas),
    )


def formatted(value: float | str, format: str) -> str:
    """The value in the format, padded to its width."""
    if is_date_format(format):
        from pystatml.output.dates import formatted_date

        return value if isinstance(value, str) else formatted_date(value, format)
    spec = parse_format(format)
    text = value if isinstance(value, str) else _number(value, spec)
    if spec.justify:
        return text.ljust(spec.width) if spec.justify == "-" else text.center(spec.width)
    is_digits = not isinstance(value, str) and value == value
    return text.zfill(spec.width) if spec.zeros and is_digits else text.rjust(spec.width)


def format_width(format: str) -> int:
    if is_date_format(format):
        from pystatml.output.dates import date_width

        return date_width(format)
    return parse_format(format).width


def general(value: float, width: int = 9) -> str:
    """The value in %w.0g, without padding."""
    return _general(value, width, 0, False) if _is_number(value) else _missing_name(value)


def count(value: float) -> str:
    """A number of observations, with commas."""
    return f"{value:,.0f}" if float(value).is_integer() else formatted(value, "%12.0gc").strip()


def fixed(value: float, decimals: int) -> str:
    return _with_decimals(value, decimals) if _is_number(value) else _missing_name(value)


def for_macro(value: float) -> str:
    """The text that `local x = exp` stores."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else general(value, 18)


def abbreviated(name: str, width: int) -> str:
    """Stata's abbrev(): the head of the name, a tilde, and its last character."""
    width = max(width, 5)
    return name if len(name) <= width else f"{name[: width - 2]}~{name[-1]}"


def plural(number: float, noun: str) -> str:
    """As in "1 observation" and "1,265 observations"."""
    return f"{count(number)} {noun}{'' if number == 1 else 's'}"


def _is_number(value: float) -> bool:
    return abs(value) < missing.FIRST_MISSING


def _missing_name(value: float) -> str:
    return missing.name_of(value) if value != value else "."


def _number(value: float, spec: Format) -> str:
    if spec.style == "s":
        raise StataError(109, "type mismatch", "A string format cannot show a number.")
    if spec.style == "x":
        return hexadecimal(missing.rank(float(value)))
    if not _is_number(value):
        return _missing_name(value)
    if spec.style == "g":
        text = _general(value, spec.width or 9, spec.digits, spec.commas)
    elif spec.style == "f":
        text = _fixed(value, spec)
    else:
        digits = spec.digits or max(spec.width - 7, 1)
        room = max(spec.width - 6 - (value < 0), 1)
        text = _with_exponent(value, min(digits, room) if spec.width else digits)
    return text.translate({44: 46, 46: 44}) if spec.decimal_mark == "," else text


def _fixed(value: float, spec: Format) -> str:
    text = _with_decimals(value + 0.0, spec.digits, spec.commas)
    if len(text) > spec.width > 0 and spec.commas:
        text = text.replace(",", "")
    # Stata lets a number overrun a narrow format, until the exponential form is no longer.
    whole_digits = len(text.lstrip("-").partition(".")[0].replace(",", ""))
    too_long = len(text) > spec.width > 0 and whole_digits > max(spec.width - spec.digits, 7)
    return _exponential(value, max(spec.width, 8)) if too_long else text


def _general(value: float, width: int, digits: int, commas: bool) -> str:
    """As many digits as fit beside a sign and a point, with no leading or trailing zeros."""
    if value == 0:
        return "0"
    room = min(max(width - 2, 1), 17)
    significant = min(digits, room) if digits else room
    exponent = int(_with_exponent(value, significant - 1).partition("e")[2])
    if exponent >= max(room, 5) or (abs(value) < _SMALLEST_PLAIN and width > 6):
        return _exponential(value, width, digits)
    decimals = max(0, min(room, significant - exponent - 1))
    if commas and exponent >= 3:
        spare = room - exponent - 1 - exponent // 3
        commas, decimals = spare >= -1, min(decimals, max(spare, 0)) if spare >= -1 else decimals
    text = _with_decimals(value, decimals, commas)
    if decimals:
        text = text.rstrip("0").rstrip(".")
    return re.sub(r"^(-?)0\.", r"\1.", text)


def _exponential(value: float, width: int, digits: int = 0) -> str:
    decimals = max(width - 7, 1) - (not 1e-99 <= abs(value) < 1e100)
    return _with_exponent(value, min(decimals, digits - 1) if digits else decimals)


def _with_decimals(value: float, decimals: int, commas: bool = False) -> str:
    return f"{_off_the_half(value, decimals):{',' if commas else ''}.{decimals}f}"


def _with_exponent(value: float, decimals: int) -> str:
    exponent = math.floor(math.log10(abs(value))) if value else 0
    return f"{_off_the_half(value, decimals - exponent):.{decimals}e}"


def _off_the_half(value: float, decimals: int) -> float:
    """Stata rounds an exact half away from zero, and Python to the even digit.

    So a half is moved outwards by its last bit, if that lies beyond the printed digits.
    """
    if abs(decimals) > _MOST_EXACT_DECIMALS or math.ulp(value) > 0.25 / 10.0**decimals:
        return value
    if decimals >= 0:  # in binary, only an odd multiple of this power of 1/2 ends in that 5
        is_half = math.ldexp(value, decimals + 1) % 2 == 1
    else:
        is_half = 2 * (abs(value) % 10.0**-decimals) == 10.0**-decimals
    return math.nextafter(value, 2 * value) if is_half else value
