"""misstable."""

from __future__ import annotations

import numpy as np

from pystatml.commands.summaries.observed import Observed
from pystatml.data import missing
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import abbreviated, count, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Subcommands, declares
from pystatml.syntax.grammar import Grammar

_SUMMARIZE = Grammar("main if in", "all")
_MISSTABLE = Subcommands("misstable", {"SUMmarize": _SUMMARIZE}, lacking="PATterns tree NESted")
_MOST_COUNTED = 500
_HEADING = f"""
{"Obs<.":>68}
{"":48}+{"-" * 30}
{"":15}|{"":32}| Unique
      Variable |     Obs=.     Obs>.     Obs<.  | values        Min         Max
  {"-" * 13}+{"-" * 32}+{"-" * 30}"""


@declares(_MISSTABLE)
def misstable(session: Session, call: Call) -> None:
    """Count the missing values of the numeric variables that have any.

    Syntax:
        misstable summarize [varlist] [if] [in] [, all]
    Example:
        misstable summarize
    """
    _, text = _MISSTABLE.split(call.text)
    parsed, data = _SUMMARIZE.parse(text), session.data
    rows, names = (
        selected_rows(session, parsed),
        variables.varlist(session, parsed.main, or_all=True),
    )
    lines, session.r = [], {}
    for name in (name for name in names if not data[name].is_string):
        values = data.numbers(name)[rows]
        line, results = _counts(values)
        session.r = dict(results)
        if "all" in parsed.options or results["N_lt_dot"] < len(values):
            lines.append(f"{abbreviated(name, 12):>14} |{line}")
    table = [_HEADING, *lines, f"  {'-' * 77}"]
    session.out.lines(table if lines else ["(variables nonmissing or string)"])


def _counts(values: Floats) -> tuple[str, dict[str, float]]:
    known = Observed(values[~np.isnan(values)])
    plain = np.count_nonzero(missing.sort_key(values) == missing.sort_key(np.array([np.nan])))
    sizes = float(plain), len(values) - known.count - plain, known.count
    distinct = len(np.unique(known.values))
    is_counted = distinct <= _MOST_COUNTED
    line = "".join(f"{count(size) if size else '':>10}" for size in sizes)
    line += f"  |{distinct if is_counted else f'>{_MOST_COUNTED}':>7}"
    results = dict(zip(("N_eq_dot", "N_gt_dot", "N_lt_dot"), sizes, strict=True))
    results.update(K_uniq=float(distinct) if is_counted else np.nan, min=known.min, max=known.max)
    return f"{line}{general(known.min):>11}{general(known.max):>12}", results
