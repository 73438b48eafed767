"""tabdisp: a table of values that are already in the data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.data import missing
from pystatml.errors import StataError, no_observations
from pystatml.output.formats import formatted
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar
from pystatml.syntax.options import Options

_TABDISP = Grammar(
    "main if in",
    "Cellvar() Format() CENter Left Missing CONcise CELLWidth(integer) STUBWidth(integer) !cellvar "
    "[center|left]",
)


@declares(_TABDISP)
def tabdisp(session: Session, call: Call) -> None:
    """Show variables in a table by one or two others. A cell takes the first of its rows.

    Syntax:
        tabdisp rowvar [colvar] [if] [in], cellvar(varlist) [format(%fmt) center left missing
            concise cellwidth(#) stubwidth(#)]
    Example:
        egen wage = mean(lwage), by(year union)
        tabdisp year union, cellvar(wage) format(%5.2f)
    """
    parsed = _TABDISP.parse(call.text)
    keys, options = variables.varlist(session, parsed.main), parsed.options
    if len(keys) > 2:
        raise StataError(103, "too many variables specified", "Name a row and a column variable.")
    cells = variables.varlist(session, options.required("cellvar"))
    rows = np.flatnonzero(selected_rows(session, parsed, call.by))
    if not len(rows):
        raise no_observations()
    first: dict[tuple[str, ...], int] = {}
    for row in rows.tolist():
        first.setdefault(tuple(_text(session, key, row) for key in keys), row)
    stubs, *across = (_levels(session, key, rows.tolist()) for key in keys)

    def cell(name: str, *place: str) -> str:
        text = _text(session, name, first[place], options.text("format")) if place in first else "."
        return "" if text == "." and "missing" not in options else text

    if across:
        titles, above = across[0], _title(session, keys[1])
        body = [
            (stub if name == cells[0] else "", [cell(name, stub, title) for title in titles])
            for stub in stubs
            for name in cells
        ]
    else:
        titles, above = [_title(session, name) for name in cells], ""
        body = [(stub, [cell(name, stub) for name in cells]) for stub in stubs]
    if "concise" in options:
        body = [line for line in body if any(line[1])]
    session.out.lines(_lines(above, [(_title(session, keys[0]), titles), *body], options))


def _title(session: Session, name: str) -> str:
    return session.data[name].label or name


def _text(session: Session, name: str, row: int, format: str = "") -> str:
    variable = session.data[name]
    value = variable.values.item(row)
    if isinstance(value, str):
        return value
    return session.data.label_of(name, value) or formatted(value, format or variable.format).strip()


def _levels(session: Session, name: str, rows: list[int]) -> list[str]:
    order = np.argsort(missing.sort_key(session.data[name].values[rows]), kind="stable")
    return list(dict.fromkeys(_text(session, name, rows[place]) for place in order.tolist()))


def _lines(above: str, table: Sequence[tuple[str, list[str]]], options: Options) -> list[str]:
    stub = max(options.integer("stubwidth", 9), *(len(text) for text, _ in table))
    width = max(options.integer("cellwidth", 4), *(len(text) for _, row in table for text in row))
    align = {"center": "^", "left": "<", "": ">"}[options.one_of("center left")]
    head, *body = (
        f"{text:>{stub}} | " + "  ".join(f"{cell:{align}{width}}" for cell in row)
        for text, row in table
    )
    rule, room = "-" * len(head), len(head) - stub - 3
    top = [f"{'':{stub}} | {above:^{room}}".rstrip()] if above else []
    return ["", rule, *top, head, f"{rule[: stub + 1]}+{rule[: room + 1]}", *body, rule]
