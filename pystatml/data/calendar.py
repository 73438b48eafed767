"""Stata's calendar: days, weeks, months and the like, counted from 1 January 1960.

Everything takes floats or columns, and gives NaN outside the years 100 to 9999.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Numbers: TypeAlias = Any

MILLISECONDS_A_DAY = 86_400_000
FIRST_DAY, LAST_DAY = -679_350, 2_936_549
PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")

# Years that start on 1 March put the leap day last, so months follow one linear rule.
_DAYS_FROM_MARCH_OF_YEAR_0 = 715_815
_DAYS_IN_400_YEARS = 146_097


class Date(NamedTuple):
    year: Numbers
    month: Numbers
    day: Numbers


def whole_within(value: Numbers, low: float, high: float) -> Numbers:
    return np.where((value >= low) & (value <= high) & (value == np.floor(value)), value, np.nan)


def valid_day(days: Numbers) -> Numbers:
    return whole_within(np.floor(days), FIRST_DAY, LAST_DAY)


def date_of(days: Numbers) -> Date:
    era, day = np.divmod(valid_day(days) + _DAYS_FROM_MARCH_OF_YEAR_0, _DAYS_IN_400_YEARS)
    year = (day - day // 1460 + day // 36_524 - day // 146_096) // 365
    day = day - (365 * year + year // 4 - year // 100)
    month = (5 * day + 2) // 153
    day = day - (153 * month + 2) // 5 + 1
    return Date(400 * era + year + (month >= 10), (month + 2) % 12 + 1, day)


def days_of(year: Numbers, month: Numbers, day: Numbers) -> Numbers:
    """Missing where there is no such date."""
    year, month = whole_within(year, 100, 9999), whole_within(month, 1, 12)
    days = _month_start(year, month) + whole_within(day, 1, 31) - 1
    return np.where(days < _month_start(year, month + 1), days, np.nan)


def _month_start(year: Numbers, month: Numbers) -> Numbers:
    year = year - (month <= 2)
    before_year = 365 * year + year // 4 - year // 100 + year // 400
    return before_year + (153 * ((month + 9) % 12) + 2) // 5 - _DAYS_FROM_MARCH_OF_YEAR_0


def day_of_year(days: Numbers) -> Numbers:
    return np.floor(days) - days_of(date_of(days).year, 1, 1) + 1


def day_of_week(days: Numbers) -> Numbers:
    """0 for Sunday."""
    return (valid_day(days) + 5) % 7


def place_in_year(unit: str, days: Numbers) -> Numbers:
    """The day's week, month, quarter or half, from 1. Week 52 takes the days left over."""
    if unit == "w":
        return np.minimum((day_of_year(days) - 1) // 7 + 1, 52)
    return (date_of(days).month - 1) // (12 // PERIODS_A_YEAR[unit]) + 1


def period_of(unit: str, year: Numbers, place: Numbers) -> Numbers:
    periods = PERIODS_A_YEAR[unit]
    return (whole_within(year, 100, 9999) - 1960) * periods + whole_within(place, 1, periods) - 1


def first_day(unit: str, period: Numbers) -> Numbers:
    """The day on which a %tw, %tm, %tq, %th or %ty period starts."""
    if unit == "y":
        return days_of(np.floor(period), 1, 1)
    years, place = np.divmod(np.floor(period), PERIODS_A_YEAR[unit])
    if unit == "w":
        return days_of(1960 + years, 1, 1) + 7 * place
    return days_of(1960 + years, place * (12 // PERIODS_A_YEAR[unit]) + 1, 1)


# The midnights, in %tc, that each came after a leap second.
_JULYS = np.array([1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015])
_JANUARIES = np.array([*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017])
_AFTER_LEAPS = MILLISECONDS_A_DAY * np.union1d(days_of(_JULYS, 7, 1), days_of(_JANUARIES, 1, 1))
_LEAP_STARTS = _AFTER_LEAPS + 1000 * np.arange(len(_AFTER_LEAPS))


def with_leap_seconds(clock: Numbers) -> Numbers:
    """From %tc to %tC."""
    return clock + 1000 * np.searchsorted(_AFTER_LEAPS, clock, side="right")


def without_leap_seconds(clock: Numbers) -> Numbers:
    """From %tC to %tc, where a leap second repeats the second before it."""
    return clock - 1000 * np.searchsorted(_LEAP_STARTS, clock, side="right")


def is_leap_second(clock: Numbers) -> Numbers:
    return with_leap_seconds(without_leap_seconds(clock)) != clock
