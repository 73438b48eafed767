"""Divides the sample into the cells of some variables, and makes items of their statistics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pystatml.commands.summaries.categories import Categories, members
from pystatml.commands.summaries.observed import Observed, Selection
from pystatml.commands.tables.collect import statistics
from pystatml.commands.tables.collect.labels import label_result, name_tags
from pystatml.data.groups import group_codes
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Floats, Integers
from pystatml.output.collections.collection import Collection, Item
from pystatml.output.collections.tags import HIDDEN, TOTAL, dimension_of
from pystatml.output.formats import for_macro
from pystatml.runtime.session import Session

_MOST_CELLS = 100_000
#: For each variable, the place of the cell's value among its values; None for its total.
Key = tuple[int | None, ...]


class Factor(NamedTuple):
    """A variable whose levels are counted."""

    #: Such as 1.foreign, for each level that is shown, by its code.
    names: dict[int, str]
    #: For each selected row; -1 where it is missing.
    codes: Integers


class Cells:
    """Rows are numbered within the selection."""

    def __init__(
        self, session: Session, collection: Collection, selection: Selection, names: Sequence[str]
    ) -> None:
        if not selection.rows.any():
            raise no_observations()
        self.data, self.collection, self.kind = session.data, collection, selection.kind
        self.rows = np.flatnonzero(selection.rows)
        self.weights = None if selection.weights is None else selection.weights[self.rows]
        self.ways = [Categories.of(self.data, name, self.rows, most=_MOST_CELLS) for name in names]
        self._levels = [self._labelled_levels(way) for way in self.ways]
        self._margins: dict[tuple[bool, ...], dict[Key, Integers]] = {}
        #: The cells that the table shows, with their rows.
        self.shown: dict[Key, Integers] = {}

    def _labelled_levels(self, way: Categories) -> list[str]:
        dimension, labels = dimension_of(way.name), self.collection.labels
        levels = [x if isinstance(x, str) else for_macro(x) for x in way.values.tolist()]
        levels = [f"{level} " if level in ("", TOTAL, HIDDEN) else level for level in levels]
        labels.dimensions.setdefault(dimension, way.title)
        for level, text in (*zip(levels, way.texts, strict=True), (TOTAL, "Total")):
            labels.suggest(dimension, level, text)
        self.collection.orders[dimension] = [*self.collection.orders.get(dimension, ()), *levels]
        return levels

    def show(self, kept: Sequence[str], with_empty: bool = False) -> None:
        """Add the cells of these variables, each a total over the others."""
        flags = tuple(way.name in kept for way in self.ways)
        if with_empty:
            pairs = zip(self.ways, flags, strict=True)
            ranges = [range(len(way.values)) if flag else [None] for way, flag in pairs]
            self._check_size(float(np.prod([len(each) for each in ranges], dtype=float)))
            self.shown |= dict.fromkeys(product(*ranges), self.rows[:0])
        self.shown |= self._margin(flags)
        self._check_size(len(self.shown))

    @staticmethod
    def _check_size(cells: float) -> None:
        if cells > 2 * _MOST_CELLS:
            raise StataError(134, "too many values", f"The table would have {cells:,.0f} cells.")

    def _margin(self, flags: tuple[bool, ...]) -> dict[Key, Integers]:
        if flags not in self._margins:
            pairs = list(zip(self.ways, flags, strict=True))
            keys = [way.codes.astype(np.float64) for way, flag in pairs if flag]
            parts = members(*group_codes(keys)) if keys else [np.arange(len(self.rows))]
            self._check_size(len(parts))
            self._margins[flags] = {
                tuple(int(way.codes[part[0]]) if flag else None for way, flag in pairs): part
                for part in parts
            }
        return self._margins[flags]

    def tags(self, key: Key) -> dict[str, str]:
        return {
            dimension_of(way.name): TOTAL if code is None else levels[code]
            for way, levels, code in zip(self.ways, self._levels, key, strict=True)
        }

    def column(self, name: str) -> Floats:
        return self.data.numbers(name)[self.rows]

    def observed(self, values: Floats, rows: Integers) -> Observed:
        rows = rows[~np.isnan(values[rows])]
        weights = None if self.weights is None else self.weights[rows]
        return Observed(values[rows], weights, "aweight" if self.kind == "pweight" else self.kind)

    def _weights_for(self, name: str) -> Floats:
        """Analytic weights count for shares, but not for frequencies."""
        is_raw = "raw" in name or (self.kind == "aweight" and name.endswith("frequency"))
        return np.ones(len(self.rows)) if is_raw or self.weights is None else self.weights

    # Items

    def items(self, name: str, variable: str = "", across: Sequence[str] = ()) -> Iterator[Item]:
        """One statistic in every cell. A ratio adds up to its whole across the variables named."""
        statistics.check_weights(name, self.kind)
        label_result(self.collection.labels, name)
        tags = {"result": name}
        if variable:
            tags |= name_tags(self.collection.labels, self.data, "var", variable)
        if name in statistics.OF_CELLS or name in statistics.RATIOS:
            figures = self._amounts(name, variable, across)
        else:
            figures = self._summaries(name, self.column(variable))
        return (Item(tags | self.tags(key), value) for key, value in figures.items())

    def _summaries(self, name: str, values: Floats) -> dict[Key, float]:
        filled = {key: rows for key, rows in self.shown.items() if len(rows) or name == "count"}
        if name in statistics.BY_POSITION:
            place = statistics.BY_POSITION[name]
            return {key: float(values[rows[place]]) for key, rows in filled.items()}
        return {
            key: statistics.summary(name, self.observed(values, rows), self.kind)
            for key, rows in filled.items()
        }

    def _amounts(self, name: str, variable: str, across: Sequence[str]) -> dict[Key, float]:
        amounts = self._weights_for(name)
        if variable:
            amounts = amounts * np.nan_to_num(self.column(variable))
        sums = {key: float(amounts[rows].sum()) for key, rows in self.shown.items()}
        if name in statistics.OF_CELLS:
            return sums
        wholes: dict[Key, float] = {}
        shares = {}
        for key, part in sums.items():
            pairs = zip(self.ways, key, strict=True)
            outer = tuple(
                code if across and way.name not in across else None for way, code in pairs
            )
            if outer not in wholes:
                margin = self._margin(tuple(code is not None for code in outer))
                wholes[outer] = float(amounts[margin.get(outer, self.rows[:0])].sum())
            shares[key] = _share(name, part, wholes[outer])
        return shares

    def factor(self, name: str, only: Sequence[int] = ()) -> Factor:
        """The levels of a string variable are numbered from 1."""
        way, labels = (
            Categories.of(self.data, name, self.rows, most=_MOST_CELLS),
            self.collection.labels,
        )
        is_string, names, absent = self.data[name].is_string, {}, []
        for code, value in enumerate(way.values.tolist()):
            if value == "" or value != value:
                absent.append(code)
                continue
            if not is_string and (value < 0 or not value.is_integer()):
                raise StataError(
                    452, f"{name}: factor variables may not contain noninteger or negative values"
                )
            level = code + 1 - len(absent) if is_string else int(value)
            if not only or level in only:
                names[code] = f"{level}.{name}"
                labels.suggest(dimension_of(name), str(level), way.texts[code])
        return Factor(names, np.where(np.isin(way.codes, absent), -1, way.codes))

    def counts(self, factor: Factor, rows: Integers, weights: Floats) -> Floats:
        """For each code of the factor, shown or not."""
        rows = rows[factor.codes[rows] >= 0]
        return np.bincount(factor.codes[rows], weights[rows], factor.codes.max() + 1).astype(float)

    def factor_items(self, name: str, factor: Factor) -> Iterator[Item]:
        labels, weights = self.collection.labels, self._weights_for(name)
        label_result(labels, name)
        levels = {code: name_tags(labels, self.data, "var", x) for code, x in factor.names.items()}
        for key, rows in self.shown.items():
            counts = self.counts(factor, rows, weights)
            for code, tags in levels.items():
                count = float(counts[code])
                value = count if name.endswith("frequency") else _share(name, count, counts.sum())
                yield Item({"result": name, **tags, **self.tags(key)}, value)


def _share(name: str, part: float, whole: float) -> float:
    return float((100 if name.endswith("percent") else 1) * part / whole) if whole else np.nan
