"""Margins laid out along axes, such as _predict, _at and a factor."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import NamedTuple, TypeAlias

from pystatml.data.terms import is_base, unmarked
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats

#: The operator of a pairwise comparison, and the mark of an effect whose slopes contrast compares.
PAIRED, SLOPE = "vs", "c."


class Level(NamedTuple):
    axis: str
    value: int
    label: str = ""
    #: Where it stands for a contrast: the operator, as in "r2vs1", and its wording.
    operator: str = ""
    comparison: str = ""

    @property
    def name(self) -> str:
        return f"{self.operator or self.value}.{self.axis}"

    @property
    def is_joint(self) -> bool:
        """It is of a factor without an operator, whose contrasts are tested together."""
        return self.operator.isdecimal()

    @property
    def text(self) -> str:
        return self.comparison or self.label or str(self.value)


#: An entry has several levels where over() has several variables, and none where it is unnamed.
Axis: TypeAlias = Sequence[tuple[Level, ...]]
UNNAMED: Axis = [()]


class Cell(NamedTuple):
    """One row of the results. `effect` is the covariate of a derivative, or ""."""

    effect: str
    levels: tuple[Level, ...]

    @property
    def is_base(self) -> bool:
        return is_base(self.effect)

    @property
    def is_contrast(self) -> bool:
        return any(level.operator for level in self.levels)

    @property
    def equation(self) -> str:
        return "" if self.effect.startswith(SLOPE) else self.effect

    @property
    def name(self) -> str:
        return self._joined([level.name for level in self.levels]) or "_cons"

    @property
    def title(self) -> str:
        """Of its run, where a table has no equations."""
        return ": ".join(filter(None, [unmarked(self.equation), self.term])) or "_cons"

    def unlabelled(self) -> Cell:
        return self._replace(levels=tuple(level._replace(label="") for level in self.levels))

    @property
    def term(self) -> str:
        return self._joined([level.axis for level in self.levels])

    @property
    def text(self) -> str:
        plain = [level for level in self.levels if not level.operator]
        separator = "#" if any(level.label for level in plain) else " "
        compared = [level.text for level in self.levels if level.operator]
        return " ".join([*compared, separator.join(level.text for level in plain)]).strip()

    def _joined(self, texts: list[str]) -> str:
        count = sum(bool(level.operator) for level in self.levels)
        joined = "@".join(filter(None, map("#".join, (texts[:count], texts[count:]))))
        has_slope = self.effect != self.equation and self.effect not in joined
        return f"{joined}#{self.effect}" if has_slope else joined


def runs_of(cells: Sequence[Cell]) -> Iterator[tuple[Cell, list[int]]]:
    """The first cell of each run with one effect and term, and the places of the run."""

    def key(place: int) -> object:
        cell = cells[place]
        return cell.effect, cell.term, [level.is_joint for level in cell.levels]

    for _, run in groupby(range(len(cells)), key):
        places = list(run)
        yield cells[places[0]], places


def is_lost(e: Estimates, position: int) -> bool:
    """Whether a margin is not estimable."""
    return bool(e.matrix("error").values[0, position])


@dataclass(frozen=True)
class Block:
    """The margins of one effect and term. The last axis of `table` holds what is averaged."""

    effect: str
    axes: Sequence[Axis]
    table: Floats

    def cells(self) -> Iterator[Cell]:
        return (Cell(self.effect, sum(entries, ())) for entries in product(*self.axes))

    def rows(self) -> Floats:
        return self.table.reshape(-1, self.table.shape[-1])

    def unlabelled(self) -> Block:
        axes = [[Cell("", entry).unlabelled().levels for entry in axis] for axis in self.axes]
        return replace(self, axes=axes)
