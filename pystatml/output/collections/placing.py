"""Finds the row, column and table of each item under a layout."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.tags import TOTAL, Choice, Tags, Term, is_named


class Place(NamedTuple):
    """One row, column or table. Places sort in the order in which they are shown."""

    #: Which term of the layout it comes from, and the rank of each of its levels there.
    term: int
    ranks: tuple[int, ...]
    tags: tuple[tuple[str, str], ...]


#: Where a side of the layout is empty.
_ONLY_PLACE = Place(0, (), ())
#: The items of one table, by their row and column.
Grid = dict[tuple[Place, Place], Item]


class Placed(NamedTuple):
    tables: dict[Place, Grid]
    #: The dimensions that would tell apart the items that fell into one cell, which stays empty.
    lacking: list[str]


def placed(collection: Collection, items: list[Item]) -> Placed:
    known, style = collection.levels(items), collection.style
    sides = [
        [(term, [_ranks(choice, known, style.autolevels) for choice in term]) for term in side]
        for side in style.layout.sides
    ]
    cells: dict[tuple[Place, ...], list[Item]] = {}
    for item in items:
        for address in product(*(list(_places(item.tags, side)) for side in sides)):
            cells.setdefault(address, []).append(item)
    tables: dict[Place, Grid] = {}
    lacking: dict[str, None] = {}
    for (row, column, table), rivals in cells.items():
        rivals = _likeliest(rivals, style.autolevels)
        if len(rivals) == 1:
            tables.setdefault(table, {})[row, column] = rivals[0]
        elif rivals:
            lacking |= dict.fromkeys(_differences(rivals) or ["cmdset"])
    return Placed(dict(sorted(tables.items())), list(lacking))


def _ranks(
    choice: Choice, known: dict[str, list[str]], autolevels: dict[str, list[str]]
) -> dict[str, int]:
    dimension = choice.dimension
    levels = known.get(dimension, [])
    if words := choice.levels or autolevels.get(dimension):
        levels = [level for word in words for level in levels if is_named(dimension, level, word)]
    return {level: rank for rank, level in enumerate(dict.fromkeys(levels))}


def _places(tags: Tags, side: list[tuple[Term, list[dict[str, int]]]]) -> Iterator[Place]:
    if not side:
        yield _ONLY_PLACE
    for number, (term, rankings) in enumerate(side):
        levels = [tags.get(choice.dimension, "") for choice in term]
        pairs = list(zip(levels, rankings, strict=True))
        if all(level in ranks for level, ranks in pairs):
            own = tuple((choice.dimension, tags[choice.dimension]) for choice in term)
            yield Place(number, tuple(ranks[level] for level, ranks in pairs), own)


def _differences(items: list[Item]) -> list[str]:
    dimensions = dict.fromkeys(dimension for item in items for dimension in item.tags)
    return [name for name in dimensions if len({item.tags.get(name) for item in items}) > 1]


def _likeliest(rivals: list[Item], autolevels: dict[str, list[str]]) -> list[Item]:
    """A dimension that the layout leaves out stands at its total, or at its automatic levels."""
    for dimension in _differences(rivals) if len(rivals) > 1 else ():
        if totals := [item for item in rivals if item.tags.get(dimension) == TOTAL]:
            rivals = totals
        elif words := autolevels.get(dimension):
            rivals = [item for item in rivals if Choice(dimension, tuple(words)).holds(item.tags)]
    return rivals
