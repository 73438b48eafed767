"""Turns wide data into long data and back."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from pystatml.data import missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.groups import first_rows, group_codes, level_codes, sort_order
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column, Integers

MOST_VARIABLES = 120_000


class Shape(NamedTuple):
    """In long form `i` and `j` identify a row; in wide form each stub has a variable for each j."""

    stubs: tuple[str, ...]
    i: tuple[str, ...]
    j: str
    #: The values of j as they stand in names; empty where the data are to tell.
    suffixes: tuple[str, ...] = ()
    is_string: bool = False


def wide_name(stub: str, suffix: str) -> str:
    return stub.replace("@", suffix) if "@" in stub else stub + suffix


def long_name(stub: str) -> str:
    return stub.replace("@", "")


def suffixes_in_names(data: Dataset, shape: Shape) -> tuple[str, ...]:
    suffix = "(.+)" if shape.is_string else "([0-9]+)"
    patterns = [re.compile(wide_name(stub, suffix)) for stub in shape.stubs]
    names = [name for name in data.variables if name not in shape.i]
    found = {fit[1] for pattern in patterns for fit in map(pattern.fullmatch, names) if fit}
    return tuple(sorted(found, key=None if shape.is_string else int))


def suffixes_in_j(data: Dataset, shape: Shape) -> tuple[str, ...]:
    j = data[shape.j]
    if j.is_string and not shape.is_string:
        raise StataError(109, f"variable {shape.j} is string; specify option string")
    if missing.is_missing(j.values).any():
        raise StataError(498, f"variable {shape.j} contains missing values")
    levels = level_codes(j.values)[0]
    if not j.is_string and np.any((levels < 0) | (levels % 1 > 0)):
        hint = f"They become parts of names. See egen group({shape.j})."
        raise StataError(498, f"values of variable {shape.j} must be nonnegative integers", hint)
    return tuple(level if j.is_string else str(int(level)) for level in levels.tolist())


def to_long(data: Dataset, shape: Shape) -> Dataset:
    """Sorted by i and j. A stub's variable takes the place of its wide one for the last j."""
    if group_codes(data.columns(shape.i))[1] < data.rows:
        raise StataError(
            9,
            "variable id does not uniquely identify the observations",
            f"In wide form i({' '.join(shape.i)}) must; duplicates list shows where it repeats.",
        )
    stub_of = {wide_name(stub, j): stub for stub in shape.stubs for j in shape.suffixes}
    width = len(shape.suffixes)
    data.require_room(
        data.rows * width, 1 + len(shape.stubs) - len(stub_of.keys() & data.variables)
    )
    order = sort_order(data.columns(shape.i))
    rows = np.repeat(order, width)
    long = data.rebuilt(len(rows), {name: data[name].take(rows) for name in shape.i})
    long.add(shape.j, _j_variable(shape).take(np.tile(np.arange(width), data.rows)))
    last_of = {stub: name for name, stub in stub_of.items() if name in data and name not in shape.i}
    for name in [name for name in data.variables if name not in shape.i]:
        if name not in stub_of:
            long.add(name, data[name].take(rows))
            long.characterize(name, data.characteristics_of(name))
        elif last_of[stub_of[name]] == name:
            long.add(long_name(stub_of[name]), _stacked(data, stub_of[name], shape.suffixes, order))
    for stub in [stub for stub in dict.fromkeys(shape.stubs) if stub not in last_of]:
        long.add(long_name(stub), Variable.empty(long.rows, "byte"))
    long.sort([*shape.i, shape.j])
    return long


def _j_variable(shape: Shape) -> Variable:
    if shape.is_string:
        return Variable.of(storage.strings(list(shape.suffixes)))
    numbers = [int(suffix) for suffix in shape.suffixes]
    if len(set(numbers)) < len(numbers):
        hint = f"The names end in {' '.join(shape.suffixes)}; see the option string."
        raise StataError(498, f"two variables stand for one value of {shape.j}", hint)
    return Variable.of(np.array(numbers))


def _stacked(data: Dataset, stub: str, suffixes: Sequence[str], order: Integers) -> Variable:
    names = [wide_name(stub, suffix) for suffix in suffixes]
    present = {name: data[name] for name in names if name in data}
    first = next(iter(present.values()))
    for name, variable in present.items():
        if variable.is_string != first.is_string:
            raise StataError(198, f"variable {name} type mismatch with other {stub} variables")
    cells = np.full((data.rows, len(names)), first.blank, first.values.dtype)
    for place, name in enumerate(names):
        if name in present:
            cells[:, place] = present[name].values[order]
    kind = reduce(storage.wider_type, (variable.kind for variable in present.values()))
    return first.with_values(cells.ravel(), kind).described(label="")


def to_wide(data: Dataset, shape: Shape) -> Dataset:
    """Sorted by i. The wide variables come after i, by j and then by stub, and the others last."""
    units, count = group_codes(data.columns(shape.i))
    if len(shape.stubs) * len(shape.suffixes) > MOST_VARIABLES:
        hint = f"{shape.j} takes {len(shape.suffixes):,} values, each with variables of its own."
        raise StataError(134, f"variable {shape.j} takes on too many values", hint)
    data.require_room(count, len(shape.stubs) * len(shape.suffixes))
    firsts = first_rows(units, count)
    wide = data.rebuilt(count, {name: data[name].take(firsts) for name in shape.i})
    for suffix, rows in zip(shape.suffixes, _cell_rows(data, shape, units, count), strict=True):
        absent = np.flatnonzero(rows < 0)
        for stub in shape.stubs:
            variable = data[long_name(stub)].gather(rows, absent)
            label = f"{suffix} {long_name(stub)}"
            wide.add(wide_name(stub, suffix), variable.described(label=label))
    spread = {*shape.i, shape.j, *map(long_name, shape.stubs)}
    for name in [name for name in data.variables if name not in spread]:
        _require_constant(name, data[name].values, firsts[units], shape)
        wide.add(name, data[name].take(firsts))
        wide.characterize(name, data.characteristics_of(name))
    wide.sorted_by = shape.i
    return wide


def _cell_rows(data: Dataset, shape: Shape, units: Integers, count: int) -> Integers:
    """For each value of j and each unit, the row that holds it, or -1."""
    place_of = {suffix: place for place, suffix in enumerate(shape.suffixes)}
    found = suffixes_in_j(data, shape)
    if unlisted := [suffix for suffix in found if suffix not in place_of]:
        hint = f"The rows where it is {unlisted[0]} would be lost; drop them first."
        raise StataError(9, f"variable {shape.j} takes values that j() does not list", hint)
    places = np.array([place_of[suffix] for suffix in found])[level_codes(data[shape.j].values)[1]]
    rows = np.full((len(shape.suffixes), count), -1)
    rows[places, units] = np.arange(data.rows)
    if len(lost := np.flatnonzero(rows[places, units] != np.arange(data.rows))):
        message = f"values of variable {shape.j} not unique within {' '.join(shape.i)}"
        raise StataError(9, message, f"Observation {lost[0] + 1:,} is the first that is repeated.")
    return rows


def _require_constant(name: str, values: Column, leaders: Integers, shape: Shape) -> None:
    key = missing.sort_key(values)
    if len(varying := np.flatnonzero(key != key[leaders])):
        row = varying[0]
        raise StataError(
            9,
            f"variable {name} not constant within {' '.join(shape.i)}",
            f"Observations {leaders[row] + 1:,} and {row + 1:,} differ. Reshape or drop it.",
        )
