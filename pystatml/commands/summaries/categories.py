"""The distinct values of a variable, and the text that stands for a value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import level_codes
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.output.formats import formatted


def value_texts(data: Dataset, name: str, values: Column, labelled: bool = True) -> list[str]:
    """Each value's label, or else the value in the variable's format, without padding."""
    variable = data[name]
    if variable.is_string:
        return values.tolist()
    return [
        (labelled and data.label_of(name, value)) or formatted(value, variable.format).strip()
        for value in values.tolist()
    ]


class Categories(NamedTuple):
    """`codes` has each selected row's place among the `values`."""

    name: str
    title: str
    values: Column
    texts: list[str]
    codes: Integers

    @staticmethod
    def of(
        data: Dataset, name: str, rows: Mask | Integers, labelled: bool = True, most: float = np.inf
    ) -> Categories:
        values, codes = level_codes(data[name].values[rows])
        if len(values) > most:
            raise StataError(134, "too many values", f"{name} has {len(values):,} of them.")
        texts = value_texts(data, name, values, labelled)
        return Categories(name, data[name].label or name, values, texts, codes)

    def totals(self, weights: Floats) -> Floats:
        return np.bincount(self.codes, weights, len(self.values)).astype(np.float64)

    def crossed_totals(self, columns: Categories, weights: Floats) -> Floats:
        height, width = len(self.values), len(columns.values)
        totals = np.bincount(self.codes * width + columns.codes, weights, height * width)
        return totals.astype(np.float64).reshape(height, width)

    def reordered(self, order: Integers) -> Categories:
        texts = [self.texts[place] for place in order]
        return self._replace(
            values=self.values[order], texts=texts, codes=np.argsort(order)[self.codes]
        )

    def by_frequency(self, weights: Floats) -> Categories:
        return self.reordered(np.argsort(-self.totals(weights), kind="stable"))


def members(codes: Integers, count: int) -> list[Integers]:
    """For each code, the places that have it."""
    ends = np.cumsum(np.bincount(codes, minlength=count))
    return np.split(np.argsort(codes, kind="stable"), ends)[:-1]
