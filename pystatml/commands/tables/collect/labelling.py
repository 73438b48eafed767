"""collect label, title and notes."""

from __future__ import annotations

import re

from pystatml.commands.tables.collect import saving
from pystatml.commands.tables.collect.parsing import Subcommand
from pystatml.commands.tables.collect.showing import levels_of
from pystatml.data.terms import unmarked
from pystatml.errors import invalid_syntax
from pystatml.output.collections.collection import Collection, Labels
from pystatml.output.collections.tags import NAME_DIMENSIONS
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.option_tables import exclusive
from pystatml.syntax.options import Options


def _dimension(session: Session, collection: Collection, text: str, options: Options) -> None:
    dimension, label = scan.first_word(text)
    if not label:
        raise invalid_syntax("Write a dimension and its label.")
    collection.labels.dimensions[dimension] = scan.unquote(label)


def _levels(session: Session, collection: Collection, text: str, options: Options) -> None:
    dimension, *words = scan.list_items(text) or [""]
    if not words or len(words) % 2:
        raise invalid_syntax("Write a dimension, and then each level with its label in quotes.")
    if options.one_of("modify replace") == "replace":
        collection.labels.levels.pop(dimension, None)
    for level, label in zip(words[::2], words[1::2], strict=True):
        level = unmarked(level) if dimension in NAME_DIMENSIONS else level
        collection.labels.set(dimension, level, label)


def _list(session: Session, collection: Collection, text: str, options: Options) -> None:
    labels, levels = collection.labels, sorted(levels_of(collection, text))
    shown = [level for level in levels if "all" in options or labels.of(text, level)]
    entries = [("Collection:", collection.name), ("Dimension:", text)]
    entries += [("Label:", labels.dimensions.get(text, "")), ("Level labels:", "")]
    entries += [(f"{level} ", labels.of(text, level)) for level in shown]
    width = max(len(name) for name, _ in entries)
    session.out.lines(["", *(f"{name:>{width}} {label}".rstrip() for name, label in entries)])


def _drop(session: Session, collection: Collection, text: str, options: Options) -> None:
    if not text:
        collection.labels = Labels()
    for dimension in text.split():
        collection.labels.dimensions.pop(dimension, None)
        collection.labels.levels.pop(dimension, None)


def _title(session: Session, collection: Collection, text: str, options: Options) -> None:
    collection.title = scan.unquote(text)


def _notes(session: Session, collection: Collection, text: str, options: Options) -> None:
    if "clear" in options:
        collection.notes.clear()
    if numbered := re.fullmatch(r"(\d+)\s*:(.*)", text, re.DOTALL):
        collection.notes.pop(int(numbered[1]), None)
        if note := scan.unquote(numbered[2]):
            collection.notes[int(numbered[1])] = note
    elif text:
        collection.add_note(scan.unquote(text.removeprefix(":")))


TITLE, NOTES = Subcommand(_title, "clear"), Subcommand(_notes, "clear")
LABEL = {
    "DIMension": Subcommand(_dimension, exclusive("modify replace")),
    "LEVels": Subcommand(_levels, exclusive("modify replace")),
    "VALues": Subcommand(_levels, exclusive("modify replace")),
    "LIst": Subcommand(_list, "all"),
    "drop": Subcommand(_drop),
    "save": Subcommand(saving.save_labels, "replace"),
    "use": Subcommand(saving.use_labels, exclusive("modify replace")),
}
