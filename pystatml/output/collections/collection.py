"""A collection of tagged values with their labels, and the collections of a session."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pystatml.data import missing
from pystatml.data.terms import parts_of
from pystatml.errors import StataError
from pystatml.output.collections.style import Style
from pystatml.output.collections.tags import NAME_DIMENSIONS, TEST, TOTAL, Tags, term_of

_NUMBER = re.compile(r"-?\d*\.?\d+(e[-+]\d+)?")
# A total follows the levels, and free parameters follow every equation.
_LAST = {TOTAL: 1, "/": 1, TEST: 2}

#: A number, a text, the ends of an interval, or the members of a composite result.
Value: TypeAlias = "float | str | tuple[float, float] | list[Item]"


class Item(NamedTuple):
    tags: Tags
    value: Value
    #: Why a coefficient was not estimated, in the words of `Style.hidden`.
    standing: str = ""


@dataclass
class Labels:
    dimensions: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[str, str]] = field(default_factory=dict)

    def of(self, dimension: str, level: str) -> str:
        """The label of a level, or "" if it has none."""
        return self.levels.get(dimension, {}).get(level, "")

    def set(self, dimension: str, level: str, label: str) -> None:
        self.levels.setdefault(dimension, {})[level] = label

    def suggest(self, dimension: str, level: str, label: str | None) -> None:
        """What the user has labelled keeps that label."""
        if label:
            self.levels.setdefault(dimension, {}).setdefault(level, label)

    def update(self, others: Labels) -> None:
        self.dimensions |= others.dimensions
        for dimension, labels in others.levels.items():
            self.levels.setdefault(dimension, {}).update(labels)


@dataclass
class Collection:
    name: str
    style: Style = field(default_factory=Style)
    labels: Labels = field(default_factory=Labels)
    items: list[Item] = field(default_factory=list)
    title: str = ""
    notes: dict[int, str] = field(default_factory=dict)
    #: How many commands have been collected, which numbers the levels of cmdset.
    commands: int = 0
    #: The levels of variables in their order, which need not be that of the items.
    orders: dict[str, list[str]] = field(default_factory=dict)

    def next_command(self) -> str:
        self.commands += 1
        return str(self.commands)

    def add_note(self, text: str) -> None:
        self.notes[max(self.notes, default=0) + 1] = text

    def levels(self, items: Iterable[Item] | None = None) -> dict[str, list[str]]:
        """For each dimension, its levels in the order in which a table shows them."""
        seen = {dimension: dict.fromkeys(order) for dimension, order in self.orders.items()}
        for item in self.items if items is None else items:
            for dimension, level in item.tags.items():
                seen.setdefault(dimension, {})[level] = None
        return {name: self._ordered(name, list(levels)) for name, levels in seen.items()}

    def _ordered(self, dimension: str, levels: list[str]) -> list[str]:
        if dimension == "result":
            return sorted(levels)
        if dimension in NAME_DIMENSIONS:
            return _by_term(levels, self.style.is_constant_first)
        if all(map(_is_numeric, levels)):
            return sorted(levels, key=_rank)
        return sorted(levels, key=lambda level: _LAST.get(level, 0))


def _is_numeric(level: str) -> bool:
    return level in missing.BY_NAME or _NUMBER.fullmatch(level) is not None


def _rank(level: str) -> tuple[bool, float]:
    return level == TOTAL, missing.rank(missing.BY_NAME.get(level) or float(level))


def _by_term(names: list[str], is_constant_first: bool) -> list[str]:
    """The levels of a factor stand together and in order, whichever model brought them."""
    places = {term: place for place, term in enumerate(dict.fromkeys(map(term_of, names)))}

    def rank(name: str) -> tuple[bool, int, list[int]]:
        levels = [part.level or 0 for part in parts_of(name)]
        return (name == "_cons") != is_constant_first, places[term_of(name)], levels

    return sorted(names, key=rank)


class Collections:
    """There is always a current collection."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.by_name: dict[str, Collection] = {}
        self.put(Collection("default"))

    def put(self, collection: Collection) -> None:
        """Keep it under its name, and make it the current one."""
        self.by_name[collection.name] = self.current = collection

    def named(self, name: str) -> Collection:
        """The current one if there is no name."""
        if name and name not in self.by_name:
            raise StataError(111, f"collection {name} not found")
        return self.by_name[name] if name else self.current

    def check_new(self, name: str, may_replace: bool) -> None:
        if not name.isidentifier():
            raise StataError(198, f"{name} invalid name" if name else "collection name required")
        if name in self.by_name and not may_replace:
            raise StataError(110, f"collection {name} already defined", "Add the option replace.")
