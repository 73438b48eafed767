"""Functions that choose among values, test them, or ask about the session."""

from __future__ import annotations

from functools import reduce
from operator import eq, or_

import numpy as np

from pystatml.errors import type_mismatch
from pystatml.numerics import columns
from pystatml.runtime.functions import function
from pystatml.runtime.values import Value, compare, is_text, ranked


@function("cond", "n a a a?", keeps_missing=True)
def conditional(test: Value, if_true: Value, if_false: Value, if_missing: Value = None) -> Value:
    if any(is_text(v) != is_text(if_true) for v in (if_false, if_missing) if v is not None):
        raise type_mismatch("The results of cond() must be all numbers or all strings.")
    chosen = np.where(test != 0, if_true, if_false)
    return chosen if if_missing is None else np.where(np.isnan(test), if_missing, chosen)


@function("missing mi", "a a*")
def any_missing(*values: Value) -> Value:
    return reduce(or_, (value == "" if is_text(value) else np.isnan(value) for value in values))


@function("inlist", "a a a*")
def in_list(value: Value, *candidates: Value) -> Value:
    return reduce(or_, (compare(eq, value, candidate) for candidate in candidates))


@function("inrange", "a a a")
def in_range(value: Value, low: Value, high: Value) -> Value:
    """A missing limit is no limit, and a missing value is in no range."""
    if not is_text(value) == is_text(low) == is_text(high):
        raise type_mismatch("The arguments of inrange() must be all numbers or all strings.")
    if is_text(value):
        return (low <= value) & (value <= high)
    return ~np.isnan(value) & (np.isnan(low) | (low <= value)) & (value <= ranked(high))


@function("float", "n", keeps_missing=True)
def rounded_to_float(x: Value) -> Value:
    return columns.rounded_to_float(np.atleast_1d(x)).reshape(np.shape(x))
