"""Tags such as result[_r_b], and the terms that choose items by their tags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from pystatml.data import terms

#: A level for each of some dimensions.
Tags: TypeAlias = Mapping[str, str]

#: The level of a total over its dimension, and the level that shows no heading.
TOTAL, HIDDEN = ".m", "_hide"
#: The level, and the result, of dtable's column of tests.
TEST = "_dtable_test"
#: Their levels are names of variables or coefficients, such as 1.foreign#c.mpg.
NAME_DIMENSIONS = ("colname", "rowname", "var")
#: These tag the cells of a table, and no item.
STYLE_DIMENSIONS = {
    "border_block": ("corner", "column-header", "row-header", "item"),
    "cell_type": ("corner", "column-header", "row-header", "item"),
}
#: Those that commands make, which no variable may take for itself.
RESERVED = (
    *NAME_DIMENSIONS, *STYLE_DIMENSIONS,
    "result", "cmdset", "coleq", "roweq", "command", "statcmd", "across", "stars",
)  # fmt: skip


def dimension_of(variable: str) -> str:
    return f"{variable}_" if variable in RESERVED else variable


class Choice(NamedTuple):
    """A dimension with some of its levels; none means all, or in a layout the automatic ones."""

    dimension: str
    levels: tuple[str, ...] = ()

    def __str__(self) -> str:
        levels = (f'"{level}"' if " " in level else level for level in self.levels)
        return f"{self.dimension}[{' '.join(levels)}]" if self.levels else self.dimension

    def holds(self, tags: Tags) -> bool:
        level = tags.get(self.dimension)
        if level is None:
            return False
        return not self.levels or any(is_named(self.dimension, level, w) for w in self.levels)


#: Choices that are crossed, as in colname#result[_r_b].
Term: TypeAlias = tuple[Choice, ...]


def crossed(*dimensions: str) -> Term:
    return tuple(map(Choice, dimensions))


def spelled(listed: Sequence[Term]) -> str:
    return " ".join("#".join(map(str, term)) for term in listed)


def is_chosen(tags: Tags, listed: Sequence[Term]) -> bool:
    """An empty list chooses everything."""
    return not listed or any(all(choice.holds(tags) for choice in term) for term in listed)


def is_named(dimension: str, level: str, word: str) -> bool:
    return level == word or (dimension in NAME_DIMENSIONS and _is_of_term(level, word))


@lru_cache(maxsize=8192)
def _is_of_term(name: str, word: str) -> bool:
    """1.foreign is named by 1b.foreign, by i.foreign, by foreign and by wildcards."""
    if "*" in word:
        return fnmatchcase(name, word)
    wanted = terms.identity("#".join(part.removeprefix("i.") for part in word.split("#")))
    found = terms.identity(name)
    return len(wanted) == len(found) and all(
        want[:2] == have[:2] and want[2] in (-1, have[2])
        for want, have in zip(wanted, found, strict=True)
    )


def term_of(name: str) -> tuple[tuple[str, bool], ...]:
    """Equal for all the levels of one factor or interaction."""
    return tuple((part.name, part.level is None) for part in terms.parts_of(name))
