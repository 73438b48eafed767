"""Dates and times of other programs as Stata's numbers, which count from 1 January 1960."""

from __future__ import annotations

import numpy as np

from pystatml.data.variable import Variable
from pystatml.numerics.arrays import Column, Floats

EPOCH = np.datetime64("1960-01-01")
MILLISECONDS_A_DAY = 86_400_000
TIME_OF_DAY_FORMAT = "%tcHH:MM:SS"


def date_variable(moments: Column) -> Variable:
    """A %td variable if every one of these datetime64 values is at midnight, else a %tc one."""
    milliseconds = (moments.astype("datetime64[ms]") - EPOCH) / np.timedelta64(1, "ms")
    milliseconds = np.where(np.isnat(moments), np.nan, milliseconds)
    if np.nansum(milliseconds % MILLISECONDS_A_DAY):
        return clock_variable(milliseconds)
    return day_variable(milliseconds / MILLISECONDS_A_DAY)


def day_variable(days: Floats) -> Variable:
    return Variable.of(days).described(format="%td")


def clock_variable(milliseconds: Floats, format: str = "%tc") -> Variable:
    return Variable(milliseconds, "double", format)
