"""svydescribe."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.categories import Categories, members
from pystatml.data.groups import incomplete_rows, level_codes
from pystatml.data.variable import Variable
from pystatml.errors import no_observations
from pystatml.estimation.survey import SurveyDesign
from pystatml.numerics.arrays import Integers
from pystatml.output.formats import count, fixed
from pystatml.runtime import variables
from pystatml.runtime.call import Call, Survey
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_SVYDESCRIBE = Grammar("main if in", "SINGLE GENerate(newvar)")
_TITLES = ("Stratum", "# units", "# obs", "Min", "Mean", "Max")


@declares(_SVYDESCRIBE)
def svydescribe(session: Session, call: Call) -> None:
    """Count the sampling units and the rows of each stratum. A star marks a single unit.

    With a varlist, only the rows in which none of it is missing count. The layout is our own.

    Syntax:
        svydescribe [varlist] [if] [in] [, single generate(newvar)]
    Options:
        single -- Show only the strata that have one unit.
        generate(newvar) -- Create a variable that is 1 in the rows of those strata.
    Example:
        svyset nr [pweight=hours], strata(black)
        svydescribe
    """
    parsed, data = _SVYDESCRIBE.parse(call.text), session.data
    design = SurveyDesign(session, Survey(""))
    rows, declared = design.rows & selected_rows(session, parsed), design.declared
    if parsed.main:
        rows &= ~incomplete_rows(data.columns(variables.varlist(session, parsed.main)))
    if not rows.any():
        raise no_observations()
    texts, codes = ["1"], np.zeros(np.count_nonzero(rows), np.int64)
    if declared.strata:
        *_, texts, codes = Categories.of(data, declared.strata, rows, labelled=False)
    units = data[declared.unit].values[rows] if declared.unit else np.flatnonzero(rows) * 1.0
    sizes = [np.bincount(level_codes(units[part])[1]) for part in members(codes, len(texts))]
    is_single = np.array([len(each) == 1 for each in sizes])
    if "generate" in parsed.options:
        marks = np.full(data.rows, np.nan)
        marks[rows] = is_single[codes]
        data.add(parsed.options.text("generate"), Variable.of(marks, "byte"))
    shown = np.flatnonzero(is_single) if "single" in parsed.options else range(len(texts))
    rule = "-" * 10 * len(_TITLES)
    session.out.lines([
        "", "Survey: Describing stage 1 sampling units", "",
        "Number of obs per unit".rjust(len(rule)), "".join(f"{title:>9} " for title in _TITLES),
        rule, *(_line(texts[place], sizes[place]) for place in shown),
        rule, _line(count(len(texts)), np.concatenate(sizes)),
    ])  # fmt: skip
    session.r = {
        "N": float(len(codes)), "N_units": float(sum(map(len, sizes))),
        "N_strata": float(len(texts)), "N_single": float(is_single.sum()),
    }  # fmt: skip


def _line(title: str, sizes: Integers) -> str:
    """`sizes` counts the rows of each unit."""
    units = count(len(sizes)).rjust(9) + ("*" if len(sizes) == 1 else " ")
    cells = count(sizes.sum()), count(sizes.min()), fixed(sizes.mean(), 1), count(sizes.max())
    return f"{title:>9} {units}{' '.join(cell.rjust(9) for cell in cells)}"
