"""Functions that choose among values, test them, or ask about the session."""

from __future__ import annotations

import math
import os
from functools import reduce
from itertools import pairwise
from operator import and_, eq, or_
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data.missing import FIRST_MISSING
from pystatml.data.storage import INTEGER_RANGES, LARGEST_FLOAT
from pystatml.errors import type_mismatch
from pystatml.numerics import columns
from pystatml.runtime.functions import function
from pystatml.runtime.old_language import numbered_result
from pystatml.runtime.values import Value, compare, is_text, positive, provided, ranked

if TYPE_CHECKING:
    from pystatml.runtime.expressions.scope import Scope

_LARGEST_DOUBLE = math.nextafter(FIRST_MISSING, 0)


@function("cond", "n a a a?", keeps_missing=True)
def conditional(test: Value, if_true: Value, if_false: Value, if_missing: Value = None) -> Value:
    kind = is_text(if_true)
    if is_text(if_false) != kind or (if_missing is not None and is_text(if_missing) != kind):
        raise type_mismatch("The results of cond() must be all numbers or all strings.")
    if type(test) is float and test == test:
        return if_true if test else if_false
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


@function("clip", "n n n", keeps_missing=True)
def clipped(x: Value, low: Value, high: Value) -> Value:
    """A missing limit is no limit."""
    inside = np.where(x < low, low, np.where(x > high, high, x))
    return np.where(low > high, np.nan, inside)


@function("chop", "n n", keeps_missing=True)
def chopped(x: Value, tolerance: Value) -> Value:
    nearest = np.floor(x + 0.5)
    return np.where(abs(x - nearest) < tolerance, nearest, x)


def _ascending(limits: tuple[Value, ...]) -> Value:
    return reduce(and_, (ranked(a) <= ranked(b) for a, b in pairwise(limits)), True)


@function("recode", "n n n*", keeps_missing=True)
def upper_limit(x: Value, *limits: Value) -> Value:
    """The first limit that x does not exceed, or else the last."""
    chosen = limits[-1]
    for limit in reversed(limits[:-1]):
        chosen = np.where(x <= ranked(limit), limit, chosen)
    return np.where(np.isnan(x), x, np.where(_ascending(limits), chosen, np.nan))


@function("irecode", "n n n*")
def interval_number(x: Value, *limits: Value) -> Value:
    return provided(_ascending(limits), sum(x > limit for limit in limits) + 0 * x)


@function("autocode", "n n n n")
def equal_interval_limit(x: Value, count: Value, low: Value, high: Value) -> Value:
    count, span = positive(np.floor(count)), positive(high - low)
    step = np.clip(np.ceil((x - low) * count / span), 1, count)
    return np.where(step == count, high, low + step * span / count)


def _constant(name: str, value: float) -> None:
    function(name, "")(lambda: value)


for _name, _value in {
    "epsdouble": 2.0**-52, "epsfloat": 2.0**-23, "smallestdouble": 2.0**-1022, "byteorder": 2.0,
    "maxdouble": _LARGEST_DOUBLE, "mindouble": -_LARGEST_DOUBLE,
    "maxfloat": LARGEST_FLOAT, "minfloat": -LARGEST_FLOAT,
}.items():  # fmt: skip
    _constant(_name, _value)

for _name, (_least, _greatest) in INTEGER_RANGES.items():
    _constant(f"min{_name}", _least)
    _constant(f"max{_name}", _greatest)


@function("replay", "", scoped=True)
def is_replay(scope: Scope) -> bool:
    """Whether the program was given nothing but options."""
    return scope.session.locals["0"].lstrip()[:1] in ("", ",")


@function("_caller", "", scoped=True)
def caller_version(scope: Scope) -> float:
    return scope.session.frames[-2:][0].version


@function("_result", "n", scoped=True, rowwise=True)
def old_result(scope: Scope, number: float) -> float:
    """The last command's results by number, as before version 6."""
    return numbered_result(scope.session, number)


@function("_by", "", scoped=True)
def is_under_by(scope: Scope) -> bool:
    return scope.session.frame.by is not None


@function("_byindex", "", scoped=True)
def by_index(scope: Scope) -> float:
    by = scope.session.frame.by
    return (by.current or 0) + 1 if by else 1


@function("_bylastcall", "", scoped=True)
def is_last_by_call(scope: Scope) -> bool:
    by = scope.session.frame.by
    return by is None or by.current in (None, by.groups.count - 1)


def _by_bounds(scope: Scope) -> tuple[int, int]:
    by = scope.session.frame.by
    if by is None or by.current is None:
        return 0, scope.data.rows
    return by.groups.bounds[by.current], by.groups.bounds[by.current + 1]


function("_byn1", "", scoped=True)(lambda scope: _by_bounds(scope)[0] + 1)
function("_byn2", "", scoped=True)(lambda scope: _by_bounds(scope)[1])


@function("has_eprop", "s", scoped=True, rowwise=True)
def has_property(scope: Scope, name: str) -> bool:
    return name in str(scope.session.e.results.get("properties", "")).split()


@function("fileexists", "s", scoped=True, rowwise=True)
def file_exists(scope: Scope, name: str) -> bool:
    return bool(name) and os.path.isfile(scope.session.path(name))
