"""duplicates, isid and cf."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pystatml.commands.files.paths import using_data
from pystatml.data.dataset import Dataset
from pystatml.data.files.names import repaired_names
from pystatml.data.groups import first_rows, group_codes, incomplete_rows, sort_order
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Column, Integers
from pystatml.output.formats import plural
from pystatml.runtime import variables
from pystatml.runtime.assignment import changed_rows
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.grammar import Grammar, Parsed

_CF = Grammar("main using", "All")
_ISID = Grammar("main using", "Sort Missok")
_DUPLICATES = {
    "report": Grammar("main if in"),
    "examples": Grammar("main if in", "*"),
    "list": Grammar("main if in", "*"),
    "tag": Grammar("main if in", "Generate()"),
    "drop": Grammar("main if in", "FORCE"),
}


def _subject(names: Sequence[str]) -> str:
    return f"variable{'s' if names[1:] else ''} {' '.join(names)}"


def not_unique(names: Sequence[str]) -> str:
    return f"{_subject(names)} {'do' if names[1:] else 'does'} not uniquely identify"


@declares(_ISID)
def isid(session: Session, call: Call) -> None:
    """Fail unless the variables identify the observations.

    Syntax:
        isid varlist [using filename] [, sort missok]
    Example:
        isid nr year
    """
    parsed = _ISID.parse(call.text)
    if parsed.using:
        parsed.options.refuse("sort", "A file is checked, but not changed.")

    def keys_in(data: Dataset) -> list[str]:
        return variables.varlist(session, parsed.main, data=data)

    data = using_data(session, parsed.using, keys_in) if parsed.using else session.data
    names = keys_in(data)
    if "missok" not in parsed.options and incomplete_rows(data.columns(names)).any():
        raise StataError(459, f"{_subject(names)} should never be missing")
    if group_codes(data.columns(names))[1] < data.rows:
        raise StataError(459, f"{not_unique(names)} the observations")
    if "sort" in parsed.options and not data.is_sorted_by(names):
        data.sort(names)
        session.out.line(f"(data now sorted by {' '.join(names)})")


class _Copies:
    """The selected rows, grouped by the values of some variables."""

    def __init__(self, session: Session, parsed: Parsed) -> None:
        self.names = variables.distinct_varlist(session, parsed.main, or_all=True)
        self.rows = np.flatnonzero(selected_rows(session, parsed))
        if not len(self.rows) or not self.names:
            raise no_observations()
        keys = [column[self.rows] for column in session.data.columns(self.names)]
        self.codes, self.count = group_codes(keys)
        self.sizes = np.bincount(self.codes)
        self.firsts = self.rows[first_rows(self.codes, self.count)]


def _listing(text: str) -> str:
    """The list command that shows the duplicates, if any does."""
    action, parsed = _parse(text)
    return f"list, noobs {parsed.options.others}" if action in ("examples", "list") else ""


def _parse(text: str) -> tuple[str, Parsed]:
    word, rest = scan.first_word(text)
    action = abbreviations.choose(word, "Report Examples List Tag drop", "duplicates")
    return action, _DUPLICATES[action].parse(rest)


@declares(Leads(_listing))
def duplicates(session: Session, call: Call) -> None:
    """Count, show, mark or drop observations that agree on all variables, or on some.

    Syntax:
        duplicates report | examples | list [varlist] [if] [in]
        duplicates tag [varlist] [if] [in], generate(newvar)
        duplicates drop [varlist] [if] [in] [, force]
    Example:
        duplicates report nr year
    """
    action, parsed = _parse(call.text)
    if action == "drop" and parsed.main and "force" not in parsed.options:
        raise StataError(198, "force option required with duplicates drop varlist")
    copies = _Copies(session, parsed)
    terms = " ".join(copies.names) if parsed.main else "all variables"
    session.out.lines(["", f"Duplicates in terms of {terms}"])
    if action == "report":
        _report(session, copies)
    elif action == "tag":
        others = np.full(session.data.rows, np.nan)
        others[copies.rows] = copies.sizes[copies.codes] - 1
        session.data.add(parsed.options.required("generate"), Variable.of(others))
    elif copies.count == len(copies.rows):
        session.out.lines(["", "(0 observations are duplicates)"])
    if action in ("examples", "list"):
        _list(session, copies, action, _listing(call.text))
    if action == "drop":
        _drop(session, copies)


def _report(session: Session, copies: _Copies) -> None:
    sizes, times = np.unique(copies.sizes, return_counts=True)
    rows = [f"{s:9} |{s * n:13}{(s - 1) * n:14}" for s, n in zip(sizes, times, strict=True)]
    heading = ["   Copies | Observations       Surplus", f"{'-' * 10}+{'-' * 27}"]
    session.out.lines(["", "-" * 38, *heading, *rows, "-" * 38])
    session.r = {"unique_value": float(copies.count), "N": float(len(copies.rows))}


def _drop(session: Session, copies: _Copies) -> None:
    kept = np.ones(session.data.rows, dtype=bool)
    kept[copies.rows] = False
    kept[copies.firsts] = True
    if dropped := len(copies.rows) - copies.count:
        session.data.keep_rows(kept)
        session.out.lines(["", f"({plural(dropped, 'observation')} deleted)"])
    session.r = {"N_drop": float(dropped), "N": float(session.data.rows)}


def _list(session: Session, copies: _Copies, action: str, command: str) -> None:
    is_repeated = copies.sizes > 1
    groups = np.cumsum(is_repeated)
    if action == "examples":
        rows = copies.firsts[is_repeated]
        leading = {"Group": groups[is_repeated], "Copies": copies.sizes[is_repeated]}
    else:
        order = sort_order([copies.codes])
        order = order[is_repeated[copies.codes[order]]]
        rows, leading = copies.rows[order], {"Group": groups[copies.codes[order]]}
    if groups[-1] == 1:
        del leading["Group"]
    _show(session, leading | {"Obs": rows + 1}, copies.names, rows, command)


def _show(
    session: Session, leading: dict[str, Column], names: list[str], rows: Integers, command: str
) -> None:
    data = session.data
    titles = repaired_names([*names, *leading])[len(names) :]
    shown = dict(zip(titles, map(Variable.of, leading.values()), strict=True))
    session.data = data.rebuilt(len(rows), shown | {name: data[name].take(rows) for name in names})
    try:
        execute(session, command)
    finally:
        session.data = data


@declares(_CF)
def cf(session: Session, call: Call) -> None:
    """Fail unless variables have the same values in memory and in a file, row by row.

    Syntax:
        cf varlist using filename [, all]
    Example:
        save earlier, replace
        cf _all using earlier
    """
    parsed, data = _CF.parse(call.text), session.data
    names, other = (
        variables.distinct_varlist(session, parsed.main),
        using_data(session, parsed.using),
    )
    if other.rows != data.rows:
        raise StataError(9, f"master has {data.rows} observations, using has {other.rows}")
    mismatches, agrees = 0, True
    for name in names:
        if name not in other:
            verdict = "does not exist in using"
        elif other[name].is_string != data[name].is_string:
            verdict = f"{data[name].kind} in master but {other[name].kind} in using"
        else:
            number = int(changed_rows(data[name].values, other[name].values).sum())
            mismatches += number
            verdict = f"{number} mismatch{'es' if number > 1 else ''}" if number else "match"
        agrees &= verdict == "match"
        if verdict != "match" or "all" in parsed.options:
            session.out.line(f"{name:>16}:  {verdict}")
    session.r = {"Nsum": float(mismatches)}
    if not agrees:
        raise StataError(9)
