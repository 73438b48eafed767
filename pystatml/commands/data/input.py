"""input: data typed into a do-file."""

from __future__ import annotations

import re

from pystatml.data import labels, storage
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

_INPUT = Grammar("main", "Automatic Label")


@declares(_INPUT)
def input_rows(session: Session, call: Call) -> None:
    """Enter new variables, or without names more observations, one row to a line.

    Syntax:
        input [type] newvar[:label] ... [, automatic label]
        values
        end
    Example:
        input id str8 name
        1 "Ada"
        end
    """
    parsed, data = _INPUT.parse(call.text), session.data
    if not parsed.main and not data.variables:
        raise StataError(100, "varlist required")
    start, had_rows = 0 if parsed.main else data.rows, data.rows
    names = _add_variables(session, parsed.main) if parsed.main else list(data.variables)
    lines = [statement.template.expand(session) for statement in call.body or ()]
    rows = [_cells(line, len(names)) for line in lines if line.strip()]
    if parsed.main and 0 < had_rows < len(rows):
        raise invalid_syntax(f"There are {len(rows)} rows of values for {had_rows} observations.")
    if start + len(rows) > data.rows:
        data.extend(start + len(rows))
    for name, cells in zip(names, zip(*rows, strict=True), strict=False):
        variable = data[name]
        values = variable.values.copy()
        values[start : start + len(rows)] = [
            _value(data, variable, c, parsed.options) for c in cells
        ]
        kind = storage.string_type(values) if variable.kind == "str" else variable.kind
        data.put(name, variable.with_values(storage.stored_as(kind, values), kind))


def _add_variables(session: Session, text: str) -> list[str]:
    data, new = session.data, variables.labelled_new_varlist(session, text)
    for name, kind, value_label in new:
        data.add(name, Variable.empty(data.rows, kind).described(value_label=value_label))
    return [name for name, _, _ in new]


def _cells(line: str, count: int) -> list[str]:
    spans = re.finditer(r"[^\s,]+", scan.outline(line, brackets=False))
    cells = [scan.unquote(line[span.start() : span.end()]) for span in spans]
    if len(cells) != count:
        raise invalid_syntax(f"{count} values are needed, and this line has {len(cells)}: {line}")
    return cells


def _value(data: Dataset, variable: Variable, cell: str, options: Options) -> float | str:
    if variable.is_string:
        return cell
    if (number := to_number(cell)) is not None:
        return number
    if variable.value_label and ("label" in options or "automatic" in options):
        label = data.value_labels.get(variable.value_label, {})
        if "automatic" in options:
            label = data.value_labels[variable.value_label] = labels.extended(label, [cell])
        if (number := labels.values_by_text(label).get(cell)) is not None:
            return number
    raise StataError(198, f"'{cell}' cannot be read as a number")
