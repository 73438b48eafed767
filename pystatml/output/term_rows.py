"""Lays out coefficient names as a table's first column, with factor levels under their term."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from pystatml.data.terms import Part, name_of, parts_of, unmarked

#: The value label of a variable's level, if it has one.
LevelLabels: TypeAlias = Callable[[str, float], str | None]


class Stub(NamedTuple):
    """`position` is the coefficient's place, or None for a term's heading or a blank line."""

    text: str
    position: int | None = None
    is_level: bool = False


def no_labels(variable: str, level: float) -> None:
    return None


def term_stubs(
    names: Sequence[tuple[int, str]], labels: LevelLabels, squish: bool = False
) -> list[Stub]:
    """From the (position, name) of the coefficients of one equation that are to be shown."""
    stubs: list[Stub] = []
    was_set_apart = False
    for _, members in groupby(names, key=lambda item: _term_key(item[1])):
        block = list(_term_block(list(members), labels))
        is_set_apart = len(block) > 1 or "#" in block[0].text
        if stubs and not squish and (is_set_apart or was_set_apart):
            stubs.append(Stub(""))
        stubs += block
        was_set_apart = is_set_apart
    return stubs


def _term_key(name: str) -> object:
    parts = parts_of(name)
    if len(parts) == 1 and parts[0].level is None:
        return parts[0].variable  # a variable and its lags are one block
    return tuple((part.name, part.level is None) for part in parts)


def _term_block(members: list[tuple[int, str]], labels: LevelLabels) -> Iterator[Stub]:
    parts = parts_of(members[0][1])
    if all(part.level is None for part in parts):
        yield from _continuous_block(members)
        return
    texts = [level_text(parts_of(name), labels) for _, name in members]
    if len(members) == len(parts) == 1 and texts[0] == str(parts[0].level):
        yield Stub(unmarked(members[0][1]), members[0][0])
        return
    yield Stub("#".join(p.name if p.level is not None else _as_continuous(p) for p in parts))
    for (position, _), text in zip(members, texts, strict=True):
        yield Stub(text, position, is_level=True)


def _continuous_block(members: list[tuple[int, str]]) -> Iterator[Stub]:
    parts = [parts_of(name) for _, name in members]
    if len(parts[0]) == 1 and any(part.shift for (part,) in parts):
        yield Stub(parts[0][0].variable)
        for (position, _), (part,) in zip(members, parts, strict=True):
            shift = part.shift + "1" if len(part.shift) == 1 else part.shift or "--"
            yield Stub(f"{shift}.", position)
    else:
        yield from (Stub(unmarked(name), position) for position, name in members)


def _as_continuous(part: Part) -> str:
    return name_of((part._replace(mark=""),) * 2).partition("#")[0]


def level_text(parts: Sequence[Part], labels: LevelLabels) -> str:
    """As in "female", "2 3" or "1#Yes"."""
    levels = [(labels(p.variable, p.level), str(p.level)) for p in parts if p.level is not None]
    separator = "#" if any(label for label, _ in levels) else " "
    return separator.join(label or number for label, number in levels)
