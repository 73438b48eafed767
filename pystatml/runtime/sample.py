"""The rows that a fit uses, in the order in which the model sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pystatml.data.dataset import Dataset
from pystatml.data.groups import Groups, sort_order
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.output.formats import formatted


@dataclass(frozen=True)
class Sample:
    """The data themselves are never reordered. A unit is a row, or a group once grouped."""

    data: Dataset
    rows: Integers
    #: One for each row, as the user gave them; ones without weights.
    weights: Floats
    weight_kind: str = ""
    group_name: str = ""
    groups: Groups | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def values(self, name: str) -> Column:
        return self.data[name].values[self.rows]

    def grouped_by(self, name: str, within: Sequence[str] = ()) -> Sample:
        """Sorted by the variable, and then by `within`; its groups become the units."""
        order = sort_order([self.values(key) for key in (name, *within)])
        return replace(self, group_name=name).keep(order)

    def keep(self, kept: Mask | Integers) -> Sample:
        rows = self.rows[kept]
        groups = (
            Groups.of_runs([self.data[self.group_name].values[rows]]) if self.group_name else None
        )
        return replace(self, rows=rows, weights=self.weights[kept], groups=groups)

    @property
    def panels(self) -> Groups:
        assert self.groups is not None
        return self.groups

    def per_unit(self, values: Column, rc: int, message: str) -> Column:
        """One value for each unit, from values that must not vary within it."""
        if self.groups is None:
            return values
        if (varies := self.groups.varies(values)).any():
            raise StataError(rc, message, f"The first such group is {self.describe_group(varies)}.")
        return values[self.groups.starts]

    def describe_group(self, marked: Mask) -> str:
        """The first of the marked groups, as in "id = 17"."""
        value = self.values(self.group_name)[self.panels.starts[marked][0]]
        return f"{self.group_name} = {formatted(value, '%16.0g').strip()}"

    def unit_weights(self) -> Floats:
        """The weights of the likelihood: analytic ones are scaled to a mean of one."""
        message = f"weights must be the same for all observations with the same {self.group_name}"
        weights = self.per_unit(self.weights, 407, message) if self.weight_kind else self._ones()
        return weights / weights.mean() if self.weight_kind == "aweight" else weights

    def row_weights(self) -> Floats:
        """Each row's weight, which is that of its unit."""
        return self.groups.spread(self.unit_weights()) if self.groups else self.unit_weights()

    def _ones(self) -> Floats:
        return np.ones(self.groups.count if self.groups else len(self.rows))

    @property
    def size(self) -> float:
        """e(N): a frequency weight counts its row that many times."""
        return float(self.weights.sum() if self.weight_kind == "fweight" else len(self.rows))

    @property
    def unit_count(self) -> float:
        is_counted = self.weight_kind == "fweight"
        return float((self.unit_weights() if is_counted else self._ones()).sum())

    @property
    def ids(self) -> Integers:
        return self.data.row_ids[self.rows]
