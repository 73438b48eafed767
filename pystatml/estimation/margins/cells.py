"""Margins laid out along axes, such as _predict, _at and a factor, and contrasts along those."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import NamedTuple, TypeAlias

import numpy as np

from pystatml.data.terms import is_base
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats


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
    def name(self) -> str:
        return self._joined([level.name for level in self.levels]) or "_cons"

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
        return "@".join(filter(None, map("#".join, (texts[:count], texts[count:]))))


def runs_of(cells: Sequence[Cell]) -> Iterator[tuple[Cell, list[int]]]:
    """The first cell of each run with one effect and term, and the places of the run."""
    for _, run in groupby(range(len(cells)), lambda p: (cells[p].effect, cells[p].term)):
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

    def contrasted(self, contrasts: Sequence[Contrast]) -> Block:
        """The contrasted axes come first, as in Stata's a#b@c."""
        block = self
        for contrast in reversed(contrasts):
            names = [axis[0][0].axis if axis[0] else "" for axis in block.axes]
            place = len(names) - 1 - names[::-1].index(contrast.axis)
            axes = list(block.axes)
            axis, matrix = contrast.applied([level for (level,) in axes.pop(place)])
            table = np.tensordot(matrix, block.table, (1, place))
            block = replace(block, axes=[axis, *axes], table=table)
        return block


class Contrast(NamedTuple):
    axis: str
    #: "r" against the reference, "a" the next level, "ar" the one before, "g" the mean of all.
    kind: str
    reference: int | None = None

    def applied(self, levels: Sequence[Level]) -> tuple[Axis, Floats]:
        if len(levels) < 2:
            raise StataError(198, f"a contrast of {self.axis} needs two levels or more")
        unit, axis, rows = np.eye(len(levels)), [], []
        for own, other in self._pairs([level.value for level in levels]):
            level = levels[own]
            operator = f"{self.kind}{level.value}"
            operator += f"vs{levels[other].value}" if other is not None else ""
            wording = f"({level.text} vs {'mean' if other is None else levels[other].text})"
            axis.append((level._replace(operator=operator, comparison=wording),))
            rows.append(unit[own] - (1 / len(levels) if other is None else unit[other]))
        return axis, np.array(rows)

    def _pairs(self, values: list[int]) -> Sequence[tuple[int, int | None]]:
        places = range(len(values))
        if self.kind == "r":
            if self.reference is not None and self.reference not in values:
                raise StataError(198, f"{self.reference} is not a level of {self.axis}")
            base = 0 if self.reference is None else values.index(self.reference)
            return [(place, base) for place in places if place != base]
        if self.kind == "g":
            return [(place, None) for place in places]
        step = 1 if self.kind == "a" else -1
        return [(place, place + step) for place in places if place + step in places]
