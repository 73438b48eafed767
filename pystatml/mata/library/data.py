"""Reading and changing the data."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.mata.errors import MataError
from pystatml.mata.library.elements import broadcast
from pystatml.mata.library.registry import (
    builtin,
    flattened,
    from_stata,
    number,
    reals,
    row_of,
    strings,
)
from pystatml.mata.values import Cell, Value, as_array, is_real, packed
from pystatml.mata.views import View, make_view, view_in
from pystatml.numerics.arrays import Column, Floats, Integers
from pystatml.runtime import variables
from pystatml.runtime.design import expanded_names

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace
    from pystatml.runtime.session import Session


def _places(given: Floats, count: int) -> Integers:
    """From a missing value for all, a column of numbers, or rows of first and last."""
    if given.shape == (1, 1) and np.isnan(given.item()):
        return np.arange(count)
    if given.shape[1] == 2:
        given = np.where(np.isnan(given), [1, count], given)
    elif given.shape[1] != 1 and given.size:
        raise MataError(3200)
    if not np.all((given >= 1) & (given < count + 1)):
        raise MataError(3300, hint=f"The numbers must lie between 1 and {count}.")
    places = given.astype(np.int64) - 1
    if given.shape[1] != 2 or not given.size:
        return places.ravel()
    return np.concatenate([np.arange(first, last + 1) for first, last in places])


def variable_names(session: Session, given: Value, rows: Integers | None = None) -> list[str]:
    """From indexes or varlists. Given the rows, these may have operators, as in i.region."""
    data = session.data
    if is_real(given):
        names = list(data.variables)
        return [names[place] for place in _places(flattened(reals(given))[:, None], len(names))]
    text = " ".join(flattened(strings(given)))
    if all(word in data for word in text.split()):
        return text.split()
    try:
        if rows is None or not set(text) & set(".#"):
            return variables.varlist(session, text)
        return expanded_names(data, variables.terms(session, text), rows)
    except StataError as error:
        raise from_stata(error, 3500) from None


def variable_name(session: Session, given: Value) -> str:
    if len(names := variable_names(session, given)) != 1:
        raise MataError(3500 if isinstance(given, str) else 3300, hint="One variable is wanted.")
    return names[0]


def selection(
    workspace: Workspace, observations: Floats, given: Value, selector: Value = ""
) -> tuple[Integers, list[str]]:
    """The selector is a variable that marks the rows, or 0 for those with no missing value."""
    session = workspace.session
    rows = _places(observations, session.data.rows)
    selector = selector.strip() if isinstance(selector, str) else number(selector)
    if selector and selector == selector:
        rows = rows[session.data[variable_name(session, selector)].values[rows] != 0]
    names = variable_names(session, given, rows)
    if selector == 0:
        is_text = bool(names) and all(
            n in session.data and session.data[n].is_string for n in names
        )
        values = workspace.columns.read(rows, names, is_text)
        rows = rows[~np.any(values == "" if is_text else np.isnan(values), axis=1)]
    return rows, names


def _read(is_text: bool, workspace: Workspace, *given: Value) -> Column:
    return workspace.columns.read(*selection(workspace, *given), is_text)


def _view(is_text: bool, workspace: Workspace, cell: Cell, *given: Value) -> None:
    make_view(cell, View(workspace.columns, *selection(workspace, *given), is_text))


builtin("st_data _st_data", "R x x?", scoped=True, gives_new=True)(partial(_read, False))
builtin("st_sdata _st_sdata", "R x x?", scoped=True)(partial(_read, True))
builtin("st_view _st_view", "& R x x?", scoped=True)(partial(_view, False))
builtin("st_sview _st_sview", "& R x x?", scoped=True)(partial(_view, True))


@builtin("st_store st_sstore _st_store _st_sstore", "R x x x?", scoped=True)
def store(workspace: Workspace, observations: Floats, *given: Value) -> None:
    rows, names = selection(workspace, observations, *given[:-1])
    values = as_array(given[-1])
    if values.shape != (len(rows), len(names)):
        sizes = "There are {} observations of {} variables, and the values are {} x {}."
        raise MataError(3200, hint=sizes.format(len(rows), len(names), *values.shape))
    for name, column in zip(names, values.T, strict=True):
        workspace.columns.write(rows, name, column)


@builtin("st_subview", "& & R R")
def subview(result: Cell, source: Cell, rows: Floats, columns: Floats) -> None:
    matrix = as_array(source.value)
    places = _places(rows, len(matrix)), _places(columns.T, matrix.shape[1])
    if view := view_in(source):
        make_view(result, view.part(*places))
    else:
        result.value = packed(matrix[np.ix_(*places)])


@builtin("st_viewobs", "&")
def view_rows(cell: Cell) -> Column:
    return view.rows[:, None] + 1 if (view := view_in(cell)) else np.empty((0, 1))


@builtin("st_viewvars", "&", scoped=True)
def view_variables(workspace: Workspace, cell: Cell) -> Floats:
    return indexes(workspace, row_of(view.names if (view := view_in(cell)) else []))


builtin("st_nobs", "", scoped=True)(lambda workspace: workspace.session.data.rows)
builtin("st_nvar", "", scoped=True)(lambda workspace: len(workspace.session.data.variables))


@builtin("_st_varindex", "S n?", scoped=True)
def indexes(workspace: Workspace, names: Column, abbreviates: float = 0) -> Floats:
    data = workspace.session.data
    places = {name: place for place, name in enumerate(data.variables, 1)}
    full = [(data.find(name) or "") if abbreviates else name.strip() for name in flattened(names)]
    return row_of([places.get(name, np.nan) for name in full], float)


@builtin("st_varindex", "S n?", scoped=True)
def existing_indexes(workspace: Workspace, names: Column, abbreviates: float = 0) -> Floats:
    if np.isnan(found := indexes(workspace, names, abbreviates)).any():
        raise MataError(3500, hint=f"There is no variable {names.ravel()[np.isnan(found[0])][0]}.")
    return found


@builtin("st_varname", "R n?", scoped=True)
def names_at(workspace: Workspace, places: Floats, _: float = 0) -> Column:
    return row_of(variable_names(workspace.session, places))


@builtin("st_addvar", "X S n?", scoped=True)
def add_variables(workspace: Workspace, kinds: Column, names: Column, _: float = 0) -> Floats:
    """A number as the type is the width of a string."""
    session = workspace.session
    data = session.data.copy()
    kinds, names = broadcast([flattened(kinds), flattened(names)])
    for given, name in zip(kinds.tolist(), names, strict=True):
        kind = given if isinstance(given, str) else f"str{given:.0f}"
        if not storage.is_type_name(kind):
            raise MataError(3300, hint=f"{kind} is not a storage type.")
        try:
            data.add(name.strip(), Variable.empty(data.rows, kind))
        except StataError as error:
            raise from_stata(error, 3300) from None
    session.data = data
    return indexes(workspace, names[None])


@builtin("_st_addvar", "X S n?", scoped=True)
def try_to_add_variables(workspace: Workspace, kinds: Column, names: Column, _: float = 0) -> Value:
    try:
        for name in flattened(names):
            workspace.session.data.check_new_name(name)
    except StataError as error:
        return -error.rc
    return add_variables(workspace, kinds, names)


@builtin("st_addobs", "i n?", scoped=True)
def add_observations(workspace: Workspace, count: int, _: float = 0) -> None:
    workspace.session.data.extend(workspace.session.data.rows + count)
    workspace.columns.hand_over()


def _choose_variables(keeps: bool, workspace: Workspace, given: Value) -> None:
    data, names = workspace.session.data, variable_names(workspace.session, given)
    (data.keep if keeps else data.drop)(dict.fromkeys(names))
    workspace.columns.hand_over()


def _choose_listed(keeps: bool, workspace: Workspace, observations: Floats) -> None:
    data = workspace.session.data
    data.keep_rows(np.isin(np.arange(data.rows), _places(observations, data.rows)) == keeps)
    workspace.columns.hand_over()


def _choose_marked(keeps: bool, workspace: Workspace, marks: Floats) -> None:
    if len(marks) != workspace.session.data.rows:
        raise MataError(3200)
    _choose_listed(keeps, workspace, np.flatnonzero(marks)[:, None].astype(float) + 1)


for _verb in ("keep", "drop"):
    builtin(f"st_{_verb}var", "x", scoped=True)(partial(_choose_variables, _verb == "keep"))
    builtin(f"st_{_verb}obsin", "R", scoped=True)(partial(_choose_listed, _verb == "keep"))
    builtin(f"st_{_verb}obsif", "v", scoped=True)(partial(_choose_marked, _verb == "keep"))
