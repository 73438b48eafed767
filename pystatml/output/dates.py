"""The %t formats of dates and times, with their detail codes."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from pystatml.data import calendar, missing
from pystatml.errors import StataError

_DEFAULT_DETAILS = {
    "c": "DDmonCCYY_HH:MM:SS", "C": "DDmonCCYY_HH:MM:SS", "d": "DDmonCCYY", "w": "CCYY!www",
    "m": "CCYY!mnn", "q": "CCYY!qq", "h": "CCYY!hh", "y": "CCYY", "g": "",
}  # fmt: skip
_GENERIC_WIDTH = 9


class _Moment(NamedTuple):
    year: int
    month: int
    day: int
    day_of_year: int
    weekday: int
    hour: int
    minute: int
    second: int
    millisecond: int

    @property
    def week(self) -> int:
        return min((self.day_of_year - 1) // 7 + 1, 52)


_Piece = Callable[[_Moment], str]


def _number(part: Callable[[_Moment], int], padded: str, plain: str) -> dict[str, _Piece]:
    width = 3 if "JJJ" in padded else 2
    return dict.fromkeys(padded.split(), lambda t: f"{part(t):0{width}}") | dict.fromkeys(
        plain.split(), lambda t: str(part(t))
    )


def _month(t: _Moment) -> str:
    return calendar.MONTHS[t.month - 1]


def _weekday(t: _Moment) -> str:
    return calendar.WEEKDAYS[t.weekday]


# The single letters are the codes of Stata 9 and before, which old files still carry.
_CODES: dict[str, _Piece] = {
    **_number(lambda t: t.year // 100, "CC C", "cc c"),
    **_number(lambda t: t.year % 100, "YY Y", "yy y"),
    **_number(lambda t: t.day_of_year, "JJJ J", "jjj j"),
    **_number(lambda t: t.month, "NN N", "nn n"),
    **_number(lambda t: t.day, "DD D", "dd d"),
    **_number(lambda t: t.week, "WW W", "ww w"),
    **_number(lambda t: (t.month + 5) // 6, "", "h"),
    **_number(lambda t: (t.month + 2) // 3, "", "q"),
    **_number(lambda t: t.hour, "HH", "hH"),
    **_number(lambda t: (t.hour - 1) % 12 + 1, "Hh", "hh"),
    **_number(lambda t: t.minute, "MM", "mm"),
    **_number(lambda t: t.second, "SS", "ss"),
    **dict.fromkeys(("Month", "M"), _month),
    **dict.fromkeys(("Mon", "m"), lambda t: _month(t)[:3]),
    **dict.fromkeys(("month", "L"), lambda t: _month(t).lower()),
    **dict.fromkeys(("mon", "l"), lambda t: _month(t)[:3].lower()),
    "DAYNAME": lambda t: _weekday(t).ljust(9),
    "Dayname": _weekday,
    "Day": lambda t: _weekday(t)[:3],
    "Da": lambda t: _weekday(t)[:2],
    "day": lambda t: _weekday(t)[:3].lower(),
    "da": lambda t: _weekday(t)[:2].lower(),
    ".s": lambda t: f".{t.millisecond // 100}",
    ".ss": lambda t: f".{t.millisecond // 10:02}",
    ".sss": lambda t: f".{t.millisecond:03}",
    "am": lambda t: "am" if t.hour < 12 else "pm",
    "a.m.": lambda t: "a.m." if t.hour < 12 else "p.m.",
    "AM": lambda t: "AM" if t.hour < 12 else "PM",
    "A.M.": lambda t: "A.M." if t.hour < 12 else "P.M.",
}
_TOKEN = re.compile("|".join([*map(re.escape, sorted(_CODES, key=len, reverse=True)), "!?."]))
_PUNCTUATION = {mark: mark for mark in ".,:-/\\"} | {"_": " ", "+": ""}
# Late on a Wednesday; September has the widest name and December the widest number.
_WIDEST = _Moment(2024, 9, 25, 269, 3, 22, 59, 59, 999)


class _DateFormat(NamedTuple):
    unit: str
    pieces: tuple[_Piece | str, ...]
    left_justified: bool

    def text(self, moment: _Moment) -> str:
        return "".join(p if isinstance(p, str) else p(moment) for p in self.pieces)


@lru_cache(maxsize=128)
def _parse(format: str) -> _DateFormat:
    body = format.lstrip("%-")
    unit, details = (body[1], body[2:]) if body[0] == "t" else ("d", body[1:])
    if unit == "b":  # without its business calendar, such a date is only a number
        unit, details = "g", ""
    pieces: list[_Piece | str] = []
    for token in _TOKEN.findall(details or _DEFAULT_DETAILS[unit]):
        piece = token[1:] if token[0] == "!" else _CODES.get(token, _PUNCTUATION.get(token))
        if piece is None:
            raise StataError(120, "invalid %format", f"{token} is not a code of {format}.")
        pieces.append(piece)
    return _DateFormat(unit, tuple(pieces), format[1] == "-")


@lru_cache(maxsize=128)
def date_width(format: str) -> int:
    """The width of the widest text that the format gives."""
    spec = _parse(format)
    if spec.unit == "g":
        return _GENERIC_WIDTH
    return max(len(spec.text(_WIDEST._replace(month=month))) for month in (9, 12))


def formatted_date(value: float, format: str) -> str:
    """The value in a %t format, padded to its width. What is no date is shown as a number."""
    spec = _parse(format)
    if value != value:
        text = missing.name_of(value)
    elif moment := _moment(value, spec.unit):
        text = spec.text(moment)
    else:
        text = f"{value:.0f}" if abs(value) < 1e8 else f"{value:.2e}"
    width = date_width(format)
    return text.ljust(width) if spec.left_justified else text.rjust(width)


def _moment(value: float, unit: str) -> _Moment | None:
    if unit == "g":
        return None
    time, leap = 0.0, 0
    if unit == "C":
        value, leap = calendar.without_leap_seconds(value), int(calendar.is_leap_second(value))
    if unit in "cC":
        days, time = divmod(value, calendar.MILLISECONDS_A_DAY)
    else:
        days = value if unit == "d" else calendar.first_day(unit, value)
    if not calendar.FIRST_DAY <= days < calendar.LAST_DAY + 1:
        return None
    date = (*calendar.date_of(days), calendar.day_of_year(days), calendar.day_of_week(days))
    seconds, millisecond = divmod(int(time), 1000)
    clock = (seconds // 3600, seconds // 60 % 60, seconds % 60 + leap, millisecond)
    return _Moment(*map(int, (*date, *clock)))
