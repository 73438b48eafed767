"""cmsummarize and cmchoiceset: tabstat and tabulate, on a row that stands for each case."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.observed import Selection
from pystatml.commands.summaries.tabulate import usable_rows
from pystatml.data.dataset import Dataset
from pystatml.data.declarations import Choices, named_choices_of
from pystatml.data.groups import group_codes, level_codes
from pystatml.data.variable import Variable
from pystatml.errors import StataError, no_observations
from pystatml.numerics.arrays import Column, Integers, Mask
from pystatml.output.formats import for_macro
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar, Parsed

_CMSUMMARIZE = Grammar(
    "main if in fweight",
    "choice() !choice altwise Statistics() stats() Columns({Variables|Statistics|STATS}) "
    "Format Format() LOngstub",
)
_CMCHOICESET = Grammar("main if in", "size OBServations altwise TRANSpose Missing")


@declares(_CMSUMMARIZE)
def cmsummarize(session: Session, call: Call) -> None:
    """Summarize variables by the chosen alternative, in the rows that were chosen.

    Syntax:
        cmsummarize varlist [if] [in] [weight], choice(varname) [statistics(names) altwise
            format[(%fmt)] longstub columns(variables|statistics)]
    Example:
        webuse travel, clear
        cmset id mode
        cmsummarize travelcost income, choice(choice) statistics(mean sd)
    """
    parsed = _CMSUMMARIZE.parse(call.text)
    options, names = parsed.options, variables.numeric_varlist(session, parsed.main)
    choice = variables.varname(session, options.required("choice"))
    declared, rows = _cases(session, call, parsed, [choice, *names])
    if not np.isin(session.data.numbers(choice)[rows], (0, 1)).all():
        raise StataError(450, f"{choice} is not a 0/1 variable")
    passed = [
        f"{name}({options.raw(name)})" if options.raw(name) else name
        for name in options
        if name not in ("choice", "altwise")
    ]
    weight = f"[fweight={parsed.weight.expression}]" if parsed.weight else ""
    session.out.lines(["", f"Statistics by chosen alternatives ({choice} = 1)"])
    command = f"tabstat {' '.join(names)} {weight}, by({declared.alternatives}) {' '.join(passed)}"
    _run_on(session, session.data.copy(), rows & (session.data.numbers(choice) == 1), command)


@declares(_CMCHOICESET)
def cmchoiceset(session: Session, call: Call) -> None:
    """Tabulate the sets of alternatives that the cases face, alone or by another variable.

    Syntax:
        cmchoiceset [varname] [if] [in] [, size observations altwise transpose missing]
    Options:
        size -- Tabulate the number of alternatives, and not the sets.
        observations -- Count rows, and not cases.
        altwise -- A missing value leaves out only its row. By default it leaves out the whole case.
    Example:
        webuse travel, clear
        cmset id mode
        cmchoiceset, size
    """
    parsed = _CMCHOICESET.parse(call.text)
    options, data = parsed.options, session.data.copy()
    others = [variables.varname(session, parsed.main)] if parsed.main else []
    if not others:
        options.refuse("transpose missing", "It is for two-way tables.")
    declared, rows = _cases(session, call, parsed, [] if "missing" in options else others)
    data.keep_rows(rows)
    cases, _ = group_codes(data.columns([declared.case]))
    shown = np.zeros(data.rows, dtype=bool)
    shown[slice(None) if "observations" in options else _first_rows(data, cases, others)] = True
    if "size" in options:
        sets = Variable.of(np.bincount(cases)[cases] * 1.0, label="Size of choice set")
    else:
        sets = Variable.of(_listed(cases, data[declared.alternatives].values), label="Choice set")
    data.put(name := session.temporary_name(), sets)
    ways = " ".join([*others, name] if "transpose" in options else [name, *others])
    what = "sizes" if "size" in options else "possibilities"
    session.out.lines(["", f"Tabulation of choice-set {what}"])
    _run_on(session, data, shown, f"tabulate {ways}, {'missing' if 'missing' in options else ''}")
    unit = "observations" if "observations" in options else "cases"
    session.out.line(f"Note: Total is number of {unit}.")


def _cases(session: Session, call: Call, parsed: Parsed, needed: list[str]) -> tuple[Choices, Mask]:
    declared = named_choices_of(session.data)
    rows, names = Selection(session, parsed, call.by).rows, [declared.alternatives, *needed]
    rows = rows & usable_rows(session, rows, names, "altwise" in parsed.options)
    if not rows.any():
        raise no_observations()
    return declared, rows


def _first_rows(data: Dataset, cases: Integers, constants: list[str]) -> Integers:
    firsts = np.unique(cases, return_index=True)[1]
    for name in constants:
        if group_codes([cases * 1.0, data[name].values])[1] > len(firsts):
            hint = "Give the option observations to count rows."
            raise StataError(459, f"{name} is not constant within case", hint)
    return firsts


def _listed(cases: Integers, alternatives: Column) -> Column:
    """For each row, the alternatives of its case, as text."""
    values, codes = level_codes(alternatives)
    texts = np.array([v if isinstance(v, str) else for_macro(v) for v in values.tolist()])
    faces = np.zeros((cases.max() + 1, len(values)), dtype=bool)
    faces[cases, codes] = True
    sets, of_case = np.unique(faces, axis=0, return_inverse=True)
    return np.array([" ".join(texts[faced]) for faced in sets], dtype=object)[of_case[cases]]


def _run_on(session: Session, data: Dataset, rows: Mask, command: str) -> None:
    data.keep_rows(rows)
    whole, session.data = session.data, data
    try:
        execute(session, command)
    finally:
        session.data = whole
