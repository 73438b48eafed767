"""inspect."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pystatml.commands.summaries.observed import numbers_named
from pystatml.data.dataset import Dataset
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import count, general, plural
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.selection import selected_rows
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import declares
from pystatml.syntax.grammar import Grammar

_INSPECT = Grammar("main if in")
_MOST_UNIQUE = 99
_BINS = _HEIGHT = 5


@declares(_INSPECT)
def inspect(session: Session, call: Call) -> None:
    """Count a variable's negative, zero, positive, whole and missing values, beside a histogram.

    Syntax:
        inspect [varlist] [if] [in]
    Example:
        inspect educ
    """
    parsed, data = _INSPECT.parse(call.text), session.data
    rows = selected_rows(session, parsed, call.by)
    for name in variables.varlist(session, parsed.main, or_all=True):
        values = numbers_named(data, name)[rows]
        known = values[~np.isnan(values)]
        levels = np.unique(known)
        signs = {"neg": known[known < 0], "0": known[known == 0], "pos": known[known > 0]}
        unlabelled = _unlabelled(data, name, known)
        title = f"{name}:  {data[name].label}"[:46]
        session.out.lines(["", f"{title:<48}Number of observations"])
        session.out.line(f"{'-' * len(title):<40}{'-' * 38}")
        sides = zip(_histogram(known, levels), _counts(values, list(signs.values())), strict=True)
        session.out.lines(f"{left:<30}{right}".rstrip() for left, right in sides)
        if data[name].value_label:
            verdict = "and all values are documented in the label"
            if unlabelled:
                verdict = f"but {plural(unlabelled, 'value')} are not documented in the label"
            session.out.lines(["", f"      {name} is labeled {verdict}."])
        session.r = {"N": float(len(known))}
        for sign, part in signs.items():
            session.r |= {f"N_{sign}": float(len(part))}
            session.r |= {} if sign == "0" else {f"N_{sign}int": float(np.sum(part % 1 == 0))}
        session.r["N_unique"] = float(len(levels)) if len(levels) <= _MOST_UNIQUE else np.nan
        session.r["N_undoc"] = float(unlabelled) if data[name].value_label else np.nan


def _unlabelled(data: Dataset, name: str, known: Floats) -> int:
    if not data[name].value_label:
        return 0
    pairs = zip(*np.unique(known, return_counts=True), strict=True)
    return sum(int(size) for level, size in pairs if not data.label_of(name, level))


def _histogram(known: Floats, levels: Floats) -> Iterator[str]:
    """Nine lines."""
    sizes = np.histogram(known, min(max(len(levels), 1), _BINS))[0]
    heights = np.round(_HEIGHT * sizes / max(sizes.max(), 1))
    yield ""
    for floor in range(_HEIGHT, 0, -1):
        marks = (
            "#" if h >= floor else "." if n and floor == 1 else " "
            for h, n in zip(heights, sizes, strict=True)
        )
        yield "|  " + "   ".join(marks)
    yield "+" + "-" * 22
    low, high = levels[[0, -1]] if len(levels) else (np.nan, np.nan)
    yield f"{general(low):<11}{general(high):>11}"
    is_many = len(levels) > _MOST_UNIQUE
    yield (
        f"(More than {_MOST_UNIQUE} unique values)"
        if is_many
        else f"  ({plural(len(levels), 'unique value')})"
    )


def _counts(values: Floats, signs: list[Floats]) -> Iterator[str]:
    """Nine lines."""

    def line(title: str, *sizes: int) -> str:
        return f"{title:<9}" + "".join((count(size) if size else "-").rjust(13) for size in sizes)

    def split(title: str, part: Floats) -> str:
        whole = int(np.sum(part % 1 == 0))
        return line(title, len(part), whole, len(part) - whole)

    known, rule = np.concatenate(signs), f"{'-' * 11:>13}"
    yield f"{'':9}{'Total':>13}{'Integers':>13}{'Nonintegers':>13}"
    yield from map(split, ("Negative", "Zero", "Positive"), signs)
    yield from (f"{'':9}{rule * 3}", split("Total", known))
    yield from (line("Missing", len(values) - len(known)), f"{'':9}{rule}", line("", len(values)))
