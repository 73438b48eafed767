"""tabi: a table from counts that are typed in."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.tabulate import TABULATE
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_syntax
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_TABI = Grammar("main", "replace *", lambda parsed: TABULATE.parse(f", {parsed.options.others}"))


@declares(_TABI)
def tabi(session: Session, call: Call) -> None:
    """A two-way table from its counts. With replace, they become the data: row, col and pop.

    Syntax:
        tabi # # ... \\ # # ... [\\ ...] [, replace tabulate_options]
    Example:
        tabi 30 18 \\ 38 14, chi2
    """
    parsed = _TABI.parse(call.text)
    lines = [line.split() for line in parsed.main.split("\\")]
    if len(lines) < 2 or len({len(line) for line in lines}) > 1 or len(lines[0]) < 2:
        raise invalid_syntax("Write two or more rows of equal length, with \\ between them.")
    for word in (word for line in lines for word in line if not word.isdecimal()):
        raise StataError(7, f"'{word}' found where integer expected")
    counts = np.array(lines, dtype=float)
    row, col = np.indices(counts.shape) + 1.0
    columns = {"row": row, "col": col, "pop": counts}
    default = "exact" if counts.shape == (2, 2) else "chi2"
    before = session.data
    session.data = Dataset(counts.size, {n: Variable.of(v.ravel()) for n, v in columns.items()})
    execute(session, f"tabulate row col [fweight = pop], {parsed.options.others or default}")
    if "replace" not in parsed.options:
        session.data = before
