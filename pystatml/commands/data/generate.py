"""generate and replace."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from pystatml.data import missing, storage
from pystatml.data.variable import Variable
from pystatml.errors import StataError, type_mismatch
from pystatml.output.formats import count, plural
from pystatml.runtime import variables
from pystatml.runtime.assignment import assignment, changed_rows, differ
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

GENERATE = Grammar("main = if in", "before() after() [before|after]")
REPLACE = Grammar("main = if in", "NOPromote")
_TARGET = re.compile(r"(?:(\w+)\s+)?([^\s:]+)\s*(?::\s*(\w+))?")


@declares(GENERATE)
def generate(session: Session, call: Call) -> None:
    """Create a variable from an expression. It is a float, of 7 digits, unless you name a type.

    See `help operators`, `help functions` and `help data_types`.

    Syntax:
        generate [type] newvar[:label] = exp [if] [in] [, before(varname) after(varname)]
    Example:
        generate double lhours = ln(hours) if hours > 0
    """
    statement = assignment(GENERATE, call.text)
    parsed = statement.parsed
    kind, name, value_label = new_variable(parsed.main)
    session.data.check_new_name(name)
    place = parsed.options.one_of("before after")
    neighbour = place and variables.varname(session, parsed.options.text(place))
    values = statement.generated(session, call.by)
    is_string = values.dtype == object
    if kind and storage.is_string_type(kind) != is_string:
        raise type_mismatch(f"A variable of type {kind} cannot hold this expression.")
    variable = Variable.of(values, kind or ("str" if is_string else session.settings.type))
    session.data.add(name, variable.described(value_label=value_label) if value_label else variable)
    if neighbour:
        names = list(session.data.variables)[:-1]
        names.insert(names.index(neighbour) + (place == "after"), name)
        session.data.reorder(names)
    report_missing(session, variable)


@lru_cache(maxsize=1024)
def new_variable(text: str) -> tuple[str, str, str]:
    """The storage type, name and value label in `[type] newvar[:label]`."""
    found = _TARGET.fullmatch(text)
    if not text:
        raise StataError(100, "varlist required", "The new variable has no name; is a macro empty?")
    if not found or (found[1] and not storage.is_type_name(found[1])):
        raise StataError(103, "too many variables specified", f"{text} is not one new name.")
    return found[1] or "", found[2], found[3] or ""


def report_missing(session: Session, variable: Variable) -> None:
    if not session.out.quiet and (number := int(missing.is_missing(variable.values).sum())):
        session.out.line(f"({plural(number, 'missing value')} generated)")


@declares(REPLACE)
def replace(session: Session, call: Call) -> None:
    """Change a variable, row by row from the top. Its type is widened if need be.

    Syntax:
        replace varname = exp [if] [in] [, nopromote]
    Example:
        replace lwage = lwage[_n-1] if missing(lwage)
    """
    statement = assignment(REPLACE, call.text)
    name = variables.varname(session, statement.parsed.main)
    if rows := statement.few_rows(session, call.prefixes.by):
        old, new = statement.replaced_cells(session, name, rows)
    else:
        old, new = session.data.variables[name], statement.replaced(session, name, call.prefixes.by)
    if new.kind != old.kind and "nopromote" in statement.parsed.options:
        new = old.with_values(storage.stored_as(old.kind, new.values))
    if not session.out.quiet:
        _report_changes(session, name, old, new)
    if not differ(old, new):
        return
    if rows:
        values = session.data.writable(name)
        values[rows] = new.values
        new = new.with_values(values)
    session.data.put(name, new)


def _report_changes(session: Session, name: str, old: Variable, new: Variable) -> None:
    if new.kind != old.kind:
        session.out.line(f"variable {name} was {old.kind} now {new.kind}")
    changed = changed_rows(old.values, new.values)
    lost = 0 if new.is_string else int(np.isnan(new.values[changed]).sum())
    to_missing = f", {count(lost)} to missing" if lost else ""
    session.out.line(f"({plural(int(changed.sum()), 'real change')} made{to_missing})")
