"""Dates and times of other programs as Stata's numbers, which count from 1 January 1960."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pystatml.data.calendar import MILLISECONDS_A_DAY
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Column, Floats

Moment: TypeAlias = datetime.date | datetime.time | datetime.timedelta

DAYS_FROM_EXCELS_ORIGIN = 21_916
_EPOCH = datetime.datetime(1960, 1, 1)
_MILLISECOND = datetime.timedelta(milliseconds=1)
_TIME_OF_DAY = "%tcHH:MM:SS"


def clock_variable(milliseconds: Floats) -> Variable:
    """A %td variable if every one of these moments is at midnight, else a %tc one."""
    if np.nansum(milliseconds % MILLISECONDS_A_DAY):
        return Variable(milliseconds, "double", "%tc")
    return Variable.of(milliseconds / MILLISECONDS_A_DAY).described(format="%td")


def duration_variable(milliseconds: Floats, name: str, notes: list[str]) -> Variable:
    """Shown as times of day, unless that would make 25 hours look like one."""
    if not ((milliseconds < 0) | (milliseconds >= MILLISECONDS_A_DAY)).any():
        return Variable(milliseconds, "double", _TIME_OF_DAY)
    notes.append(f"{name} holds durations, in milliseconds; hours() and minutes() convert them")
    return Variable(milliseconds, "double", "%15.0g")


def date_variable(moments: Column) -> Variable:
    """As `clock_variable`, from datetime64 values."""
    elapsed = moments.astype("datetime64[ms]") - np.datetime64(_EPOCH, "ms")
    return clock_variable(np.where(np.isnat(elapsed), np.nan, elapsed.astype(np.float64)))


def moment_variable(cells: Sequence[Moment | None]) -> Variable:
    """As `clock_variable`, from Python's objects."""
    variable = clock_variable(
        np.array([np.nan if c is None else milliseconds_of(c) for c in cells])
    )
    if variable.format == "%tc" and not any(isinstance(cell, datetime.date) for cell in cells):
        return variable.described(format=_TIME_OF_DAY)
    return variable


def is_moment(cell: object) -> bool:
    return isinstance(cell, Moment)


def milliseconds_of(cell: Moment) -> float:
    """Times of day and durations count from zero."""
    if isinstance(cell, datetime.timedelta):
        return float(cell // _MILLISECOND)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EPOCH, cell)
    if isinstance(cell, datetime.datetime):
        return float((cell.replace(tzinfo=None) - _EPOCH) // _MILLISECOND)
    return float((cell - _EPOCH.date()).days * MILLISECONDS_A_DAY)
