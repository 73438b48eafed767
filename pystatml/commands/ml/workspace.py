"""The data as an evaluator sees them, and their return to the user afterwards."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pystatml.commands.ml.model import Model
from pystatml.data import missing
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.numerics.arrays import Column, Floats, Integers, Mask
from pystatml.runtime.session import Session


class Workspace:
    """Arrays here are in the order of the sample, however the evaluator sorts the data."""

    def __init__(self, session: Session, model: Model) -> None:
        self.session = session
        self.model = model
        #: The sample's rows in the user's data.
        self.rows = located_sample(model, session.data)
        #: The rows of the sample whose terms were missing in the last mlsum that had any.
        self.missing_terms: Mask | None = None
        self._users = session.data
        #: A variable that holds each row's place in the user's data.
        self.marker = session.temporary_name()
        self._seen: Column | None = None
        self._places: Integers | None = None
        session.data = data = session.data.copy()
        data.put(self.marker, Variable(np.arange(float(data.rows)), "double"))
        self.macros = model.macros() | self._add_sample_variables()
        # As in Stata, only method lf must put up with rows that are not in the sample.
        is_whole = model.method.takes_indexes or "nopreserve" in model.options
        if not is_whole and len(self.rows) < data.rows:
            data.take_rows(np.sort(self.rows))
            data.sorted_by = self._users.sorted_by
        data.changed = False

    def _add_sample_variables(self) -> dict[str, str]:
        model = self.model
        columns = {
            "ML_samp": Variable(self.spread(np.ones(len(self.rows)), 0.0), "byte"),
            "ML_w": Variable(self.spread(model.row_weights, 0.0), "double"),
        }
        for number, name in enumerate(model.depvars, 1):
            if name not in self._users:  # it has a time-series operator
                values = self.spread(model.request.column(name, model.sample))
                columns[f"ML_y{number}"] = Variable(values, "double")
        names = {macro: self.session.temporary_name() for macro in columns}
        for macro, variable in columns.items():
            self.session.data.put(names[macro], variable)
        return names

    @property
    def places(self) -> Integers | None:
        """Where the sample's rows are now; None if they are the data, in order."""
        marker = self.session.data.variables.get(self.marker)
        if marker is None or marker.values is not self._seen:
            self._places = self._find_places(marker)
        return self._places

    def _find_places(self, marker: Variable | None) -> Integers | None:
        now = np.full(self._users.rows, -1)
        if marker is not None:
            kept = np.flatnonzero(~np.isnan(marker.values))
            now[marker.values[kept].astype(np.int64)] = kept
        places = now[self.rows]
        if marker is None or places.min() < 0:
            hint = "An evaluator that drops rows or replaces the data must preserve them first."
            raise StataError(459, f"{self.model.program} lost part of the estimation sample", hint)
        self._seen = marker.values
        return None if np.array_equal(places, np.arange(len(marker.values))) else places

    def gather(self, column: Column) -> Column:
        """The sample's part of a column of the data."""
        places = self.places
        return column if places is None else column[places]

    def spread(self, values: Floats, elsewhere: float = np.nan) -> Floats:
        """A column of the data, from values for the sample."""
        if (places := self.places) is None:
            return values
        column = np.full(self.session.data.rows, elsewhere)
        column[places] = values
        return column

    def users_data(self) -> Dataset:
        """In their own order, with the lasting variables that the evaluator made or changed."""
        data, users = self.session.data, self._users
        if not data.changed or data.rows != users.rows or self.marker not in data:
            return users
        users, order = users.copy(), np.argsort(data[self.marker].values)
        for name, variable in data.variables.items():
            if not name.startswith("__") and variable is not users.variables.get(name):
                variable = variable.take(order)
                if name not in users or not _is_same(variable.values, users[name].values):
                    users.put(name, variable)
        return users


class BesideModel(Workspace):
    """For mleval and the sums where no evaluator runs: they work on the user's own data."""

    def __init__(self, session: Session, model: Model) -> None:
        self.session, self.model = session, model
        self.rows = _sample_rows(model, session.data)
        # A program may recode the outcome meanwhile, since the sums do not read it.
        covariates = set(model.request.variables) - set(model.depvars)
        _require_unchanged(model, session.data, self.rows, covariates)

    @property
    def places(self) -> Integers:
        return self.rows


def _sample_rows(model: Model, data: Dataset) -> Integers:
    then, sample = model.request.data, model.sample
    rows = sample.rows
    if not np.array_equal(then.row_ids, data.row_ids):
        order = np.argsort(data.row_ids)
        found = np.searchsorted(data.row_ids[order], sample.ids)
        if found.max() >= data.rows or np.any(data.row_ids[rows := order[found]] != sample.ids):
            raise _changed("Observations of its sample are gone, or were copied.")
    return rows


def located_sample(model: Model, data: Dataset) -> Integers:
    """The user may sort the data after ml model, but not change what the model is made of."""
    rows = _sample_rows(model, data)
    _require_unchanged(model, data, rows, model.request.variables)
    return rows


def _require_unchanged(model: Model, data: Dataset, rows: Integers, names: Iterable[str]) -> None:
    then, sample = model.request.data, model.sample
    for name in names:
        if name not in data:
            raise _changed(f"{name} is gone.")
        is_untouched = data[name].values is then[name].values
        if not (is_untouched or _is_same(data[name].values[rows], sample.values(name))):
            raise _changed(f"{name} has other values.")


def _is_same(first: Column, second: Column) -> bool:
    return np.array_equal(missing.sort_key(first), missing.sort_key(second))


def _changed(how: str) -> StataError:
    return StataError(459, "data have changed since ml model", f"{how} Give ml model again.")
