"""Finds the current and the stored fits, and tells whether the data are still theirs."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from pystatml.data.dataset import Dataset, is_valid_name
from pystatml.data.signature import data_signature
from pystatml.errors import StataError, no_observations
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Mask
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.options import Options, parse_options

#: The name of the current estimates in a list of stored ones.
ACTIVE = "."


class Model(NamedTuple):
    name: str
    e: Estimates


def text_and_options(text: str, table: str) -> tuple[str, Options]:
    """For commands whose main part is no varlist: [a=b] is no weight there."""
    main, option_text = scan.partition(text, ",")
    return main, parse_options(option_text or "", table)


def current(session: Session, *needed: str) -> Estimates:
    """The active estimates, which must hold the `needed` results."""
    if not session.e.results:
        raise StataError(301, "last estimates not found")
    for name in needed:
        if name not in session.e:
            raise StataError(301, "last estimates not found", f"There is no e({name}).")
    return session.e


def models_named(session: Session, text: str) -> list[Model]:
    """From names, wildcards, `_all` and `.`; no text means the active estimates."""
    models = []
    for word in scan.unquoted_words(text) or [ACTIVE]:
        if word == ACTIVE:
            models.append(Model(ACTIVE, current(session)))
            continue
        pattern = "*" if word == "_all" else word
        found = [Model(*item) for item in session.stored.items() if fnmatchcase(item[0], pattern)]
        if not found and pattern != "*":
            raise StataError(111, f"estimation result {word} not found")
        models += found
    return models


def model_named(session: Session, text: str) -> Model:
    models = models_named(session, text)
    if len(models) != 1:
        raise StataError(198, f"{text} must name one estimation result")
    return models[0]


def check_name(name: str) -> None:
    if not is_valid_name(name):
        raise StataError(7, f"{name} invalid name" if name else "name expected")


def store(session: Session, name: str) -> None:
    check_name(name)
    if not session.e.results:
        raise StataError(301, "last estimation results not found, nothing to store")
    session.e.hidden["stored_as"] = name
    session.stored.pop(name, None)  # a name that is used again goes to the end of the list
    session.stored[name] = session.e.copy()


def stored_name(session: Session) -> str:
    """The name under which the active estimates were stored or restored, if it still holds them."""
    name = session.e.hidden.get("stored_as", "")
    twin = session.stored.get(name)
    return name if twin and twin.results.get("b") is session.e.results.get("b") else ""


def annotate(session: Session, **hidden: object) -> None:
    """Add to the active estimates, and to their stored copy."""
    current(session).hidden.update(hidden)
    if name := stored_name(session):
        session.stored[name].hidden.update(hidden)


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
