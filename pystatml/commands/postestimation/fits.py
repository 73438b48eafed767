"""Finds the current and the stored fits."""

from __future__ import annotations

from fnmatch import fnmatchcase
from typing import NamedTuple

from pystatml.data.dataset import is_valid_name
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.runtime.sample_markers import forget_marker
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import TextAndOptions
from pystatml.syntax.options import Options

#: The name of the current estimates in a list of stored ones.
ACTIVE = "."


class Model(NamedTuple):
    name: str
    e: Estimates


def text_and_options(text: str, table: str) -> tuple[str, Options]:
    """For commands whose main part is no varlist: [a=b] is no weight there."""
    return TextAndOptions(table).parse(text)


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
            hint = "estimates store keeps a fit under a name, and estimates dir lists the names."
            raise StataError(111, f"estimation result {word} not found", hint)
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
    session.e.details.stored_as = name
    drop(session, name)  # a name that is used again goes to the end of the list
    session.stored[name] = session.e.copy()


def drop(session: Session, name: str) -> None:
    session.stored.pop(name, None)
    forget_marker(session, name)


def stored_name(session: Session) -> str:
    """The name under which the active estimates were stored or restored, if it still holds them."""
    name = session.e.details.stored_as
    twin = session.stored.get(name)
    return name if twin and twin.results.get("b") is session.e.results.get("b") else ""


def set_title(session: Session, title: str) -> None:
    for e in _with_stored_copy(session):
        e.details.title = title


def set_notes(session: Session, notes: list[str]) -> None:
    for e in _with_stored_copy(session):
        e.details.user_notes = notes


def _with_stored_copy(session: Session) -> list[Estimates]:
    active, name = current(session), stored_name(session)
    return [active, session.stored[name]] if name else [active]
