"""Files of styles and labels. They are JSON of our own, which Stata cannot read, nor we Stata's."""

from __future__ import annotations

import json
from typing import TypeVar

from pystatml.data.files.atomic import write_text
from pystatml.data.files.text import read_text
from pystatml.errors import StataError
from pystatml.inference.plain import plain, typed
from pystatml.output.collections.collection import Collection, Labels
from pystatml.output.collections.named_styles import NAMED_STYLES, named_style
from pystatml.output.collections.style import Style
from pystatml.runtime.session import Session
from pystatml.syntax.options import Options

Part = TypeVar("Part", Style, Labels)
_EXTENSION, _MARK, _VERSION = ".stjson", "pystata-ml", 1


def _save(session: Session, part: Style | Labels, name: str, options: Options) -> None:
    path, key = session.path(name, _EXTENSION), type(part).__name__.lower()
    text = json.dumps({_MARK: _VERSION, key: plain(part)}, indent=1)
    write_text(path, f"{text}\n", replace="replace" in options)
    session.out.line(f"({key} saved to file {path.name})")


def _read(session: Session, kind: type[Part], name: str) -> Part:
    path, key = session.path(name, _EXTENSION), kind.__name__.lower()
    text = read_text(path)
    try:
        content = json.loads(text)
        if content[_MARK] == _VERSION:
            return typed(kind, content[key])
    except (ValueError, LookupError, TypeError):
        pass
    hint = "Stata's own files cannot be read. Run the commands that made it, and save it here."
    raise StataError(610, f"file {path.name} holds no {key} saved by pystata-ml", hint)


def save_style(session: Session, collection: Collection, name: str, options: Options) -> None:
    _save(session, collection.style, name, options)


def save_labels(session: Session, collection: Collection, name: str, options: Options) -> None:
    _save(session, collection.labels, name, options)


def read_style(session: Session, name: str) -> Style:
    return named_style(name) if name in NAMED_STYLES else _read(session, Style, name)


def use_labels(session: Session, collection: Collection, name: str, options: Options) -> None:
    labels = _read(session, Labels, name)
    if "replace" in options:
        collection.labels = Labels()
    collection.labels.update(labels)
