"""over(): the groups of a bar chart, their order, and their places on the axis."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pystatml.commands.graphs.given import Given
from pystatml.commands.graphs.texts import label_text, value_text
from pystatml.data import missing
from pystatml.data.groups import level_codes
from pystatml.data.statistics import GroupStatistics
from pystatml.errors import invalid_option, no_observations, unsupported
from pystatml.numerics.arrays import Floats, Integers, Mask
from pystatml.output.figures.model import Axis
from pystatml.runtime import variables
from pystatml.runtime.session import Session
from pystatml.syntax import scan


@dataclass
class Over:
    labels: list[str]
    #: Each row's group, or -1.
    codes: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    #: The groups are sorted by the heights of this series, or else by these keys.
    sorting_series: int | None = None
    keys: Floats | None = None
    is_descending: bool = False
    label_options: str = ""

    def order(self, heights: Floats) -> Integers:
        """`heights` is (series, groups)."""
        keys = np.arange(float(len(self.labels))) if self.keys is None else self.keys
        if self.sorting_series is not None:
            if not 0 <= self.sorting_series < len(heights):
                raise invalid_option("sort", "There is no such bar.")
            keys = heights[self.sorting_series]
        return np.argsort(-keys if self.is_descending else keys, kind="stable")


def over_of(session: Session, text: str, rows: Mask, given: Given) -> Over:
    typed, options = scan.partition(text, ",")
    data, name, inner = session.data, variables.varname(session, typed), given.within(options)
    values, codes = data[name].values, np.full(data.rows, -1)
    rows = rows if given.has("MISSing") else rows & ~missing.is_missing(values)
    if not rows.any():
        raise no_observations()
    levels, codes[rows] = level_codes(values[rows])
    labels = [value_text(data, name, level) for level in levels]
    words = scan.list_words(inner.last("RELabel"))
    for number, label in zip(words[::2], words[1::2], strict=False):
        if number.isdecimal() and 1 <= int(number) <= len(labels):
            labels[int(number) - 1] = label_text(label)
    over = Over(labels, codes, is_descending=inner.has("DEScending REVerse"))
    over.label_options = " ".join(inner.every("LABel"))
    if (key := inner.last("SORT")).isdecimal():
        over.sorting_series = int(key) - 1
    elif key:
        found = re.fullmatch(r"(?:\((mean|sum|min|max|median)\))?\s*(\w+)", key)
        if not found:
            raise unsupported(f"over(, sort({key}))")
        column = data.numbers(variables.varname(session, found[2]))[rows]
        over.keys = getattr(GroupStatistics(column, codes[rows], len(labels)), found[1] or "mean")
    inner.skipped += ["over(axis())"] if inner.every("AXis") else []
    inner.close()
    return over


def laid_out(heights: Floats, overs: list[Over], drops_empty: bool) -> tuple[Floats, Floats, Axis]:
    """From (panels, series, *groups), the places, the heights at them, and their axis.

    The first over() varies fastest, and a gap parts the groups of the others.
    """
    if not overs:
        axis = Axis(ticks={}, has_grid=False, includes=(-0.6, 0.6))
        return np.zeros(1), heights[..., None], axis
    inner, outer = overs[0], overs[1:]
    orders = [order_along(over, heights, 3 + n) for n, over in enumerate(outer)]
    ticks: dict[float, str | None] = {}
    spans, columns, place = {}, [], 0.0
    for backwards in product(*reversed(orders)):
        cell = backwards[::-1]
        block = heights[(slice(None), slice(None), slice(None), *cell)]
        shown = [
            n
            for n in order_along(inner, block, 2)
            if not (drops_empty and np.isnan(block[..., n]).all())
        ]
        ticks |= {place + step: inner.labels[n] for step, n in enumerate(shown)}
        columns += [block[..., n] for n in shown]
        if outer and shown:
            label = ", ".join(over.labels[n] for over, n in zip(outer, cell, strict=True))
            spans[place + (len(shown) - 1) / 2] = label
        place += len(shown) + 0.6 if shown else 0
    axis = Axis(ticks=ticks, groups=spans, has_grid=False, includes=(-0.5, max(ticks) + 0.5))
    return np.array(list(ticks)), np.stack(columns, axis=-1), axis


def order_along(over: Over, heights: Floats, dimension: int) -> Integers:
    others = tuple(n for n in range(heights.ndim) if n not in (1, dimension))
    return over.order(np.nansum(heights, axis=others))
