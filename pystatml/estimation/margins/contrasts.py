"""Contrasts along the axes of margins: Stata's operators, and coefficients of the user's own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pystatml.errors import StataError
from pystatml.estimation.margins.cells import PAIRED, Axis, Block, Cell, Level, runs_of
from pystatml.numerics.arrays import Floats

JOINT, CUSTOM = "", "u"
_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic", "sextic", "septic", "octic")


class _Row(NamedTuple):
    #: The level that it is about, or for a polynomial the degree.
    level: Level
    wording: str
    coefficients: Floats
    #: What follows the level in its name, as "vs1" does in r2vs1.a.
    suffix: str = ""


class Contrast(NamedTuple):
    #: One axis; custom coefficients may run over the cells of several, as in "a#b".
    axis: str
    #: An operator such as "r", "ar" or "hw"; CUSTOM; or JOINT for a factor that is only tested.
    kind: str
    #: A level, "#2" for the second, "first" or "last".
    reference: str = ""
    #: The levels or degrees whose contrasts are wanted; empty for all.
    selected: tuple[int, ...] = ()
    #: Each level's share of the sample, for the operators that end in w.
    shares: Mapping[int, float] | None = None
    custom: tuple[tuple[float, ...], ...] = ()

    def applied(self, levels: Sequence[Level]) -> tuple[Axis, Floats]:
        """The new axis, and the contrasts x levels that lead to it."""
        if len(levels) < 2 and self.kind != CUSTOM:
            raise StataError(198, f"a contrast of {self.axis} needs two levels or more")
        rows = list(self._rows(levels))
        if absent := set(self.selected) - {row.level.value for row in rows}:
            message = f"{self.kind}.{self.axis} has no contrast for {min(absent)}"
            raise StataError(198, message)
        rows = [row for row in rows if not self.selected or row.level.value in self.selected]
        axis = [
            (level._replace(operator=f"{self.kind}{level.value}{suffix}", comparison=f"({text})"),)
            for level, text, _, suffix in rows
        ]
        return axis, np.array([row.coefficients for row in rows])

    def _rows(self, levels: Sequence[Level]) -> Iterator[_Row]:
        if self.kind == CUSTOM:
            return self._custom(len(levels))
        shares = np.ones(len(levels))
        if self.kind.endswith("w") and self.shares:
            shares = np.array([self.shares.get(level.value, 0.0) for level in levels])
        if self.kind[:1] in ("p", "q"):
            return self._polynomials(levels, shares / shares.sum())
        return self._differences(levels, shares)

    def _differences(self, levels: Sequence[Level], shares: Floats) -> Iterator[_Row]:
        """Each level against the mean of some others."""
        count, letter = len(levels), self.kind.removesuffix("w")
        base = self._base(levels) if letter in ("r", JOINT) else 0
        for own, level in enumerate(levels):
            others = {
                "a": range(own + 1, min(own + 2, count)), "ar": range(max(own - 1, 0), own),
                "h": range(own + 1, count), "j": range(own), "g": range(count),
            }.get(letter, range(base, base + (own != base)))  # fmt: skip
            if not others:
                continue
            coefficients = np.eye(count)[own]
            coefficients[others] -= shares[others] / shares[others].sum()
            first = levels[others[0]]
            against = {"g": "mean", "h": f">{level.text}", "j": f"<{level.text}"}.get(letter, "")
            against = "base" if letter == JOINT else against if len(others) > 1 else first.text
            suffix = f"vs{first.value}" if letter in ("r", "a", "ar") else ""
            yield _Row(level, f"{level.text} vs {against}", coefficients, suffix)

    def _base(self, levels: Sequence[Level]) -> int:
        places = {"": 0, "first": 0, "last": len(levels) - 1}
        for place, level in enumerate(levels):
            places |= {f"#{place + 1}": place, str(level.value): place}
        if self.reference not in places:
            raise StataError(198, f"{self.reference} is not a level of {self.axis}")
        return places[self.reference]

    def _polynomials(self, levels: Sequence[Level], shares: Floats) -> Iterator[_Row]:
        """Orthonormal under the shares: p in the levels' values, q in their order."""
        values = [level.value for level in levels] if self.kind[0] == "p" else range(len(levels))
        x, found = np.array(values, dtype=float), [np.ones(len(levels))]
        for degree in range(1, len(levels)):
            polynomial = (x - shares @ x) * found[-1]
            for lower in found:
                polynomial -= shares @ (polynomial * lower) * lower
            found.append(polynomial / np.sqrt(shares @ polynomial**2))
            wording = _DEGREES[degree - 1] if degree <= len(_DEGREES) else f"{degree}"
            yield _Row(Level(self.axis, degree), wording, shares * found[-1])

    def _custom(self, count: int) -> Iterator[_Row]:
        """As in Stata, coefficients that are left out are zero."""
        for number, given in enumerate(self.custom, 1):
            if len(given) > count:
                hint = f"{self.axis} has {count} levels, and {len(given)} values are given."
                raise StataError(198, "too many contrast coefficients", hint)
            yield _Row(
                Level(self.axis, number), str(number), np.pad(given, (0, count - len(given)))
            )


def contrasted(block: Block, contrasts: Sequence[Contrast]) -> Block:
    """The contrasted axes come first, as in Stata's a#b@c."""
    for contrast in reversed(contrasts):
        places = [_place_of(block, name) for name in contrast.axis.split("#")]
        table = np.moveaxis(block.table, places, range(len(places)))
        table = table.reshape(-1, *table.shape[len(places) :])
        levels = [level for (level,) in block.axes[places[0]]]
        axis, matrix = contrast.applied(levels * (len(table) // len(levels)))
        others = [other for place, other in enumerate(block.axes) if place not in places]
        block = replace(block, axes=[axis, *others], table=np.tensordot(matrix, table, 1))
    return block


def _place_of(block: Block, name: str) -> int:
    for place, axis in reversed(list(enumerate(block.axes))):
        if [level.axis for level in axis[0] if not level.operator] == [name]:
            return place
    hint = "A contrast needs two values of it or more, and over() a single variable."
    raise StataError(198, f"there is no {name} to contrast", hint)


def pairs_of(
    cells: Sequence[Cell], bases: Mapping[str, int | None] | None
) -> list[tuple[int, int]]:
    """The places of each two margins of a term, later one first; or of each and the base cell."""
    pairs: list[tuple[int, int]] = []
    for first, places in runs_of(cells):
        if first.is_base:
            continue
        if len(places) < 2:
            hint = "Name a factor, or give over() or several values of at()."
            raise StataError(198, "pairwise comparisons need two margins or more", hint)
        if bases is None:
            pairs += [(later, earlier) for earlier, later in combinations(places, 2)]
            continue
        base = max(places, key=lambda p: sum(n.value == bases.get(n.axis) for n in cells[p].levels))
        pairs += [(place, base) for place in places if place != base]
    return pairs


def paired_cell(one: Cell, other: Cell, number: int) -> Cell:
    texts = [f"({cell.text})" if len(cell.levels) > 1 else cell.text for cell in (one, other)]
    return Cell(one.effect, (Level(one.term, number, "", PAIRED, " vs ".join(texts)),))


def paired_name(one: Cell, other: Cell) -> str:
    return "#".join(
        f"{first.value}vs{second.value}.{first.axis}"
        for first, second in zip(one.levels, other.levels, strict=True)
    )
