"""Pairs the rows of two data sets, and puts their variables side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pystatml.data import missing, notes, storage
from pystatml.data.dataset import Dataset
from pystatml.data.groups import sort_order, sparse_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column, Integers

# The values of _merge.
MASTER_ONLY, USING_ONLY, MATCHED, UPDATED, CONFLICT = range(1, 6)
VALUES_LOST = "the using values are taken as missing"


class Pairs(NamedTuple):
    """For each row of the result, its row in each data set, or -1 where it has none."""

    master: Integers
    using: Integers

    @staticmethod
    def stacked(master_rows: int, using_rows: int) -> Pairs:
        """One data set below the other."""
        rows = np.arange(master_rows + using_rows)
        return Pairs(np.where(rows < master_rows, rows, -1), np.maximum(rows - master_rows, -1))

    def sources(self) -> Integers:
        return (self.master >= 0) * MASTER_ONLY + (self.using >= 0) * USING_ONLY


class Side:
    """One data set's rows in the order of their keys, which are numbered over both data sets."""

    def __init__(self, codes: Integers, count: int) -> None:
        self.order = sort_order([codes])
        self.codes = codes[self.order]
        self.sizes = np.bincount(codes, minlength=count)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.is_unique = self.sizes.max(initial=0) <= 1

    def places(self) -> Integers:
        """How many rows with the same key come before each."""
        if self.is_unique:
            return np.zeros(len(self.codes), dtype=np.int64)
        return np.arange(len(self.codes)) - self.starts[self.codes]

    def rows_at(self, codes: Integers, places: Integers) -> Integers:
        """The row at each place among those of a key: the last if they run out, -1 if none."""
        sizes = self.sizes[codes]
        at = np.where(sizes > 0, self.starts[codes] + np.minimum(places, sizes - 1), -1)
        return np.append(self.order, -1)[at]


def sides(master: Dataset, using: Dataset, keys: Sequence[str]) -> tuple[Side, Side]:
    """Without keys, rows are paired by their numbers."""
    for name in keys:
        if master[name].is_string != using[name].is_string:
            kinds = f"{master[name].kind} in master but {using[name].kind} in using data"
            raise StataError(106, f"key variable {name} is {kinds}", "See destring and tostring.")
    joint = [np.concatenate([master[name].values, using[name].values]) for name in keys]
    numbers = np.concatenate([np.arange(master.rows), np.arange(using.rows)])
    codes, count = sparse_codes(joint or [numbers])
    return Side(codes[: master.rows], count), Side(codes[master.rows :], count)


def merged_pairs(master: Side, using: Side) -> Pairs:
    """Stata's order: the master's rows by key, then the using rows that these did not take."""
    places = using.places()
    is_left = places >= master.sizes[using.codes]
    return Pairs(
        np.concatenate([master.order, master.rows_at(using.codes[is_left], places[is_left])]),
        np.concatenate([using.rows_at(master.codes, master.places()), using.order[is_left]]),
    )


def joined_size(master: Side, using: Side) -> float:
    """The most rows that `joined_pairs` can give."""
    return float(master.sizes.astype(float) @ using.sizes) + len(master.order) + len(using.order)


def joined_pairs(master: Side, using: Side) -> Pairs:
    """Every pair of rows that share a key, and the rows without a partner, all in key order."""
    across = np.maximum(using.sizes, 1)
    sizes = np.maximum(master.sizes, 1) * across * (master.sizes + using.sizes > 0)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    places = np.arange(len(codes)) - (np.cumsum(sizes) - sizes)[codes]
    master_places, using_places = np.divmod(places, across[codes])
    return Pairs(master.rows_at(codes, master_places), using.rows_at(codes, using_places))


def reconcile_types(master: Dataset, using: Dataset, force: bool) -> list[str]:
    """Widen the master's variables to hold the values of both, and say what was changed."""
    remarks = []
    for name in [name for name in using.variables if name in master]:
        ours, theirs = master[name], using[name]
        if ours.is_string != theirs.is_string:
            clash = f"variable {name} is {ours.kind} in master but {theirs.kind} in using data"
            if not force:
                hint = "Convert one of them. With the option force, the using values are lost."
                raise StataError(106, clash, hint)
            using.variables[name] = Variable.empty(using.rows, ours.kind)
            remarks.append(f"{clash}; {VALUES_LOST}")
        elif (kind := storage.wider_type(ours.kind, theirs.kind)) != ours.kind:
            master.variables[name] = ours.with_values(ours.values, kind)
            remarks.append(
                f"variable {name} was {ours.kind}, now {kind} to accommodate using data's values"
            )
    return remarks


def combine(master: Dataset, using: Dataset, pairs: Pairs, updating: str = "") -> Integers:
    """Make `master` the result, and give each row's value of _merge.

    Where both have a variable the master's values stand, except that with `updating` "update" the
    using data fill in missing ones, and with "replace" they also overwrite those that differ.
    """
    master.require_room(len(pairs.master), len(using.variables.keys() - master.variables.keys()))
    if not np.array_equal(pairs.master, np.arange(master.rows)):
        master.gather_rows(pairs.master)
    outcomes = pairs.sources()
    absent, added = np.flatnonzero(pairs.using < 0), np.flatnonzero(pairs.master < 0)
    for name, theirs in using.variables.items():
        if name not in master:
            master.put(name, theirs.gather(pairs.using, absent))
        elif updating or len(added):
            values = master[name].values.copy()
            values[added] = theirs.values[pairs.using[added]]
            if updating:
                _update(values, theirs.gather(pairs.using, absent).values, outcomes, updating)
            master.put(name, master[name].with_values(values))
    return outcomes


def _update(ours: Column, theirs: Column, outcomes: Integers, updating: str) -> None:
    differs = (outcomes >= MATCHED) & (missing.sort_key(ours) != missing.sort_key(theirs))
    fills = differs & missing.is_missing(ours)
    conflicts = differs & ~fills & ~missing.is_missing(theirs)
    outcomes[fills & (outcomes == MATCHED)] = UPDATED
    outcomes[conflicts] = CONFLICT
    taken = fills | conflicts if updating == "replace" else fills
    ours[taken] = theirs[taken]


def adopt_labels(master: Dataset, using: Dataset) -> list[str]:
    """Copy the value labels that the master lacks, and name those that it has already."""
    attached = dict.fromkeys(variable.value_label for variable in using.variables.values())
    offered = {name: using.value_labels[name] for name in attached if name in using.value_labels}
    remarks = [f"label {name} already defined" for name in offered if name in master.value_labels]
    master.value_labels |= {k: v for k, v in offered.items() if k not in master.value_labels}
    return remarks


def adopt_characteristics(master: Dataset, using: Dataset, with_notes: bool) -> None:
    """Copy the characteristics of the variables that are new, and add notes to the master's."""
    for (owner, name), text in using.characteristics.items():
        if owner in using and owner not in master and not notes.is_note_key(name):
            master.characteristics[owner, name] = text
    for owner in notes.owners(using) if with_notes else ():
        known = notes.notes_of(master, owner)
        for text in notes.notes_of(using, owner).values():
            if text not in known.values():
                notes.add_note(master, owner, text)
