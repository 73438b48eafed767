"""The words that head a row or column: titles of dimensions, and labels of levels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pystatml.data.terms import Part, parts_of
from pystatml.output.collections.collection import Collection
from pystatml.output.collections.placing import Place
from pystatml.output.collections.tags import HIDDEN, NAME_DIMENSIONS, Tags, dimension_of


class Heading(NamedTuple):
    text: str
    #: Neighbours share a heading where this is equal.
    key: tuple[object, ...]
    #: Those of this heading and of the ones above it, for the style.
    tags: Tags
    #: The position of its dimension in the term, and 0 for a title, 1 for a factor, 2 for a level.
    slot: tuple[int, int]


def headings(collection: Collection, place: Place) -> list[Heading]:
    """From the outermost to the innermost, without those that are hidden."""
    found = []
    for depth, (dimension, level) in enumerate(place.tags):
        above, tags = place.tags[:depth], dict(place.tags[: depth + 1])
        for tier, text in _texts(collection, dimension, level):
            key = (above, dimension, tier, level if tier == 2 else text)
            found.append(Heading(text, key, tags, (depth, tier)))
    return found


def _texts(collection: Collection, dimension: str, level: str) -> Iterator[tuple[int, str]]:
    if title := _title(collection, dimension):
        yield 0, title
    shown = collection.style.header(dimension, "level", level)
    label = collection.labels.of(dimension, level)
    if shown == "hide" or level == HIDDEN:
        return
    if shown == "label" and dimension in NAME_DIMENSIONS and not label:
        yield from _term_texts(collection, dimension, parts_of(level))
    else:
        yield 2, label if shown == "label" and label else level


def _title(collection: Collection, dimension: str) -> str:
    shown = collection.style.header(dimension, "title")
    label = collection.labels.dimensions.get(dimension) if shown == "label" else ""
    return "" if shown == "hide" else label or dimension


def _term_texts(
    collection: Collection, dimension: str, parts: tuple[Part, ...]
) -> Iterator[tuple[int, str]]:
    """As in "Car origin=Foreign # Weight", or "Car origin # Weight" above "Foreign"."""
    style = collection.style
    titles, levels = [], []
    for part in parts:
        if part.level is None:
            label = collection.labels.of(dimension, part.variable) or part.variable
            titles.append(f"{part.shift}.{label}" if part.shift else label)
            levels.append("")
        else:
            factor = dimension_of(part.name)
            titles.append(_title(collection, factor))
            levels.append(dict(_texts(collection, factor, str(part.level))).get(2, ""))
    pairs = list(zip(titles, levels, strict=True))
    if style.binder is None and any(title and level for title, level in pairs):
        yield 1, style.delimiter.join(filter(None, titles))
        yield 2, style.delimiter.join(filter(None, levels))
    else:
        bound = ((style.binder or "").join(filter(None, pair)) for pair in pairs)
        yield 2, style.delimiter.join(filter(None, bound))
