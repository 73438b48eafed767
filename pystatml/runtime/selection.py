"""Which rows a command works on, by `if`, `in` and `by`, and their weights."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pystatml.errors import StataError, type_mismatch
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime.call import By
from pystatml.runtime.expressions import Scope, compiled
from pystatml.syntax.grammar import Parsed, Weight
from pystatml.syntax.numlist import to_number

if TYPE_CHECKING:
    from pystatml.runtime.session import Session

_ASSUMED = {
    "aweight": "analytic",
    "fweight": "frequency",
    "pweight": "sampling",
    "iweight": "importance",
}


def selected_rows(session: Session, parsed: Parsed, by: By | None = None) -> Mask:
    """A fresh mask, which the caller may narrow."""
    rows = restriction(Scope(session, by), parsed.condition, parsed.range, by)
    return np.ones(session.data.rows, dtype=bool) if rows is None else rows


def restriction(scope: Scope, condition: str, range: str, by: By | None) -> Mask | None:
    """The selected rows, or None where nothing restricts them."""
    rows = None
    if range or (by and by.current is not None):
        rows = scope.selected = np.zeros(scope.data.rows, dtype=bool)
        rows[_span(range, by, scope.data.rows)] = True
    if condition:
        holds = compiled(condition).holds(scope)
        rows = holds if rows is None else rows & holds
    return rows


def _span(range: str, by: By | None, rows: int) -> slice:
    if not by:
        return row_range(range, rows)
    if range or by.current is None:
        raise StataError(190, "in may not be combined with by")
    return slice(*by.groups.bounds[by.current : by.current + 2])


def row_range(text: str, rows: int) -> slice:
    """The rows of `in 2/10`, `in -5/l` and the like."""
    first, slash, last = text.partition("/")
    start, stop = _row_number(first, rows), _row_number(last if slash else first, rows)
    if not 1 <= start <= stop <= rows:
        hint = f"The range is {text}, and there are {rows:,} observations."
        raise StataError(198, "observation numbers out of range", hint)
    return slice(start - 1, stop)


def _row_number(text: str, rows: int) -> int:
    text = text.strip()
    number = {"f": 1.0, "l": float(rows)}.get(text.lower(), to_number(text))
    if number is None or not number.is_integer():
        raise StataError(198, f"'{text}' invalid observation number")
    return int(number) + rows + 1 if number < 0 else int(number)


def weights_of(session: Session, weight: Weight | None, rows: Mask) -> Floats:
    """Each row's weight, ones if there is none. Rows of zero or missing weight leave `rows`."""
    if weight is None:
        return np.ones(session.data.rows)
    if weight.assumed:
        session.out.line(f"({_ASSUMED[weight.kind]} weights assumed)")
    values = compiled(weight.expression).column(Scope(session))
    if values.dtype == object:
        raise type_mismatch("A weight must be a number.")
    rows &= ~np.isnan(values) & (values != 0)
    used = values[rows]
    if weight.kind != "iweight" and np.any(used < 0):
        raise StataError(402, "negative weights encountered")
    if weight.kind == "fweight" and np.any(used != np.floor(used)):
        raise StataError(401, "may not use noninteger frequency weights")
    return values
