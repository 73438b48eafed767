"""Dates and times read from text: date() and its kin, the literals such as td(), and tin()."""

from __future__ import annotations

import re
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import calendar
from pystatml.data.declarations import panel_of
from pystatml.data.missing import MISSING
from pystatml.errors import StataError, invalid_syntax
from pystatml.output.formats import is_date_format
from pystatml.runtime.functions import function
from pystatml.runtime.functions.dates import moment
from pystatml.runtime.values import Value
from pystatml.syntax.numlist import to_number

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

_CODE = re.compile(r"\d\dY|[MDYhmsWQH#]")
_FRACTION = re.compile(r"(:\d+:\d+)(\.\d+)")
_MERIDIEM = re.compile(r"(?<![a-z])([ap])\.?m\b\.?")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_MONTH_NUMBERS = {
    name[:length].lower(): number
    for number, name in enumerate(calendar.MONTHS, 1)
    for length in range(3, len(name) + 1)
}
_LITERAL_MASKS = {"d": "DMY", "w": "YW", "m": "YM", "q": "YQ", "h": "YH", "y": "Y"}


def _separated(tokens: list[str], codes: list[str]) -> list[str]:
    """Cut up run-together digits such as 20060125, where there are fewer pieces than codes."""
    pieces: list[str] = []
    for place, token in enumerate(tokens):
        spare = len(codes) - len(pieces) - (len(tokens) - place)
        ahead = codes[len(pieces) : len(pieces) + spare + 1]
        long_year = "Y" in ahead and (len(token) > 2 * len(ahead) or len(tokens) > 1)
        for code in ahead[:-1] if token.isdecimal() else ():
            width = 4 if code == "Y" and long_year else 2
            if len(token) <= width:
                break
            pieces.append(token[:width])
            token = token[width:]
        pieces.append(token)
    return pieces


def _part(code: str, token: str, top_year: float) -> float:
    if not token.isdecimal():
        return _MONTH_NUMBERS.get(token, MISSING) if code == "M" else MISSING
    number = float(token)
    if code[-1] != "Y" or len(token) > 2:
        return number
    return 100 * int(code[:2]) + number if code != "Y" else top_year - (top_year - number) % 100


def _parts(text: str, mask: str, top_year: float) -> dict[str, float]:
    """The number that the text gives to each letter of the mask; the year is missing if none."""
    codes = _CODE.findall(mask)
    tokens = _separated(_TOKEN.findall(text), codes)
    if codes[-1:] == ["#"]:  # a last # stands for all that is left
        codes, tokens = codes[:-1], tokens[: len(codes) - 1]
    if not codes or len(tokens) != len(codes):
        return {"Y": MISSING}
    return {code[-1]: _part(code, t, top_year) for code, t in zip(codes, tokens, strict=True)}


@function("clock", "s s n?", rowwise=True)
@lru_cache(maxsize=1 << 15)
def read_moment(text: str, mask: str, top_year: float = MISSING) -> float:
    text = text.lower()
    fraction, meridiem = _FRACTION.search(text), _MERIDIEM.search(text)
    parts = _parts(_MERIDIEM.sub("", _FRACTION.sub(r"\1", text)), mask, top_year)
    hour, second = parts.get("h", 0.0), parts.get("s", 0.0) + float(fraction[2] if fraction else 0)
    if meridiem and hour <= 12:
        hour = hour % 12 + (12 if meridiem[1] == "p" else 0)
    days = calendar.days_of(parts.get("Y", 1960), parts.get("M", 1), parts.get("D", 1))
    return float(moment(days, hour, parts.get("m", 0.0), second))


@function("Clock", "s s n?", rowwise=True)
def read_moment_with_leaps(text: str, mask: str, top_year: float = MISSING) -> float:
    return calendar.with_leap_seconds(read_moment(text, mask, top_year))


@function("date daily", "s s n?", rowwise=True)
def read_day(text: str, mask: str, top_year: float = MISSING) -> float:
    mask = mask.upper() if "y" in mask else mask  # as Stata 9 wrote it
    return read_moment(text, mask, top_year) // calendar.MILLISECONDS_A_DAY


def _read_period(unit: str, text: str, mask: str, top_year: float = MISSING) -> float:
    text = re.sub(rf"(?<![a-z]){unit}(?![a-z])", " ", text.lower())
    parts = _parts(text, mask.upper(), top_year)
    year = parts.get("Y", MISSING)
    if unit == "y":
        return float(calendar.whole_within(year, 100, 9999))
    return float(calendar.period_of(unit, year, parts.get(unit.upper(), MISSING)))


for _name in ("weekly", "monthly", "quarterly", "halfyearly", "yearly"):
    function(_name, "s s n?", rowwise=True)(partial(_read_period, _name[0]))


def literal(unit: str, text: str) -> float:
    """A date as typed in td(1jan2020), tq(2001q3) and the like."""
    if unit in "cC":
        read = read_moment if unit == "c" else read_moment_with_leaps
        value = np.fmax.reduce([read(text, mask) for mask in ("DMYhms", "DMYhm", "hms", "hm")])
    else:
        mask = _LITERAL_MASKS[unit]
        value = read_day(text, mask) if unit == "d" else _read_period(unit, text, mask)
    if value != value:
        raise invalid_syntax(f"{text} is not a %t{unit} date.")
    return value


for _unit in "cCdwmqhy":
    function(f"t{_unit}" if _unit in "cC" else f"t{_unit} {_unit}", "s")(partial(literal, _unit))


def _in_period(inclusive: bool, scope: Scope, text: str) -> Value:
    name = panel_of(scope.data).time
    if not name:
        raise StataError(111, "time variable not set", "tin() and twithin() need tsset.")
    if text.count(",") != 1:
        raise invalid_syntax("tin() and twithin() take two dates, of which either may be empty.")
    first, last = (_limit(end.strip(), scope.data[name].format) for end in text.split(","))
    time = scope.lookup(name)
    outside = (time < first) | (time > last) if inclusive else (time <= first) | (time >= last)
    return ~(outside | np.isnan(time))


def _limit(text: str, format: str) -> float:
    unit = format.lstrip("%-").removeprefix("t")[0] if is_date_format(format) else "g"
    if text and unit != "g":
        return literal(unit, text)
    number = to_number(text or ".")
    if number is None:
        raise invalid_syntax(f"{text} is not a number, and the time variable has no date format.")
    return number


function("tin", "s", scoped=True)(partial(_in_period, True))
function("twithin", "s", scoped=True)(partial(_in_period, False))
