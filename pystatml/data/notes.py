"""Notes, which are the characteristics note1, note2, ..., with the highest number in note0."""

from __future__ import annotations

import re

from pystatml.data.dataset import Dataset

_KEY = re.compile(r"note[0-9]+")


def is_note_key(name: str) -> bool:
    return _KEY.fullmatch(name) is not None


def owners(data: Dataset) -> list[str]:
    """Which of `_dta` and the variables have notes."""
    return [name for name in ("_dta", *data.variables) if (name, "note0") in data.characteristics]


def notes_of(data: Dataset, owner: str) -> dict[int, str]:
    texts = data.characteristics_of(owner)
    numbered = {int(name[4:]): text for name, text in texts.items() if is_note_key(name)}
    return {number: numbered[number] for number in sorted(numbered) if number}


def set_notes(data: Dataset, owner: str, notes: dict[int, str]) -> None:
    cleared = dict.fromkeys(filter(is_note_key, data.characteristics_of(owner)), "")
    texts = {f"note{number}": text for number, text in notes.items()}
    data.characterize(owner, cleared | texts | {"note0": str(max(notes, default=""))})
    data.changed = True


def add_note(data: Dataset, owner: str, text: str) -> None:
    notes = notes_of(data, owner)
    set_notes(data, owner, notes | {max(notes, default=0) + 1: text})
