"""Commands that set how variables are stored and shown, and clonevar."""

from __future__ import annotations

import numpy as np

from pystatml.commands.data.generate import report_missing
from pystatml.data import storage
from pystatml.errors import StataError, invalid_syntax, type_mismatch
from pystatml.output.formats import count, is_date_format, is_string_format, parse_format, plural
from pystatml.runtime import variables
from pystatml.runtime.assignment import changed_rows
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import FREE_TEXT, declares
from pystatml.syntax.grammar import Grammar

# Equal long strings are never merged here, which is what nocoalesce asks.
_COMPRESS = Grammar("main", "NOCOALesce")
_RECAST = Grammar("main", "FORCE")
_CLONEVAR = Grammar("main = if in")


@declares(FREE_TEXT)
def set_format(session: Session, call: Call) -> None:
    """Set the display format of variables, or without a format, list theirs.

    Syntax:
        format varlist %fmt
        format %fmt varlist
        format [varlist]
    Example:
        format lwage %9.2f
    """
    data, words = session.data, scan.unquoted_words(call.text.replace("%", " %"))
    formats = [word for word in words if word.startswith("%")]
    listed = " ".join(word for word in words if word not in formats)
    names = variables.varlist(session, listed, or_all=not formats)
    if not formats:
        rows = [f"  {name:<14} {data[name].format}" for name in names]
        rule = "  " + "-" * 22
        session.out.lines(["", "  Variable name  Format", rule, *rows, rule])
        return
    if formats[1:]:
        raise invalid_syntax("format takes one format at a time.")
    if not is_date_format(formats[0]):
        parse_format(formats[0])
    for name in names:
        if data[name].is_string != is_string_format(formats[0]):
            kind = "string" if data[name].is_string else "numeric"
            raise StataError(120, f"{kind} %fmt required for {kind} variables", f"See {name}.")
        data.describe(name, format=formats[0])


@declares(_COMPRESS)
def compress(session: Session, call: Call) -> None:
    """Give variables the narrowest storage types that lose nothing.

    Syntax:
        compress [varlist]
    Example:
        compress
    """
    data, saved = session.data, 0.0
    for name in variables.distinct_varlist(session, _COMPRESS.parse(call.text).main, or_all=True):
        old = data[name]
        kind = storage.smallest_type(old.values)
        if kind != "float" and _width(kind) < _width(old.kind):
            data.variables[name] = old.with_values(old.values, kind)
            if not old.is_string:
                data.describe(name, format=old.format)
            saved += data.rows * (_width(old.kind) - _width(kind)) if old.kind != "strL" else 0
            data.changed = True
            session.out.line(f"  variable {name} was {old.kind} now {kind}")
    session.out.line(f"  ({count(saved)} bytes saved)")


def _width(kind: str) -> float:
    return storage.BYTES.get(kind) or storage.string_width(kind)


@declares(_RECAST)
def recast(session: Session, call: Call) -> None:
    """Change the storage type of variables, where that loses nothing or `force` is given.

    Syntax:
        recast type varlist [, force]
    Example:
        recast double hours
    """
    parsed, data = _RECAST.parse(call.text), session.data
    kind, listed = scan.first_word(parsed.main)
    if not storage.is_type_name(kind) or kind == "str":
        raise invalid_syntax(f"{kind} is not a storage type, such as double or str8.")
    for name in variables.varlist(session, listed):
        old = data[name]
        if old.is_string != storage.is_string_type(kind):
            raise type_mismatch(f"{name} is {old.kind}; see destring and tostring.")
        new = old.with_values(storage.stored_as(kind, old.values), kind)
        changes = int(changed_rows(old.values, new.values).sum())
        if not changes:
            data.variables[name], data.changed = new, True
        elif "force" in parsed.options:
            data.put(name, new)
            session.out.line(f"{name}:  {plural(changes, 'value')} changed")
        else:
            session.out.line(f"{name}:  {plural(changes, 'value')} would be changed; not changed")


@declares(_CLONEVAR)
def clonevar(session: Session, call: Call) -> None:
    """Copy a variable with its type, format, labels and notes.

    Syntax:
        clonevar newvar = varname [if] [in]
    Example:
        clonevar job = occupation
    """
    parsed, data = _CLONEVAR.parse(call.text), session.data
    name = variables.varname(session, parsed.expression)
    old = data[name]
    new = old.with_values(np.where(selected_rows(session, parsed), old.values, old.blank))
    data.add(parsed.main, new)
    data.characterize(parsed.main, data.characteristics_of(name))
    report_missing(session, new)
