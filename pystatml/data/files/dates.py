"""Dates and times of other programs as Stata's numbers, which count from 1 January 1960."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pystatml.data.calendar import MILLISECONDS_A_DAY
from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Column

Moment: TypeAlias = datetime.date | datetime.time | datetime.timedelta

_EPOCH = datetime.datetime(1960, 1, 1)


def date_variable(moments: Column) -> Variable:
    """A %td variable if every one of these datetime64 values is at midnight, else a %tc one."""
    elapsed = moments.astype("datetime64[ms]") - np.datetime64(_EPOCH, "ms")
    milliseconds = np.where(np.isnat(elapsed), np.nan, elapsed.astype(np.float64))
    if np.nansum(milliseconds % MILLISECONDS_A_DAY):
        return Variable(milliseconds, "double", "%tc")
    return Variable.of(milliseconds / MILLISECONDS_A_DAY).described(format="%td")


def is_moment(cell: object) -> bool:
    return isinstance(cell, Moment)


def moment_variable(cells: Sequence[Moment | None]) -> Variable:
    """As `date_variable`, from Python's objects; times of day and durations count from zero."""
    variable = date_variable(np.array(list(map(_as_date, cells)), dtype="datetime64[ms]"))
    if variable.format == "%tc" and not any(isinstance(cell, datetime.date) for cell in cells):
        return variable.described(format="%tcHH:MM:SS")
    return variable


def _as_date(cell: Moment | None) -> datetime.date | None:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EPOCH, cell)
    if isinstance(cell, datetime.timedelta):
        return _EPOCH + cell
    return cell.replace(tzinfo=None) if isinstance(cell, datetime.datetime) else cell
