"""The data of each replicate: a resample, the data less one unit, one group, or the data as is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups, group_codes, sort_order
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Integers
from pystatml.numerics.random import RandomStream
from pystatml.numerics.sampling import resample_rows


@dataclass(frozen=True)
class Units:
    """What is drawn or left out: rows, or the clusters of some variables, in sorted order."""

    order: Integers
    groups: Groups

    @staticmethod
    def of(data: Dataset, names: Sequence[str]) -> Units:
        if not names:
            return Units(np.arange(data.rows), Groups(np.arange(data.rows + 1)))
        order = sort_order(keys := data.columns(names))
        return Units(order, Groups.of_runs([key[order] for key in keys]))

    @property
    def count(self) -> int:
        return self.groups.count

    def rows_of(self, picked: Integers) -> tuple[Integers, Integers]:
        """The rows of these units, and for each row the place of its unit in `picked`."""
        copies = Groups(np.append(0, np.cumsum(self.groups.sizes[picked])))
        shifts = copies.spread(self.groups.starts[picked] - copies.starts)
        return self.order[np.arange(len(shifts)) + shifts], copies.index


class Plan(ABC):
    count: int
    is_random = False
    #: Whether a replicate that runs in order gets the data as the last one left them.
    carries_data = False

    def draw(self, number: int, stream: RandomStream) -> Integers:
        """The units of a replicate. This alone may use random numbers."""
        return np.array([number])

    @abstractmethod
    def data(self, source: Dataset, picked: Integers) -> Dataset: ...


class Resamples(Plan):
    is_random = True

    def __init__(
        self,
        data: Dataset,
        count: int,
        clusters: Sequence[str],
        strata: Sequence[str],
        size: int | None,
    ) -> None:
        self.count = count
        self.size = size
        self.units = Units.of(data, [*strata, *clusters] if clusters else [])
        first_rows = self.units.order[self.units.groups.starts]
        codes = (
            group_codes(data.columns(strata))[0][first_rows]
            if strata
            else np.zeros(len(first_rows), int)
        )
        self.strata = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        if size is not None and size > min(map(len, self.strata)):
            raise StataError(
                498, "size() must not be greater than the number of units in a stratum"
            )
        #: Gets a number for each drawn cluster.
        self.new_id = ""
        #: Identifiers of panels or cases, renumbered so that two copies of one stay apart.
        self.identifiers: Sequence[str] = ()

    def draw(self, number: int, stream: RandomStream) -> Integers:
        return np.concatenate([s[resample_rows(stream, len(s), self.size)] for s in self.strata])

    def data(self, source: Dataset, picked: Integers) -> Dataset:
        rows, copies = self.units.rows_of(picked)
        data = _with_rows(source, rows)
        for name in self.identifiers:
            codes = group_codes([copies.astype(np.float64), data[name].values])[0]
            data.put(name, Variable.of(codes + 1.0, "long"))
        if self.new_id:
            data.put(self.new_id, Variable.of(copies + 1.0, "long"))
        return data


class LeaveOneOut(Plan):
    def __init__(self, data: Dataset, clusters: Sequence[str]) -> None:
        self.units = Units.of(data, clusters)
        self.count = self.units.count

    def data(self, source: Dataset, picked: Integers) -> Dataset:
        kept = np.ones(source.rows, dtype=bool)
        kept[self.units.rows_of(picked)[0]] = False
        data = source.copy()
        data.keep_rows(kept)
        return data


class EachGroup(Plan):
    def __init__(self, data: Dataset, names: Sequence[str]) -> None:
        self.units = Units.of(data, names)
        self.count = self.units.count

    def data(self, source: Dataset, picked: Integers) -> Dataset:
        data = _with_rows(source, self.units.rows_of(picked)[0])
        data.sorted_by = source.sorted_by  # the group's rows keep their order
        return data


class Repeats(Plan):
    carries_data = True

    def __init__(self, count: int) -> None:
        self.count = count

    def data(self, source: Dataset, picked: Integers) -> Dataset:
        return source.copy()


def _with_rows(source: Dataset, rows: Integers) -> Dataset:
    data = source.copy()
    data.take_rows(rows)
    return data
