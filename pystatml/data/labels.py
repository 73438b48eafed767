"""Value labels: text for whole numbers and for `.a` to `.z`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from pystatml.data import missing

# Keys are as in a .dta file: the number itself, or the `long` code of a missing value.
ValueLabel: TypeAlias = Mapping[int, str]

_FIRST_MISSING_KEY = 2_147_483_621


def key_of(value: float) -> int | None:
    """The key under which a value's text is kept, or None if it can have no label."""
    if value != value:
        return _FIRST_MISSING_KEY + missing.code_of(value)
    return int(value) if value == int(value) and value < _FIRST_MISSING_KEY else None


def value_of(key: int) -> float:
    if key < _FIRST_MISSING_KEY:
        return float(key)
    return float(missing.VALUES[key - _FIRST_MISSING_KEY])


def text_of(label: ValueLabel, value: float) -> str | None:
    key = key_of(value)
    return None if key is None else label.get(key)


def values_by_text(label: ValueLabel) -> dict[str, float]:
    """Where two values share a text, the smaller one."""
    return {label[key]: value_of(key) for key in sorted(label, reverse=True)}


def extended(label: ValueLabel, texts: Iterable[str]) -> ValueLabel:
    """The label with the texts that it lacks, numbered on from its largest value."""
    known = set(label.values())
    first = max([0, *(key for key in label if key < _FIRST_MISSING_KEY)]) + 1
    return {**label, **dict(enumerate((text for text in texts if text not in known), first))}
