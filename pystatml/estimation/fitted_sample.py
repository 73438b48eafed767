"""Whether the data in memory are still those of a fit."""

from __future__ import annotations

from collections.abc import Sequence

from pystatml.data.dataset import Dataset
from pystatml.data.signature import data_signature
from pystatml.errors import StataError, no_observations
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Mask
from pystatml.runtime.session import Session


def data_are_unchanged(e: Estimates, data: Dataset) -> bool | None:
    """None where it cannot be told, since the fit's rows or variables are not all there."""
    names, rows = e.macro("datasignaturevars").split(), e.in_sample(data)
    if e.sample_ids is None or "datasignature" not in e or rows.sum() != len(e.sample_ids):
        return None
    if not all(name in data for name in names):
        return None
    return data_signature(data, names, rows) == e.macro("datasignature")


def data_changed_between(fits: Sequence[Estimates], data: Dataset) -> bool:
    return {True, False} <= {data_are_unchanged(e, data) for e in fits}


def require_unchanged_data(e: Estimates, data: Dataset) -> None:
    """For what computes with the fit's own rows and variables, so that all must be there."""
    if not data_are_unchanged(e, data):
        raise StataError(459, "data have changed since estimation", "Fit the model again first.")


def intact_sample(session: Session) -> Mask:
    """The rows of e(sample), which must all be there, unchanged."""
    e, rows = session.e, session.e.in_sample(session.data)
    if not rows.any():
        raise no_observations("e(sample) marks no row of these data; see estimates esample.")
    is_whole = e.sample_ids is not None and rows.sum() == len(e.sample_ids)
    if not is_whole or data_are_unchanged(e, session.data) is False:
        hint = "Fit the model again."
        raise StataError(459, "data have changed since estimation", hint)
    return rows


def require_sample(session: Session, e: Estimates, cure: str = "Fit the model again.") -> Mask:
    """e(sample), if all of its rows are still there."""
    rows = e.in_sample(session.data)
    if e.sample_ids is None or not rows.any():
        cause = "It is empty: the data were loaded anew, or the estimates came without them."
    elif rows.sum() != len(e.sample_ids):
        cause = "Observations were dropped or repeated since the fit."
    else:
        return rows
    raise StataError(322, "e(sample) does not identify the estimation sample", f"{cause}\n{cure}")
