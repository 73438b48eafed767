"""Dates and times from their parts, their parts, and conversions between their units."""

from __future__ import annotations

from functools import partial

import numpy as np

from pystatml.data import calendar
from pystatml.data.calendar import MILLISECONDS_A_DAY, date_of, days_of, whole_within
from pystatml.runtime.functions import function
from pystatml.runtime.values import Value, provided

function("mdy", "n n n")(lambda month, day, year: days_of(year, month, day))
function("dmy", "n n n")(lambda day, month, year: days_of(year, month, day))
function("year yofd", "n")(lambda days: date_of(days).year)
function("day", "n")(lambda days: date_of(days).day)
function("dow", "n")(calendar.day_of_week)
function("doy", "n")(calendar.day_of_year)
function("dofy", "n")(partial(calendar.first_day, "y"))
function("dofd", "n")(calendar.valid_day)


def _period_of_day(unit: str, days: Value) -> Value:
    return calendar.period_of(unit, date_of(days).year, calendar.place_in_year(unit, days))


for _part in ("week", "month", "quarter", "halfyear"):
    function(_part, "n")(partial(calendar.place_in_year, _part[0]))
    function(f"y{_part[0]}", "n n")(partial(calendar.period_of, _part[0]))
    function(f"dof{_part[0]}", "n")(partial(calendar.first_day, _part[0]))
    function(f"{_part[0]}ofd", "n")(partial(_period_of_day, _part[0]))


@function("firstdayofmonth", "n")
def first_day_of_month(days: Value) -> Value:
    return np.floor(days) - date_of(days).day + 1


@function("lastdayofmonth", "n")
def last_day_of_month(days: Value) -> Value:
    return calendar.first_day("m", _period_of_day("m", days) + 1) - 1


function("daysinmonth", "n")(lambda days: date_of(last_day_of_month(days)).day)
function("isleapyear", "n")(lambda year: days_of(year, 3, 1) - days_of(year, 2, 28) - 1)


@function("age", "n n")
def age(birth: Value, days: Value) -> Value:
    """Someone born on 29 February gets a year older on 1 March."""
    born, now = date_of(birth), date_of(days)
    too_early = 32 * now.month + now.day < 32 * born.month + born.day
    return provided(days >= birth, now.year - born.year - too_early)


@function("datediff", "n n s")
def date_difference(first: Value, second: Value, unit: Value) -> Value:
    """Whole days, months or years, rounded toward zero."""
    early, late = np.floor(np.minimum(first, second)), np.floor(np.maximum(first, second))
    start, end, unit = date_of(early), date_of(late), np.char.lower(np.asarray(unit, dtype=str))
    months = 12 * (end.year - start.year) + end.month - start.month - (end.day < start.day)
    lengths = {"d day": late - early, "m mon month": months, "y year": months // 12}
    is_asked = [np.isin(unit, names.split()) for names in lengths]
    return np.sign(second - first) * np.select(is_asked, list(lengths.values()), np.nan)


@function("hms", "n n n")
def time_of_day(hour: Value, minute: Value, second: Value) -> Value:
    minutes = 60 * whole_within(hour, 0, 23) + whole_within(minute, 0, 59)
    return 60_000 * minutes + provided((second >= 0) & (second < 60), np.rint(1000 * second))


@function("dhms", "n n n n")
def moment(days: Value, hour: Value, minute: Value, second: Value) -> Value:
    return calendar.valid_day(days) * MILLISECONDS_A_DAY + time_of_day(hour, minute, second)


@function("mdyhms", "n n n n n n")
def moment_from_parts(month: Value, day: Value, year: Value, *time: Value) -> Value:
    return moment(days_of(year, month, day), *time)


@function("dofc", "n")
def day_of_moment(clock: Value) -> Value:
    return calendar.valid_day(clock / MILLISECONDS_A_DAY)


def _within_day(clock: Value) -> Value:
    return clock - day_of_moment(clock) * MILLISECONDS_A_DAY


function("cofd", "n")(lambda days: moment(days, 0, 0, 0))
function("Cofd", "n")(lambda days: calendar.with_leap_seconds(moment(days, 0, 0, 0)))
function("Cofc", "n")(calendar.with_leap_seconds)
function("cofC", "n")(calendar.without_leap_seconds)
function("dofC", "n")(lambda clock: day_of_moment(calendar.without_leap_seconds(clock)))
function("hh", "n")(lambda clock: _within_day(clock) // 3_600_000)
function("mm", "n")(lambda clock: _within_day(clock) // 60_000 % 60)
function("ss", "n")(lambda clock: _within_day(clock) % 60_000 / 1000)

for _name, _length in {"hours": 3_600_000.0, "minutes": 60_000.0, "seconds": 1000.0}.items():
    function(_name, "n")(partial(lambda length, time: time / length, _length))
    function(f"msof{_name}", "n")(partial(np.multiply, _length))
