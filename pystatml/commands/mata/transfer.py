"""putmata and getmata."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pystatml.data import missing
from pystatml.data.variable import Variable
from pystatml.errors import StataError, conformability_error, invalid_syntax, type_mismatch
from pystatml.mata.values import as_array, element_type, packed
from pystatml.mata.views import View, make_view
from pystatml.mata.workspace import Workspace
from pystatml.numerics.arrays import Column, Integers
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number

_PUT = Grammar("main if in", "OMITmissing view replace")
_GET = Grammar("main", "double UPdate replace id() force [update|replace]")
_PART = r"\([^()]*\)|[^\s=()]+"
_ITEM = re.compile(rf"\s*({_PART})(?:\s*=\s*({_PART}))?")


def _items(text: str) -> Iterator[tuple[str, str]]:
    """Each name with what follows its equals sign, if anything does."""
    position = 0
    while position < len(text.rstrip()) or not position:
        if not (found := _ITEM.match(text, position)):
            raise invalid_syntax("Give a list of names, name=name, or lists in parentheses.")
        yield found[1], found[2] or ""
        position = found.end()


@declares(_PUT)
def putmata(session: Session, call: Call) -> None:
    """Copy variables into Mata's vectors and matrices, or make views of them.

    Syntax:
        putmata {varlist | vector=varname | matrix=(varlist #)} ... [if] [in]
            [, omitmissing view replace]
    Example:
        putmata wage=lwage X=(educ exper 1)
    """
    parsed, workspace = _PUT.parse(call.text), Workspace.of(session)
    wanted: dict[str, list[str | float]] = {}
    for name, source in _items(parsed.main):
        if source:
            wanted[name] = list(_columns(session, source.strip("()")))
        else:
            wanted |= {each: [each] for each in variables.varlist(session, name)}
    keep = selected_rows(session, parsed)
    for name, columns in wanted.items():
        if not name.isidentifier():
            raise StataError(198, f"{name} invalid name")
        if name in workspace.globals and "replace" not in parsed.options:
            raise StataError(110, f"Mata matrix {name} already exists", "Give the option replace.")
        for column in columns if "omitmissing" in parsed.options else ():
            if isinstance(column, str) and not session.data[column].is_string:
                keep = keep & ~missing.is_missing(session.data[column].values)
    for name, columns in wanted.items():
        _put(workspace, name, columns, np.flatnonzero(keep), "view" in parsed.options)
    vectors = sum(len(columns) == 1 for columns in wanted.values())
    matrices = len(wanted) - vectors
    counts = [plural(vectors, "vector"), f"{matrices} {'matrix' if matrices == 1 else 'matrices'}"]
    session.out.line(f"({', '.join(text for text in counts if text[0] != '0')} posted)")
    session.r = {"N": float(keep.sum()), "K_v": float(vectors), "K_m": float(matrices)}


def _columns(session: Session, text: str) -> Iterator[str | float]:
    for word in text.split():
        number = to_number(word)
        yield from variables.varlist(session, word) if number is None else [number]


def _put(
    workspace: Workspace, name: str, columns: list[str | float], rows: Integers, as_view: bool
) -> None:
    data = workspace.session.data
    names = [column for column in columns if isinstance(column, str)]
    kinds = {isinstance(column, str) and data[column].is_string for column in columns}
    if len(kinds) != 1:
        raise type_mismatch(f"{name} needs columns that are all numbers or all strings.")
    if as_view and names == columns:
        make_view(workspace.external(name), View(workspace.columns, rows, names, True in kinds))
        return
    parts = [data[c].values[rows] if isinstance(c, str) else np.full(len(rows), c) for c in columns]
    workspace.external(name).value = packed(np.column_stack(parts))


@declares(_GET)
def getmata(session: Session, call: Call) -> None:
    """Copy Mata's vectors and matrices into variables.

    Syntax:
        getmata {vector | varname=vector | (varnames)=matrix | (stub*)=matrix} ...
            [, double update replace id(varname[=vector]) force]
    Example:
        mata: row = 1::st_nobs()
        getmata row
    """
    parsed, workspace, data = _GET.parse(call.text), Workspace.of(session), session.data
    options, mode = parsed.options, parsed.options.one_of("update replace")
    wanted = dict(
        pair for target, source in _items(parsed.main) for pair in _named(workspace, target, source)
    )
    longest = max(map(len, wanted.values()), default=0)
    if "id" not in options and longest > data.rows and ("force" in options or not data.variables):
        data.extend(longest)
    for name, values in wanted.items():
        rows, sources = _matched(workspace, options.text("id"), len(values))
        if len(values) != data.rows and "force" not in options and "id" not in options:
            hint = (
                f"{name} has {len(values):,} rows, and the data {data.rows:,}. See force and id()."
            )
            raise conformability_error(hint)
        if not mode:
            data.check_new_name(name)
        is_text = values.dtype == object
        column = Variable.empty(data.rows, "str1" if is_text else "double").values
        if name in data and data[name].is_string != is_text:
            raise type_mismatch(f"{name} is of type {data[name].kind}.")
        if name in data and mode == "update":
            column = data[name].values.copy()
        column[rows] = values[sources]
        data.put(name, _variable(data.variables.get(name), column, "double" in options))


def _variable(old: Variable | None, column: Column, is_double: bool) -> Variable:
    """Numbers that are not whole become floats, unless `double` is given."""
    new = Variable.of(column, "double" if is_double and column.dtype != object else "")
    if old:
        return old.with_values(new.values, new.kind) if is_double else old.fitted(column)
    return Variable.of(column, "float") if new.kind == "double" and not is_double else new


def _matrix(workspace: Workspace, name: str) -> Column:
    if name not in workspace.globals:
        raise StataError(111, f"Mata matrix {name} not found")
    if element_type(value := workspace.globals[name].value) not in ("real", "string"):
        raise type_mismatch(f"{name} holds neither numbers nor strings.")
    return as_array(value)


def _named(workspace: Workspace, target: str, source: str) -> Iterator[tuple[str, Column]]:
    matrix, names = _matrix(workspace, source or target), target.strip("()").split()
    if not target.startswith("(") and len(matrix) == 1:
        matrix = matrix.T
    if len(names) == 1 and names[0].endswith("*"):
        names = [f"{names[0][:-1]}{number}" for number in range(1, matrix.shape[1] + 1)]
    if len(names) != matrix.shape[1]:
        hint = f"Name one variable for each of the {matrix.shape[1]} columns of {source or target}."
        raise conformability_error(hint)
    return zip(names, matrix.T, strict=True)


def _matched(workspace: Workspace, identifier: str, count: int) -> tuple[Integers, Integers]:
    """The observations that get a value, and the rows of Mata's that they get it from."""
    data = workspace.session.data
    if not identifier:
        return np.arange(min(count, data.rows)), np.arange(min(count, data.rows))
    name, vector = next(_items(identifier))
    keys = _matrix(workspace, vector or name).ravel().tolist()
    places = {key: place for place, key in enumerate(keys)}
    if len(keys) != count:
        raise conformability_error(f"{vector or name} must have a row for each that is copied.")
    if len(places) < len(keys):
        raise StataError(459, f"{vector or name} does not uniquely identify the rows")
    own = data[variables.varname(workspace.session, name)].values.tolist()
    sources = np.array([places.get(key, -1) for key in own], dtype=np.int64)
    return np.flatnonzero(sources >= 0), sources[sources >= 0]
