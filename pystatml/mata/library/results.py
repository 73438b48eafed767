"""Stata's macros, scalars, matrices and stored results."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError
from pystatml.inference.estimates import Estimates, Result
from pystatml.mata.errors import MataError
from pystatml.mata.library.registry import builtin, from_stata, row_of
from pystatml.mata.values import VOID, Value, as_array, element_type
from pystatml.numerics.arrays import Column, Floats
from pystatml.runtime.macro_values import macro_text
from pystatml.runtime.stored_results import STORED_RESULT, stored_result
from pystatml.syntax.macros import Template

if TYPE_CHECKING:
    from pystatml.mata.workspace import Workspace
    from pystatml.runtime.session import Session

_CHARACTERISTIC = re.compile(r"(\w+)\[(\w+)\]")
_MACRO_NAME = re.compile(r"\w{1,32}")


def _held(session: Session, name: str) -> Result | None:
    """A scalar, a matrix or a stored result."""
    if stored := STORED_RESULT.fullmatch(name):
        try:
            return stored_result(session, stored[1], stored[2])
        except StataError:  # c() has no such value
            return None
    return session.scalars.get(name, session.matrices.get(name))


def _keep(session: Session, name: str, value: Result | None) -> None:
    """None removes it."""
    if stored := STORED_RESULT.fullmatch(name):
        holders = {"r": session.r, "e": session.e.results, "s": session.s}
        if stored[1] not in holders:
            raise MataError(3300, hint=f"{name} cannot be set.")
        if value is None:
            holders[stored[1]].pop(stored[2], None)
        else:
            holders[stored[1]][stored[2]] = value
    elif value is None:
        session.scalars.pop(name, None)
        session.matrices.pop(name, None)
    else:
        try:
            if isinstance(value, Matrix):
                session.set_matrix(name, value)
            else:
                session.set_scalar(name, value)
        except StataError as error:
            raise from_stata(error, 3300) from None


def _macro_name(name: str) -> str:
    if not _MACRO_NAME.fullmatch(name := name.strip()):
        raise MataError(3300, hint=f'"{name}" is not the name of a macro.')
    return name


@builtin("st_local", "s s?", scoped=True)
def local(workspace: Workspace, name: str, text: str | None = None) -> str | None:
    if text is None:
        return workspace.session.locals[name.strip()]
    workspace.session.locals[_macro_name(name)] = text
    return None


@builtin("st_global", "s s? s?", scoped=True)
def global_(workspace: Workspace, name: str, text: str | None = None, _: str = "") -> str | None:
    """It also reaches the macros in r(), e(), s() and c(), and characteristics."""
    session, name = workspace.session, name.strip()
    characteristic = _CHARACTERISTIC.fullmatch(name)
    if text is None:
        if characteristic:
            return session.data.characteristics.get((characteristic[1], characteristic[2]), "")
        held = _held(session, name) if "(" in name else session.globals[name]
        return macro_text(held) if isinstance(held, str) or name.startswith("c(") else ""
    if characteristic:
        session.data.characterize(characteristic[1], {characteristic[2]: text})
    elif "(" in name:
        _keep(session, name, text or None)
    elif text:
        session.globals[_macro_name(name)] = text
    else:
        session.globals.pop(name, None)
    return None


def _scalar(kind: Any, workspace: Workspace, name: str, value: Value = None, _: str = "") -> Value:
    session, name = workspace.session, name.strip()
    if value is None:
        held = _held(session, name)
        return held if isinstance(held, kind) else VOID.astype(float if kind is float else object)
    if type(value) is not kind and as_array(value).size:
        raise MataError(3204 if element_type(value) == element_type(kind()) else 3250)
    _keep(session, name, value if type(value) is kind else None)
    return None


builtin("st_numscalar", "s x? s?", scoped=True)(partial(_scalar, float))
builtin("st_strscalar", "s x?", scoped=True)(partial(_scalar, str))


@builtin("st_matrix", "s R? s?", scoped=True)
def matrix(workspace: Workspace, name: str, values: Floats | None = None, _: str = "") -> Value:
    session, name = workspace.session, name.strip()
    if values is None:
        held = _held(session, name)
        return held.values.copy() if isinstance(held, Matrix) else VOID
    if name in ("e(b)", "e(V)"):
        raise MataError(3300, hint=f"{name} is set by ereturn post, or by st_replacematrix().")
    _keep(session, name, Matrix.of(values) if values.size else None)
    return None


def _existing(session: Session, name: str) -> Matrix:
    if not isinstance(held := _held(session, name), Matrix):
        raise MataError(3499, f"matrix {name} not found")
    return held


@builtin("st_replacematrix", "s R s?", scoped=True)
def replace_matrix(workspace: Workspace, name: str, values: Floats, _: str = "") -> None:
    held = _existing(workspace.session, name := name.strip())
    if held.shape != values.shape:
        raise MataError(3200)
    _keep(workspace.session, name, held.with_values(values.copy()))


def _stripe(of_rows: bool, workspace: Workspace, name: str, new: Column | None = None) -> Value:
    """Each row holds an equation and a name."""
    session, name = workspace.session, name.strip()
    if new is None:
        held = _held(session, name)
        names = (held.rows if of_rows else held.cols) if isinstance(held, Matrix) else ()
        return np.array(names, object).reshape(len(names), 2)
    held = _existing(session, name)
    if new.shape != (len(held.rows if of_rows else held.cols), 2):
        raise MataError(3200)
    names = tuple(Name("" if eq == "_" else eq, part) for eq, part in new)
    stripes = (names, held.cols) if of_rows else (held.rows, names)
    _keep(session, name, Matrix(held.values, *stripes))
    return None


builtin("st_matrixrowstripe", "s S?", scoped=True)(partial(_stripe, True))
builtin("st_matrixcolstripe", "s S?", scoped=True)(partial(_stripe, False))
builtin("st_macroexpand", "s", scoped=True)(lambda w, text: Template(text).expand(w.session))
builtin("c", "s", scoped=True)(lambda w, name: stored_result(w.session, "c", name))


@builtin("st_rclear", "", scoped=True)
def clear_r(workspace: Workspace) -> None:
    workspace.session.r = {}


@builtin("st_sclear", "", scoped=True)
def clear_s(workspace: Workspace) -> None:
    workspace.session.s = {}


@builtin("st_eclear", "", scoped=True)
def clear_e(workspace: Workspace) -> None:
    workspace.session.e = Estimates()


@builtin("st_tempname", "i?", scoped=True)
def temporary_names(workspace: Workspace, wanted: int = 1) -> Column:
    if wanted > 100_000:
        raise MataError(3300)
    return row_of([workspace.session.temporary_name() for _ in range(wanted)])


@builtin("st_dir", "s s s", scoped=True)
def names_in(workspace: Workspace, category: str, kind: str, pattern: str) -> Column:
    from fnmatch import fnmatchcase

    session = workspace.session
    holders: dict[str, dict[str, Value]] = {
        "local": session.locals, "r()": session.r, "e()": session.e.results, "s()": session.s,
        "global": {**session.globals, **session.scalars, **session.matrices},
    }  # fmt: skip
    kinds = {"macro": str, "strscalar": str, "numscalar": float, "matrix": Matrix}
    if category not in holders or kind not in kinds:
        raise MataError(3300)
    held = holders[category].items()
    names = [name for name, value in held if isinstance(value, kinds[kind]) and value != ""]
    return row_of([name for name in names if fnmatchcase(name, pattern)]).T
