"""Lines up the coefficients of several models, and picks some of them by name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from pystatml.commands.postestimation.fits import Model
from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name, equations
from pystatml.errors import StataError, invalid_option
from pystatml.inference.criteria import criteria, free_parameters
from pystatml.inference.estimates import Estimates
from pystatml.inference.intervals import Interval, intervals
from pystatml.output.coefficient_table import standing_note
from pystatml.syntax import scan

#: The position of a row that e(b) lacks.
NO_COEFFICIENT = -1


class Entry(NamedTuple):
    """One coefficient of one model."""

    position: int
    estimate: Interval
    #: "(base)", "(omitted)", or "" where it was estimated.
    note: str
    #: Its figures in other vectors of e(), by their names.
    others: Mapping[str, float] = {}


#: A model's coefficients, under the names of the table's rows.
Column = dict[Name, Entry]


def matched_equations(models: Sequence[Model], text: str) -> list[dict[str, str]]:
    """For each model, the new names of its equations, from a list such as `1, mean = 2:.:1`."""
    renamed: list[dict[str, str]] = [{} for _ in models]
    for index, term in enumerate(scan.split(text, ",") if text else (), 1):
        label, _, listed = term.rpartition("=")
        numbers = [number.strip() for number in listed.split(":")]
        numbers *= len(models) if len(numbers) == 1 else 1
        if len(numbers) != len(models):
            raise invalid_option("equations", f"{term} needs one number, or one for each model.")
        for model, number, names in zip(models, numbers, renamed, strict=True):
            known = equations(model.e.names)
            if number.isdecimal() and 1 <= int(number) <= len(known):
                names[known[int(number) - 1]] = label.strip() or f"#{index}"
            elif number != ".":
                raise invalid_option("equations", f"{model.name} has no equation {number}.")
    return renamed


def columns_of(
    models: Sequence[Model],
    renamed: Sequence[dict[str, str]],
    level: float = 95.0,
    eform: bool = False,
    vectors: Sequence[str] = (),
) -> list[Column]:
    """The rows of e(b), and of those other `vectors` of e() that a model has."""
    columns = []
    spellings: dict[object, str] = {}  # a#b and b#a share a row
    for (_, e), new_names in zip(models, renamed, strict=True):
        column: Column = {}
        for (eq, name), entry in _entries(e, level, eform, vectors):
            spelling = spellings.setdefault(terms.identity(name), terms.unmarked(name))
            row = Name(new_names.get(eq, eq), spelling)
            known = column.get(row, entry)
            column[row] = known._replace(others={**known.others, **entry.others})
        columns.append(column)
    return columns


def _entries(
    e: Estimates, level: float, eform: bool, vectors: Sequence[str]
) -> Iterator[tuple[Name, Entry]]:
    if "b" in e or not vectors:
        if len(set(e.names)) < len(e.names):
            raise StataError(198, "e(b) has repeated names", "A table matches its rows by name.")
        estimates = intervals(e.b, e.standard_errors, level, e.scalar("df_r"))
        for position, (name, row) in enumerate(zip(e.names, estimates, strict=True)):
            shown = row.exponentiated() if eform else row
            yield name, Entry(position, shown, standing_note(name.name))
    for vector in vectors:
        if vector != "b" and isinstance(matrix := e.results.get(vector), Matrix):
            for name, value in zip(matrix.cols, matrix.values[0].tolist(), strict=True):
                yield name, Entry(NO_COEFFICIENT, Interval.fixed(np.nan), "", {vector: value})


def row_names(columns: Iterable[Column]) -> list[Name]:
    """By equation, in order of appearance, with each constant last."""
    names = list(dict.fromkeys(name for column in columns for name in column))
    order = equations(names)
    return sorted(names, key=lambda name: (order.index(name.eq), name.name == "_cons"))


def has_only(note: str, name: Name, columns: Iterable[Column]) -> bool:
    """Whether the row is, say, a base level in every model that has it."""
    return all(column[name].note == note for column in columns if name in column)


def matching_rows(names: Sequence[Name], text: str, must_exist: bool = True) -> list[Name]:
    """The rows named by x, eq:x, eq:, /x, i.x and wildcards, in the order of the list."""
    found: list[Name] = []
    for word in scan.unquoted_words(text):
        matches = [name for name in names if _matches(name, word)]
        if must_exist and not matches:
            raise StataError(111, f"coefficient {word} not found")
        found += matches
    return list(dict.fromkeys(found))


def is_listed(name: Name, text: str) -> bool:
    return bool(matching_rows([name], text, must_exist=False))


def _matches(name: Name, word: str) -> bool:
    eq, pattern = Name.parse(word)
    if (eq or ":" in word) and not fnmatchcase(name.eq, eq):
        return False
    pattern = re.sub(r"(^|#)i\.", r"\1[0-9]*.", pattern or "*")
    return fnmatchcase(name.name, pattern) or terms.identity(name.name) == terms.identity(pattern)


def in_order(names: Sequence[Name], first: Sequence[Name]) -> list[Name]:
    """Within each equation, the rows of `first` lead."""
    order, ranks = equations(names), {name: rank for rank, name in enumerate(first)}
    return sorted(names, key=lambda name: (order.index(name.eq), ranks.get(name, len(ranks))))


def statistic(e: Estimates, name: str) -> float | str:
    """A scalar or macro of e(), or aic, bic or rank; "" where the model has none."""
    value = e.results.get(name)
    if isinstance(value, float | str):
        return value
    if name == "rank":
        return free_parameters(e)
    if name in ("aic", "bic") and not np.isnan(e.scalar("ll")):
        return getattr(criteria(e), name.upper())
    return ""
