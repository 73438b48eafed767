"""The types, formats and labels of variables, and value labels."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pystatml.data import labels
from pystatml.data.variable import Variable
from pystatml.mata.errors import MataError
from pystatml.mata.library.data import variable_name
from pystatml.mata.library.registry import as_value, builtin, flattened, row_of
from pystatml.mata.values import Cell, Value
from pystatml.numerics.arrays import Column, Floats
from pystatml.output.formats import is_format

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace


def _variable(workspace: Workspace, given: Value) -> Variable:
    return workspace.session.data[variable_name(workspace.session, given)]


builtin("st_vartype", "x", scoped=True)(lambda *given: _variable(*given).kind)
builtin("st_isstrvar", "x", scoped=True)(lambda *given: _variable(*given).is_string)
builtin("st_isnumvar", "x", scoped=True)(lambda *given: not _variable(*given).is_string)


def _described(what: str, workspace: Workspace, given: Value, new: str | None = None) -> Value:
    if new is None:
        return getattr(_variable(workspace, given), what)
    if what == "format" and not is_format(new):
        raise MataError(3300, hint=f"{new} is not a format.")
    workspace.session.data.describe(variable_name(workspace.session, given), **{what: new})
    return None


builtin("st_varformat", "x s?", scoped=True)(partial(_described, "format"))
builtin("st_varlabel", "x s?", scoped=True)(partial(_described, "label"))
builtin("st_varvaluelabel", "x s?", scoped=True)(partial(_described, "value_label"))


@builtin("st_varrename", "x s", scoped=True)
def rename(workspace: Workspace, given: Value, new: str) -> None:
    if (old := variable_name(workspace.session, given)) != new:
        workspace.session.data.check_new_name(new)
        workspace.session.data.rename({old: new})
        workspace.columns.hand_over()


def _label(workspace: Workspace, name: str) -> labels.ValueLabel:
    return workspace.session.data.value_labels.get(name, {})


builtin("st_vlexists", "s", scoped=True)(lambda w, name: name in w.session.data.value_labels)


@builtin("st_vldrop", "s", scoped=True)
def drop_label(workspace: Workspace, name: str) -> None:
    workspace.session.data.value_labels.pop(name, None)


@builtin("st_vlmap", "s R", scoped=True)
def texts_of(workspace: Workspace, name: str, values: Floats) -> Column:
    label = _label(workspace, name)
    texts = [labels.text_of(label, value) or "" for value in values.ravel().tolist()]
    return row_of(texts).reshape(values.shape)


@builtin("st_vlsearch", "s S", scoped=True)
def values_of(workspace: Workspace, name: str, texts: Column) -> Floats:
    values = labels.values_by_text(_label(workspace, name))
    return row_of([values.get(text, np.nan) for text in texts.ravel()], float).reshape(texts.shape)


@builtin("st_vlload", "s & &", scoped=True)
def load_label(workspace: Workspace, name: str, values: Cell, texts: Cell) -> None:
    pairs = sorted(_label(workspace, name).items())
    values.value = as_value(row_of([labels.value_of(key) for key, _ in pairs], float).T)
    texts.value = as_value(row_of([text for _, text in pairs]).T)


@builtin("st_vlmodify", "s v S", scoped=True)
def modify_label(workspace: Workspace, name: str, values: Floats, texts: Column) -> None:
    if len(values) != texts.size:
        raise MataError(3200)
    label = dict(_label(workspace, name))
    for value, text in zip(values.tolist(), flattened(texts), strict=True):
        if (key := labels.key_of(value)) is None:
            raise MataError(3300, hint="Only whole numbers can have labels.")
        label[key] = text
    workspace.session.data.value_labels[name] = {key: text for key, text in label.items() if text}
