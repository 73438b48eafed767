"""misstable."""

from __future__ import annotations

from collections.abc import Iterable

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
from pystatml.syntax.grammar import Grammar, Parsed

_SUMMARIZE = Grammar("main if in", "all")
_PATTERNS = Grammar("main if in", "FREQuency asis")
_MISSTABLE = Subcommands(
    "misstable", {"SUMmarize": _SUMMARIZE, "PATterns": _PATTERNS}, lacking="tree NESted"
)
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
        misstable patterns [varlist] [if] [in] [, frequency asis]
    Example:
        misstable summarize
    """
    subcommand, text = _MISSTABLE.split(call.text)
    if subcommand == "patterns":
        _patterns(session, _PATTERNS.parse(text))
        return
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


def _patterns(session: Session, parsed: Parsed) -> None:
    """The variables stand in the order of their numbers of missing values, the fewest first."""
    rows, names = (
        selected_rows(session, parsed),
        variables.varlist(session, parsed.main, or_all=True),
    )
    known = {name: ~missing.is_missing(session.data[name].values[rows]) for name in names}
    names = [name for name in known if not known[name].all()]
    if "asis" not in parsed.options:
        names.sort(key=lambda name: -int(known[name].sum()))
    complete = np.all([np.ones(rows.sum(), bool), *known.values()], axis=0)
    session.r = {"N_complete": float(complete.sum()), "N_incomplete": float((~complete).sum())}
    if not names:
        session.out.line("(no missing values)")
        return
    patterns, sizes = np.unique(np.array([known[n] for n in names]).T, axis=0, return_counts=True)
    is_count, order = "frequency" in parsed.options, np.lexsort((-sizes, ~patterns.all(axis=1)))

    def line(size: int, marks: Iterable[int]) -> str:
        amount = count(size) if is_count else f"{100 * size / len(complete):.0f}%"
        return f"{amount:>12} |" + "".join(f"{mark:3}" for mark in marks)

    rule = f"  {'-' * 11}+{'-' * max(3 * len(names) + 1, 13)}"
    numbers = "".join(f"{number:3}" for number in range(1, len(names) + 1))
    heading = f"{'Frequency' if is_count else 'Percent':>12} |{numbers}"
    body = [line(sizes[place], map(int, patterns[place])) for place in order]
    legend = "  ".join(f"({number}) {name}" for number, name in enumerate(names, 1))
    session.out.lines(
        ["", "   Missing-value patterns", "     (1 means complete)", "", heading, rule]
    )
    session.out.lines([*body, rule, line(len(complete), ()), "", f"  Variables are  {legend}"])
    session.r |= {"K": float(len(patterns)), "vars": " ".join(names)}
