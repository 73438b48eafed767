"""The data in memory."""

from __future__ import annotations

import copy
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from pystatml.data import labels
from pystatml.data.groups import Groups, is_sorted, sort_order
from pystatml.data.labels import ValueLabel
from pystatml.data.variable import Variable
from pystatml.errors import StataError, type_mismatch
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.numerics.memory import require_memory

_NAME = re.compile(r"[^\W\d]\w{0,31}")
_RESERVED = re.compile(
    r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|int|long|float|double|str(L|\d+)"
    r"|if|in|using|with"
)
_MOST_ROWS = 2**40
_MOST_DERIVED = 8
_REMEMBERED_COPYINGS = 4
_id_blocks = itertools.count(0, _MOST_ROWS)

Result = TypeVar("Result")


def is_valid_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None and not _RESERVED.fullmatch(name)


def _holders(variables: dict[str, Variable], name: str) -> tuple[int, int]:
    return sys.getrefcount(variables[name]), sys.getrefcount(variables[name].values)


# Measured, since versions of Python count their own references differently.
_SOLE_HOLDER = _holders({"": Variable(np.empty(0), "double")}, "")


class Dataset:
    """Variables of equal length, with the labels, notes and sort order that a .dta file keeps.

    Variables and value labels are immutable, so `copy` is cheap and shares the arrays.
    """

    def __init__(self, rows: int = 0, variables: dict[str, Variable] | None = None) -> None:
        self.rows = rows
        self.variables = variables or {}
        self.value_labels: dict[str, ValueLabel] = {}
        # Keyed by (variable or "_dta", name). Notes, xtset and cmset live here.
        self.characteristics: dict[tuple[str, str], str] = {}
        self.sorted_by: tuple[str, ...] = ()
        self.label = ""
        self.filename = ""
        self.timestamp = ""
        self.changed = False
        #: The variables _est_NAME that were made for these rows, even if since dropped.
        self.made_markers: frozenset[str] = frozenset()
        self._first_id = next(_id_blocks)
        self._row_ids: Integers | None = None
        #: The ids that the rows had before each of the last times that some were copied.
        self._former_ids: list[Integers] = []
        self._derived: dict[object, tuple[list[Column], Any]] = {}

    def copy(self) -> Dataset:
        twin = copy.copy(self)
        twin.variables = self.variables.copy()
        twin._derived = self._derived.copy()
        twin.value_labels = self.value_labels.copy()
        twin.characteristics = self.characteristics.copy()
        return twin

    @property
    def row_ids(self) -> Integers:
        """A mark that stays with each row through sorts and drops; e(sample) is a set of these."""
        if self._row_ids is None:
            self._row_ids = np.arange(self.rows) + self._first_id
        return self._row_ids

    def rows_among(self, ids: Integers) -> Mask:
        """The rows that have these ids, or are copies of rows that had them."""
        return np.any([np.isin(own, ids) for own in (self.row_ids, *self._former_ids)], axis=0)

    # Finding variables

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Variable:
        try:
            return self.variables[name]
        except KeyError:
            raise StataError(111, f"variable {name} not found") from None

    def find(self, abbreviation: str) -> str | None:
        """The full name of the one variable that starts this way, if there is any."""
        if abbreviation in self.variables:
            return abbreviation
        found = [name for name in self.variables if name.startswith(abbreviation)]
        if len(found) > 1:
            hint = f"It could be {', '.join(found[:6])}{', ...' if len(found) > 6 else '.'}"
            raise StataError(111, f"{abbreviation} ambiguous abbreviation", hint)
        return found[0] if found else None

    def numbers(self, name: str) -> Floats:
        variable = self[name]
        if variable.is_string:
            raise type_mismatch(f"{name} is a string variable; see encode and destring.")
        return variable.values

    def columns(self, names: Iterable[str]) -> list[Column]:
        return [self[name].values for name in names]

    def label_of(self, name: str, value: float) -> str | None:
        """The text that a variable's value label gives to a value."""
        variable = self.variables.get(name)
        label = self.value_labels.get(variable.value_label) if variable else None
        return labels.text_of(label, value) if label else None

    # Changing variables

    def check_new_name(self, name: str) -> None:
        if name in self.variables:
            raise StataError(110, f"variable {name} already defined")
        if not is_valid_name(name):
            raise StataError(198, f"{name} invalid name")

    def add(self, name: str, variable: Variable) -> None:
        self.check_new_name(name)
        self.variables[name] = variable
        self._note_change(name)

    def put(self, name: str, variable: Variable) -> None:
        """Give a variable other values, which ends the sort order from that key on."""
        self.variables[name] = variable
        self._note_change(name)

    def writable(self, name: str) -> Column:
        """A variable's values, to be written into at once; the writer then calls `put`.

        They are first copied if anything else holds them, such as `preserve`, a cache or a view.
        So a loop that changes one cell at a time pays for one copy, and not for one each time.
        """
        flags = self.variables[name].values.flags
        is_own = flags.owndata and flags.writeable
        del flags  # it holds the array too
        if not is_own or _holders(self.variables, name) != _SOLE_HOLDER:
            old = self.variables[name]
            self.variables[name] = old.with_values(old.values.copy())
        return self.variables[name].values

    def describe(self, name: str, **changes: str) -> None:
        """Set a variable's `format`, `label` or `value_label`."""
        self.variables[name] = self[name].described(**changes)
        self.changed = True

    def drop(self, names: Iterable[str]) -> None:
        for name in names:
            del self.variables[name]
            self._note_change(name)
            for key in [key for key in self.characteristics if key[0] == name]:
                del self.characteristics[key]

    def keep(self, names: Iterable[str]) -> None:
        kept = set(names)
        self.drop([name for name in self.variables if name not in kept])

    def rename(self, new_names: dict[str, str]) -> None:
        """Rename all at once, so that names may be swapped."""

        def renamed(name: str) -> str:
            return new_names.get(name, name)

        self.variables = {renamed(name): held for name, held in self.variables.items()}
        self.sorted_by = tuple(map(renamed, self.sorted_by))
        self.characteristics = {
            (renamed(owner), name): text for (owner, name), text in self.characteristics.items()
        }
        self.changed = True

    def reorder(self, names: Sequence[str]) -> None:
        self.variables = {name: self.variables[name] for name in names}
        self.changed = True

    def place(self, names: Sequence[str], neighbour: str, after: bool) -> None:
        """Move these variables to just before or after another."""
        moved = set(names)
        others = [name for name in self.variables if name not in moved]
        at = others.index(neighbour) + after
        self.reorder([*others[:at], *names, *others[at:]])

    def characteristics_of(self, owner: str) -> dict[str, str]:
        return {name: text for (of, name), text in self.characteristics.items() if of == owner}

    def characterize(self, owner: str, texts: Mapping[str, str]) -> None:
        """Set characteristics of a variable or of `_dta`; an empty text removes one."""
        for name, text in texts.items():
            if text:
                self.characteristics[owner, name] = text
            else:
                self.characteristics.pop((owner, name), None)

    def _note_change(self, name: str) -> None:
        if not name.startswith("__"):  # temporary variables don't count as unsaved work
            self.changed = True
        if name in self.sorted_by:
            self.sorted_by = self.sorted_by[: self.sorted_by.index(name)]

    # Changing rows

    def keep_rows(self, keep: Mask) -> None:
        order = self.sorted_by
        self._take_distinct(np.flatnonzero(keep))
        self.sorted_by = order

    def take_rows(self, rows: Integers) -> None:
        """Keep these rows in this order; a row may come more than once."""
        self._take_distinct(rows)
        self._tell_copies_apart(rows)

    def _take_distinct(self, rows: Integers) -> None:
        variables = {name: variable.take(rows) for name, variable in self.variables.items()}
        self._set_rows(variables, self.row_ids[rows], [ids[rows] for ids in self._former_ids])

    def gather_rows(self, rows: Integers) -> None:
        """As `take_rows`, where -1 stands for a new row of missing values."""
        new = np.flatnonzero(rows < 0)
        ids = self.row_ids[rows] if self.rows else np.empty_like(rows)
        ids[new] = np.arange(len(new)) + next(_id_blocks)
        variables = {name: held.gather(rows, new) for name, held in self.variables.items()}
        former = [np.append(earlier, -1)[rows] for earlier in self._former_ids]
        self._set_rows(variables, ids, former)
        self._tell_copies_apart(rows[rows >= 0])

    def _set_rows(
        self, variables: dict[str, Variable], ids: Integers, former_ids: list[Integers]
    ) -> None:
        self.variables, self._row_ids, self._former_ids = variables, ids, former_ids
        self.rows, self.sorted_by, self.changed = len(ids), (), True

    def _tell_copies_apart(self, sources: Integers) -> None:
        """A later fit may use one copy of a row and not another, so all rows get new ids."""
        if np.bincount(sources).max(initial=0) > 1:
            self._former_ids = [self.row_ids, *self._former_ids][:_REMEMBERED_COPYINGS]
            self._row_ids = np.arange(self.rows) + next(_id_blocks)

    def rebuilt(self, rows: int, variables: dict[str, Variable]) -> Dataset:
        """Other rows and variables, under the same labels, notes and file name."""
        data = Dataset(rows, variables)
        data.value_labels = self.value_labels.copy()
        data.characteristics = {
            key: text
            for key, text in self.characteristics.items()
            if key[0] == "_dta" or key[0] in variables
        }
        data.label, data.filename, data.timestamp = self.label, self.filename, self.timestamp
        data.changed = True
        return data

    def extend(self, rows: int) -> None:
        """Add rows of missing values, up to `rows` in all."""
        self.require_room(rows)
        changed = self.changed or bool(self.variables)
        self.gather_rows(np.concatenate([np.arange(self.rows), np.full(rows - self.rows, -1)]))
        self.changed = changed

    def require_room(self, rows: float, more_variables: float = 0) -> None:
        count = len(self.variables) + more_variables
        require_memory(
            8.0 * rows * (count + 2),
            f"{rows:,.0f} observations of {count:,.0f} variables",
            "Use fewer observations or variables.",
        )

    # Order

    def sort(self, names: Sequence[str]) -> None:
        if self.is_sorted_by(names):
            return
        keys, changed = self.columns(names), self.changed
        if not is_sorted(keys):
            self._take_distinct(sort_order(keys))
        self.sorted_by, self.changed = tuple(names), changed

    def is_sorted_by(self, names: Sequence[str]) -> bool:
        return self.sorted_by[: len(names)] == tuple(names)

    def groups(self, names: Sequence[str]) -> Groups:
        """The runs of equal values."""
        keys = [self[name].values for name in names]
        return self.derived("groups", keys, lambda: Groups.of_runs(keys))

    def derived(self, what: object, sources: list[Column], derive: Callable[[], Result]) -> Result:
        """Kept while the sources are the same arrays, since `by` and lags ask again and again."""
        known = self._derived.get(what)
        if known is None or list(map(id, known[0])) != list(map(id, sources)):
            if len(self._derived) > _MOST_DERIVED:
                self._derived.clear()
            known = self._derived[what] = sources, derive()
        return known[1]
